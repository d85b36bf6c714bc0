// The order of the Windows build's syncs, as strace sees them around Wine. `sync.test.js` does this for Linux.
import { readFileSync } from 'node:fs'
import { basename } from 'node:path'
import test from 'ava'
import { open } from 'pulka'
import { folder } from '../support/database.js'
import { testIf } from './support/system.js'

const trace = process.env.PULKA_TEST_SYNC_TRACE
// Only `npm run test:windows` provides the trace.
const traced = testIf(trace !== undefined, test.serial)

/** The calls on a database's files while `work` ran, as `name file`. */
async function callsDuring(path, work) {
  const from = readFileSync(trace).length
  await work()
  const calls = readFileSync(trace, 'latin1')
    .slice(from)
    .matchAll(new RegExp(`(\\w+)\\(\\d+<[^>]*${basename(path)}/([^>]+)>`, 'g'))
  return [...calls].map(([, name, file]) => `${name.replace(/^f.*sync$/, 'sync')} ${file.replace(/[./]\d+$/, '')}`)
}

for (const durability of ['process', 'disk']) {
  traced(`under Wine, a confirmed write is synced in the journal (${durability})`, async (t) => {
    const path = folder(t)
    const db = await open(path, { durability })
    const tree = db.tree('tree')
    for (let round = 0; round < 5; round++) {
      const calls = await callsDuring(path, async () => {
        tree.insert(Uint8Array.of(round), Uint8Array.of(1))
        if (durability === 'process') await db.flush()
      })
      t.true(calls.includes('sync pulka.journal'), calls.join())
    }
    await db.close()
  })
}

traced('under Wine, a checkpoint syncs blobs, the log and the state before it empties the journal', async (t) => {
  const path = folder(t)
  const db = await open(path)
  const calls = await callsDuring(path, () => {
    db.tree('tree').insert(Uint8Array.of(1), new Uint8Array(400_000))
    return db.verify()
  })
  const order = ['sync pulka.journal', 'sync blobs', 'sync db', 'sync pulka.state', 'ftruncate pulka.journal']
  t.deepEqual([...new Set(calls.filter((call) => order.includes(call)))], order)
  await db.close()
})
