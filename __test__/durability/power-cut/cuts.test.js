// A sample of the power cuts. `npm run soak` makes many more.
import { folder } from '../../support/database.js'
import { obstacle } from '../rig/library.js'
import { testIf } from '../support/system.js'
import { PowerCuts } from './cuts.js'
import { SHAPES, STARTS, STORIES } from './stories.js'

/** In each story. The first is played with every size of value, and the others with one in each layout, by the seed. */
const CUTS = 18
const SIZES = Object.keys(SHAPES)
const seed = Number(process.env.PULKA_SEED ?? 1)
const why = obstacle()

for (const [at, story] of Object.keys(STORIES).entries()) {
  const title = `a power cut during ${story} leaves whole commits, and all that were confirmed`
  testIf(!why)(why ? `${title} (${why})` : title, async (t) => {
    const [cutter, failures] = [new PowerCuts(folder(t)), []]
    const sizes =
      story === 'writing'
        ? SIZES
        : SIZES.filter((size, n) => (seed + at + n) % 3 === 0 && !(STARTS[story] && SHAPES[size].form))
    const runs = sizes.map((size) => ({ story, size, seed, cuts: CUTS / sizes.length }))
    await cutter.run(runs, runs.length, (failure) => failures.push(failure))
    t.deepEqual(failures, [])
    if (story !== 'writing') return
    t.true(cutter.seen.reusedSegments > 0, 'sled reused no segment')
    t.true(cutter.seen.removedBlobs > 0, 'No blob was removed')
  })
}
