// In the child: makes the folders of which each case takes a copy.
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { FIXTURES, unpack } from '../../formats/fixtures.js'
import { openLedger, SIZES } from '../rig/ledger.js'

/** The commits in each prepared database, and in the backup beside one. */
export const [PREPARED, BACKED_UP] = [24, 12]

const advanceTo = (ledger, commits) => {
  while (ledger.commits() < commits) ledger.advance()
}

const FOLDERS = {
  closed: () => {},
  backedUp: (ledger, place) => ledger.db.backup(join(place, 'backup')),
  ballasted: (ledger) => ledger.advance(ledger.addBallast),
  /** Some commits are in a checkpoint, some in sled since, and some only in the journal. */
  async killed(ledger) {
    await ledger.verify()
    advanceTo(ledger, PREPARED - 4)
    await setTimeout(600)
    advanceTo(ledger, PREPARED)
    process.kill(process.pid, 'SIGKILL')
  },
}

export async function prepare({ place, size, from }) {
  if (from in FIXTURES) return void unpack(from, join(place, 'data'))
  const ledger = await openLedger(join(place, 'data'), { shape: SIZES[size] })
  advanceTo(ledger, BACKED_UP)
  await FOLDERS[from](ledger, place)
  advanceTo(ledger, PREPARED)
  await ledger.db.close()
}
