// The programs whose power is cut. A story is a series of processes, of which all but the last are killed.
// Each gets the `Program` of program.js.
import { inEachForm } from '../rig/ledger.js'

/** More keys than the sweep has, so that sled's log spans many segments. */
export const SHAPES = inEachForm({
  small: { bytes: 200, keys: 6000, inEachCommit: 60, burstEvery: 40 },
  medium: { bytes: 12_000, keys: 160, inEachCommit: 4, burstEvery: 40 },
  large: { bytes: 200_000, keys: 6, inEachCommit: 1, burstEvery: 40 },
})

async function churn(program, rounds) {
  for (let round = 0; round < rounds; round++) {
    await program.write()
    await program.flush()
    await program.write()
    await (round % 3 === 1 ? program.apply() : program.checkpoint())
  }
}

export const STORIES = {
  writing: [
    async (program) => {
      await program.open('create')
      await churn(program, 6)
      await program.write()
      await program.close()
      await program.open('open', { durability: 'disk' })
      await churn(program, 2)
      await program.close()
    },
  ],
  recovery: [
    async (program) => {
      await program.open('create')
      await churn(program, 2)
      await program.write()
    },
    async (program) => {
      await program.open('recovery')
      await churn(program, 1)
      await program.write()
      await program.apply(0)
    },
    async (program) => {
      await program.open('recovery')
      await program.write()
      await program.close()
    },
  ],
  jobs: [
    async (program) => {
      await program.open('create')
      await churn(program, 1)
      await program.write()
      await program.compact()
      await churn(program, 1)
      await program.close()
      await program.open('migration', { version: 2 })
      await program.write()
      await program.backup()
      await program.close()
    },
  ],
  converting: [
    async (program) => {
      await program.open('create')
      await program.write()
      await program.checkpoint()
      await program.convert()
      await program.write()
      await program.flush()
    },
    async (program) => {
      await program.open('recovery')
      await program.close()
    },
  ],
  upgrade: [
    async (program) => {
      await program.open('upgrade')
      await program.write()
      await program.close()
    },
  ],
  restore: [
    async (program) => {
      await program.open('create')
      await program.write()
      await program.backup()
      await churn(program, 1)
      await program.write()
    },
    // First over a database whose journal awaits replay, and then over a closed one.
    async (program) => {
      for (let round = 0; round < 2; round++) {
        await program.restore()
        await program.open('open')
        await program.write()
        await program.close()
      }
    },
  ],
  reclaiming: [
    async (program) => {
      await program.open('create')
      await program.write()
      await program.makeWaste()
      await program.reclaim()
      await churn(program, 1)
      await program.makeWaste()
      await program.close('reclaim-at-close')
    },
  ],
}

/** The stories that begin with a fixture in the folder. They are played only with the plain layout. */
export const STARTS = { upgrade: '1-killed' }

/** What follows a cut, so that the power can be cut again during that recovery. */
export async function aftermath(program) {
  await program.open('recovery from a cut')
  await program.write()
  await program.close('close after a cut')
}
