// node worker.js TASK ENGINE SET FOLDER FRACTION [CACHE_BYTES]: prints one measurement as JSON.

import { createHash } from 'node:crypto'
import { diskMegabytes, peakMegabytes } from '../common/gauges.js'
import { picks, shrunk } from '../common/records.js'
import { batchesOf, keyOf, MEMORY_SETS, SETS } from './data.js'
import { ENGINES } from './engines.js'

const [task, engine, name, path, fraction, cacheBytes] = process.argv.slice(2)
const whole = { ...SETS, ...MEMORY_SETS }[name]
const set = { ...whole, count: shrunk(whole.count, fraction), gets: shrunk(whole.gets, fraction) }
const keys = () => picks(set.gets, set.count).map((at) => keyOf(set, at))
const idle = process.memoryUsage.rss()
/** Shows what making the data takes by itself. */
const NO_DATABASE = () => ({ saveBatch() {}, get() {}, close() {} })
const openFolder = engine === 'none' ? NO_DATABASE : await ENGINES[engine]()
const open = () => openFolder(path, set.model, cacheBytes && Number(cacheBytes))

const TASKS = {
  async load() {
    const [batches, db] = [[...batchesOf(set)], await open()]
    const start = performance.now()
    for (const batch of batches) db.saveBatch(batch)
    await db.close()
    const load = performance.now() - start
    return { load, disk: diskMegabytes(path) }
  },

  async read() {
    const [ids, start] = [keys(), performance.now()]
    const db = await open()
    const opened = performance.now()
    let characters = 0
    for (const id of ids) {
      const row = db.get(id)
      characters += (row.title ?? row.body).length
    }
    const gets = performance.now() - opened
    const hash = createHash('sha1').update(JSON.stringify(ids.slice(0, 300).map(db.get)))
    await db.close()
    return { open: opened - start, gets, result: `${characters}:${hash.digest('hex')}` }
  },

  /** Loads, reads and closes, making each batch only when it is needed. */
  async memory() {
    const db = await open()
    for (const batch of batchesOf(set)) db.saveBatch(batch)
    for (const id of keys()) db.get(id)
    await db.close()
    const peak = peakMegabytes()
    globalThis.gc()
    await new Promise((resolve) => setTimeout(resolve, 500))
    return { peak: peak - idle / 1e6, kept: (process.memoryUsage.rss() - idle) / 1e6 }
  },
}

console.log(JSON.stringify(await TASKS[task]()))
