// A sample of the fault sweep. `npm run soak` runs all of it.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import test from 'ava'
import { SIZES } from '../rig/ledger.js'
import { obstacle } from '../rig/library.js'
import { seeded } from '../support/random.js'
import { testIf } from '../support/system.js'
import { sampleOf } from './cases.js'
import { PHASES } from './phases.js'
import { Sweep } from './sweep.js'

const [CASES_IN_EACH_PHASE, LANES] = [12, 3]
const seed = Number(process.env.PULKA_SEED ?? 1)
const random = seeded(seed)
const why = obstacle()
let place
let sweep

test.before(() => {
  place = realpathSync(mkdtempSync(join(tmpdir(), 'pulka-test-')))
  if (!why) sweep = new Sweep(place, LANES)
})
test.after.always(() => rmSync(place, { recursive: true }))

for (const [at, phase] of Object.keys(PHASES).entries()) {
  const title = `a system call that fails in "${phase}" gives IO at most, loses nothing, and passes`
  testIf(!why, test.serial)(why ? `${title} (${why})` : title, async (t) => {
    const failures = []
    // One size of value in each layout, by the seed.
    const sizes = PHASES[phase].sizes ?? Object.keys(SIZES).filter((_, n) => (seed + at + n) % 3 === 0)
    const cases = await sweep.casesOf(phase, sizes)
    await sweep.run(sampleOf(cases, CASES_IN_EACH_PHASE, random), (failure) => failures.push(failure))
    t.deepEqual(failures, [])
    t.true(sweep.tally[phase].hit > 0, 'No fault was met')
  })
}
