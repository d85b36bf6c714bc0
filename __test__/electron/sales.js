// A store that is large enough for a client's slow calls to leave the thread.
import { EventEmitter, once } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { connect, serve } from 'pulka/electron'
import { Entity, reference, t as s } from 'pulka/schema'
import { startWorker } from '../support/child.js'
import { openFor } from '../support/database.js'

export class Sale extends Entity('sale', { id: s.u32, shop: s.u32, cents: s.u32, seller: s.option(s.u32) }) {}
export class Shop extends Entity('shop', { id: s.u32, name: s.string }) {}

export const entities = [Sale, Shop]
const relations = [reference(Sale, 'seller', Shop, { onDelete: 'cascade' })]
export const ROWS = 30_000

export async function filled(t, options, rows = ROWS) {
  const db = await openFor(t, { entities, relations, layout: 'packed', ...options })
  db.store(Sale).saveMany(Array.from({ length: rows }, (_, id) => ({ id, shop: id % 10, cents: 1 })))
  db.store(Shop).save({ id: 0, name: 'first' })
  return db
}

/** A client whose requests reach the server within the call. So `replies` shows at once what was answered in place. */
export async function clientOf(db, grants = { write: [...entities, 'log'] }) {
  const [near, far, replies] = [new EventEmitter(), new EventEmitter(), []]
  const idle = { start() {}, close() {} }
  Object.assign(near, idle, { postMessage: (data) => far.emit('message', { data }) })
  Object.assign(far, idle, {
    postMessage(data) {
      replies.push(data)
      queueMicrotask(() => near.emit('message', { data }))
    },
  })
  const stop = serve(db, far, grants)
  const client = await connect(near, { entities })
  const sales = client.store(Sale)
  /** Gives the client a fresh slice of time, and forgets the replies so far. */
  const rest = async () => {
    for (let turn = 0; turn < 3; turn++) await nextTurn()
    replies.length = 0
  }
  await rest()
  return { client, sales, replies, stop, rest, slow: sales.query().where({ shop: 3 }) }
}

/** Has another thread begin a transaction. It gives the function that ends that, and then the thread. */
export async function holdWriter(db) {
  const gate = new Int32Array(new SharedArrayBuffer(4))
  const hold = async ({ openSync, path }) => {
    const [{ parentPort, workerData }, db] = [await import('node:worker_threads'), openSync(path)]
    db.transaction(() => [parentPort.postMessage('inside'), Atomics.wait(workerData, 0, 0, 20_000)])
    await db.close()
  }
  const worker = startWorker(hold, { path: db.path }, { workerData: gate })
  await once(worker, 'message')
  return () => {
    Atomics.store(gate, 0, 1)
    Atomics.notify(gate, 0)
    return once(worker, 'exit')
  }
}

/** Resolves once a live result, which has a subscriber, passes a test. */
export function until(live, isWanted) {
  return new Promise((resolve) => {
    const check = () => {
      if (live.getSnapshot() === undefined || !isWanted(live.getSnapshot())) return
      resolve(live.getSnapshot())
      unsubscribe()
    }
    const unsubscribe = live.subscribe(check)
    check()
  })
}
