import { once } from 'node:events'
import test from 'ava'
import { startWorker } from '../support/child.js'
import { fails } from '../support/database.js'
import { openPeople } from '../support/people.js'

// This waits out the real ten seconds.
test('a write gives LOCKED while another thread keeps a transaction open, and works once that ends', async (t) => {
  const { db, people, ids } = await openPeople(t)
  people.save({ id: 1 })
  const gate = new Int32Array(new SharedArrayBuffer(4))
  const hold = async ({ openSync, path }) => {
    const { parentPort, workerData } = await import('node:worker_threads')
    const db = openSync(path)
    const tree = db.tree('held')
    db.transaction(() => {
      tree.insert(Uint8Array.of(1), Uint8Array.of(1))
      parentPort.postMessage('inside')
      Atomics.wait(workerData, 0, 0)
    })
    await db.close()
  }
  const held = db.tree('held')
  const worker = startWorker(hold, { path: db.path }, { workerData: gate })
  t.teardown(() => worker.terminate())
  await once(worker, 'message')

  t.regex(fails(t, 'LOCKED', () => people.save({ id: 2 })).message, /Another thread has kept a transaction open/)
  t.deepEqual([ids(), held.count()], [[1], 0], 'reads do not wait, and see neither write')

  Atomics.store(gate, 0, 1)
  Atomics.notify(gate, 0)
  people.save({ id: 3 })
  t.deepEqual([ids(), held.count()], [[1, 3], 1])
  await once(worker, 'exit')
})
