// A sample of the power cuts. `npm run soak` makes many more.
import test from 'ava'
import { folder } from '../../support/database.js'
import { obstacle } from '../rig/library.js'
import { testIf } from '../support/system.js'
import { PowerCuts } from './cuts.js'
import { SHAPES, STORIES } from './stories.js'

const [CUTS, LANES] = [15, 3]
const seed = Number(process.env.PULKA_SEED ?? 1)
const why = obstacle()

for (const story of Object.keys(STORIES)) {
  const title = `a power cut during ${story} leaves whole commits, and all that were confirmed`
  testIf(!why, test.serial)(why ? `${title} (${why})` : title, async (t) => {
    const [cutter, failures] = [new PowerCuts(folder(t)), []]
    const runs = Object.keys(SHAPES).map((size, at) => ({ story, size, seed: seed + at, cuts: CUTS }))
    await cutter.run(runs, LANES, (failure) => failures.push(failure))
    t.deepEqual(failures, [])
    if (story !== 'writing') return
    t.true(cutter.seen.reusedSegments > 0, 'sled reused no segment')
    t.true(cutter.seen.removedBlobs > 0, 'No blob was removed')
  })
}
