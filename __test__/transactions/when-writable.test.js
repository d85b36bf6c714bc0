import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'ava'
import { startWorker } from '../support/child.js'
import { failsAsync } from '../support/database.js'
import { openPeople } from '../support/people.js'

/** Has a worker keep a transaction open, and gives the function that ends it. */
async function holdWriter(t, db) {
  const gate = new Int32Array(new SharedArrayBuffer(4))
  const hold = async ({ openSync, path }) => {
    const { parentPort, workerData } = await import('node:worker_threads')
    const db = openSync(path)
    db.transaction(() => {
      parentPort.postMessage('inside')
      Atomics.wait(workerData, 0, 0)
    })
    await db.close()
  }
  const worker = startWorker(hold, { path: db.path }, { workerData: gate })
  const exit = once(worker, 'exit')
  await once(worker, 'message')
  const release = () => {
    Atomics.store(gate, 0, 1)
    Atomics.notify(gate, 0)
    return exit
  }
  t.teardown(release)
  return release
}

test('it is a transaction, and refuses what is no synchronous function', async (t) => {
  const { db, people, ids } = await openPeople(t)
  t.is(await db.whenWritable(() => people.save({ id: 1 }) && people.count()), 1)
  const mine = new Error('mine')
  const throwing = () => {
    people.save({ id: 2 })
    throw mine
  }
  await t.throwsAsync(db.whenWritable(throwing), { is: mine })
  await failsAsync(
    t,
    'ASYNC_TRANSACTION',
    db.whenWritable(async () => people.save({ id: 3 })),
  )
  await failsAsync(
    t,
    'ASYNC_TRANSACTION',
    db.whenWritable(() => Promise.resolve(people.save({ id: 4 }))),
  )
  await failsAsync(
    t,
    'INVALID_VALUE',
    db.whenWritable(() => {}, { signal: true }),
  )
  await failsAsync(t, 'INVALID_VALUE', db.whenWritable(7))
  t.deepEqual(ids(), [1])
})

test('inside a transaction it waits for that to end, and outlives its rollback', async (t) => {
  const { db, people, ids } = await openPeople(t)
  let later
  const body = () => {
    people.save({ id: 1 })
    later = db.whenWritable(() => people.save({ id: 2 }))
    throw new Error('undone')
  }
  t.throws(() => db.transaction(body), { message: 'undone' })
  await later
  t.deepEqual(ids(), [2])
})

test('several wait for another thread in order, and one that is aborted never runs', async (t) => {
  const { db, people } = await openPeople(t)
  const release = await holdWriter(t, db)
  const [ran, controller, reason] = [[], new AbortController(), new Error('no more')]
  const write = (id, options) => db.whenWritable(() => ran.push(people.save({ id }).id), options)
  const [first, aborted, last] = [write(3), write(2, { signal: controller.signal }), write(1)]
  await sleep(30)
  controller.abort(reason)
  await t.throwsAsync(aborted, { is: reason })
  await t.throwsAsync(write(4, { signal: controller.signal }), { is: reason })
  t.deepEqual(ran, [])
  await Promise.all([release(), first, last, write(5)])
  t.deepEqual(ran, [3, 1, 5])
})

test('a close rejects those that still wait', async (t) => {
  const { db } = await openPeople(t)
  await holdWriter(t, db)
  const refused = failsAsync(
    t,
    'CLOSED',
    db.whenWritable(() => t.fail()),
  )
  await db.close()
  await refused
  await failsAsync(
    t,
    'CLOSED',
    db.whenWritable(() => t.fail()),
  )
})

test('it gets its turn beside a thread that is nearly always in a transaction', async (t) => {
  const { db, people } = await openPeople(t)
  const gate = new Int32Array(new SharedArrayBuffer(4))
  const loop = async ({ openSync, path }) => {
    const { parentPort, workerData } = await import('node:worker_threads')
    const db = openSync(path)
    parentPort.postMessage('looping')
    while (Atomics.load(workerData, 0) === 0) db.transaction(() => Atomics.wait(workerData, 0, 0, 20))
    await db.close()
  }
  const worker = startWorker(loop, { path: db.path }, { workerData: gate })
  t.teardown(() => worker.terminate())
  await once(worker, 'message')
  for (let id = 1; id <= 5; id++) {
    await sleep(5)
    await db.whenWritable(() => people.save({ id }), { signal: AbortSignal.timeout(5000) })
  }
  Atomics.store(gate, 0, 1)
  await once(worker, 'exit')
  t.is(people.count(), 5)
})
