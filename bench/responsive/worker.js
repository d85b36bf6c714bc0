// node worker.js ENGINE FOLDER FRACTION SIZE...: grows one database to each size, and prints the figures of tables.js for each.

import { deepStrictEqual, strictEqual } from 'node:assert'
import { once } from 'node:events'
import { appendFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { serve } from '../../dist/electron.js'
import { batches, sequence, shrunk } from '../common/records.js'
import { mean, median } from '../common/statistics.js'
import { ENGINES, Item, itemAt, LEDGERS, Note } from './engines.js'
import { longestDelay, randomKeys, timeAwaitedFor, timeFor, timesDuring } from './gauges.js'

const [engine, folder, fraction, ...sizes] = process.argv.slice(2)
const [COMMITTED, WARM_KEYS, LARGE_RESULT] = [200_000, 20_000, 50_000].map((count) => shrunk(count, fraction))
/** How long a measurement of delays lasts, and one of a rate, in ms. */
const [LONG, SHORT] = [2000, 300].map((ms) => ms * Math.max(fraction, 0.1))

/** Microseconds for each call, after as long a time in which V8 compiles it. */
function warmTime(burst, work) {
  timeFor(SHORT, burst, work)
  return timeFor(SHORT, burst, work)
}

async function startThread() {
  const thread = new Worker(new URL('thread.js', import.meta.url), { workerData: { engine, folder } })
  await once(thread, 'message')
  async function run(task, args, transferred) {
    thread.postMessage({ task, ...args }, transferred)
    return (await once(thread, 'message'))[0]
  }
  return { run, end: () => run('close').then(() => thread.terminate()) }
}

/** Closing waits for the background work, so that one measurement does not run into the next. */
async function withDatabase(threadCount, measure) {
  const [own, threads] = [await ENGINES[engine](folder), []]
  while (threads.length < threadCount) threads.push(await startThread())
  const figures = await measure(own, ...threads)
  for (const thread of threads) await thread.end()
  await own.close()
  return figures
}

/** Changes the price of stored records, one save each. */
function saverOf(own) {
  const items = sequence(1000, (at) => itemAt(at % COMMITTED))
  let saves = 0
  return () => own.save({ ...items[saves % items.length], price: (saves++ % 9973) / 100 })
}

async function reading(own, threads, rows) {
  const keys = randomKeys(WARM_KEYS, rows, 1)
  const get = (at) => own.get(keys[at % keys.length])
  const scan = await timesDuring(threads[0].run('scan', { ms: LONG }), get)
  await Promise.all(threads.map((thread, seed) => thread.run('warmUp', { count: WARM_KEYS, rows, seed })))
  const timeOf = async (some) => mean(await Promise.all(some.map((thread) => thread.run('read', { ms: SHORT }))))
  const gains = []
  while (gains.length < 3) gains.push((2 * (await timeOf(threads.slice(1)))) / (await timeOf(threads)))
  for (const key of keys) own.get(key)
  return { scanUsual: scan.usual, scanLongest: scan.longest, twoThreads: median(gains), get: warmTime(1000, get) }
}

async function querying({ db }, window, rows) {
  const items = db.store(Item).query()
  const groups = () => items.async().groupBy(['year'], { total: { sum: 'price' } })
  const many = () => items.limit(LARGE_RESULT).async().toArray()
  const async = await longestDelay(() => timeAwaitedFor(LONG, () => Promise.all([groups(), many()])))
  const { port1, port2 } = new MessageChannel()
  serve(db, port1, { read: [Item] })
  await window.run('connect', { port: port2 }, [port2])
  const pages = await longestDelay(() => window.run('deepPages', { ms: LONG, rows }))
  await window.run('quickQuery', { ms: SHORT })
  return { async, pages, quickQuery: await window.run('quickQuery', { ms: SHORT }) }
}

/** The results are read after each save, so that no two saves share the work. */
function totalling(own, bareSave) {
  const items = own.db.store(Item).query()
  const reads = [
    () => items.where({ year: { gte: 2000 } }).count(),
    () => items.sum('price'),
    () => items.groupBy(['year'], { count: 'count', mean: { avg: 'price' } }),
  ]
  const [views, save] = [reads.map((read) => own.db.live(read)), saverOf(own)]
  const stops = views.map((view) => view.subscribe(() => {}))
  const results = () => views.map((view) => view.getSnapshot())
  results()
  const withTotals = warmTime(1, () => [save(), results()])
  deepStrictEqual(
    results(),
    reads.map((read) => read()),
  )
  for (const stop of stops) stop()
  return { totals: withTotals / bareSave }
}

async function committing(own, thread, rows) {
  const keys = randomKeys(WARM_KEYS, rows, 2)
  await thread.run('prepareCommit', { count: COMMITTED, raise: rows })
  // The second after the commit has the background work that follows it.
  const work = thread.run('commit').then(() => sleep(LONG / 2))
  const { usual, longest } = await timesDuring(work, (at) => own.get(keys[at % keys.length]))
  return { commitUsual: usual, commitLongest: longest }
}

async function importing({ db }, Ledger, rows) {
  const [file, ledger] = [join(folder, 'ledger.csv'), db.store(Ledger)]
  const line = (id) => {
    const { maker, title, price } = itemAt(id)
    return `${id},${maker},"${title}, paid",${price}\n`
  }
  writeFileSync(file, 'id,payee,memo,amount\n')
  for (const lines of batches(rows, line)) appendFileSync(file, lines.join(''))
  const save = (at) => db.store(Note).save({ id: at % 100, text: `Draft ${at}` })
  const delay = await longestDelay(() => timesDuring(ledger.importCsv(file), save))
  strictEqual(ledger.count(), rows)
  return { import: delay }
}

const [all, isPulka] = [[], engine === 'pulka']
for (const [step, rows] of sizes.map(Number).entries()) {
  console.error(`Responsiveness: ${engine}, ${rows} rows`)
  const loaded = Number(sizes[step - 1] ?? 0)
  await withDatabase(0, (own) => {
    for (const batch of batches(rows - loaded, (at) => itemAt(loaded + at), 20_000)) own.saveMany(batch)
  })
  const figures = await withDatabase(2, async (own, ...threads) => {
    const reads = { ...(await reading(own, threads, rows)), ...(isPulka && (await querying(own, threads[1], rows))) }
    const save = warmTime(100, saverOf(own))
    return { ...reads, save, ...(isPulka && totalling(own, save)), ...(await committing(own, threads[0], rows)) }
  })
  all.push({ ...figures, ...(isPulka && (await withDatabase(0, (own) => importing(own, LEDGERS[step], rows)))) })
}
console.log(JSON.stringify(all))
