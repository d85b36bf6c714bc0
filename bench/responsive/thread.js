// A worker thread of worker.js. It answers each message, which names a task, with that task's result.
import { parentPort, workerData } from 'node:worker_threads'
import { connect } from '../../dist/electron.js'
import { sequence } from '../common/records.js'
import { ENGINES, Item, itemAt } from './engines.js'
import { randomKeys, timeAwaitedFor, timeFor } from './gauges.js'

const own = await ENGINES[workerData.engine](workerData.folder)
let [keys, changed, client] = []

const TASKS = {
  scan: ({ ms }) => timeFor(ms, 1, own.scan),

  prepareCommit({ count, raise }) {
    changed = sequence(count, itemAt).map((item) => ({ ...item, price: item.price + raise }))
  },
  commit() {
    own.saveMany(changed.splice(0))
  },

  warmUp({ count, rows, seed }) {
    keys = randomKeys(count, rows, seed)
    for (const key of keys) own.get(key)
  },
  read: ({ ms }) => timeFor(ms, 1000, (at) => own.get(keys[at % keys.length])),

  async connect({ port }) {
    client = await connect(port, { entities: [Item] })
  },
  /** A scrollbar that is dragged over a list that no index orders. */
  deepPages({ ms, rows }) {
    const list = client.store(Item).query().orderBy({ price: 'desc' })
    const page = (at) =>
      list
        .offset(Math.floor((rows * (1 + at)) / 8))
        .limit(50)
        .toArray()
    return timeAwaitedFor(ms, () => Promise.all(sequence(3, page)))
  },
  quickQuery({ ms }) {
    const makers = sequence(100, (at) => itemAt(at).maker)
    const page = (at) =>
      client
        .store(Item)
        .query()
        .where({ maker: makers[at % makers.length] })
        .limit(10)
        .toArray()
    return timeAwaitedFor(ms, page)
  },

  close: () => own.close(),
}

parentPort.on('message', async ({ task, ...args }) => parentPort.postMessage(await TASKS[task](args)))
parentPort.postMessage('ready')
