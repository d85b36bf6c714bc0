// node worker.js STEP FOLDER FORMAT RECORDS: writes a file of records, or imports it and prints the cost as JSON.

import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { peakMegabytes } from '../common/gauges.js'
import { batches, record, spell } from '../common/records.js'
import { fields, openDatabase, pulka } from '../engines/pulka.js'

const [step, folder, format, count] = [...process.argv.slice(2, 5), Number(process.argv[5])]
const file = join(folder, `records.${format}`)

function write() {
  const line = format === 'csv' ? (row) => Object.values(row).join() : JSON.stringify
  if (format === 'csv') appendFileSync(file, `${Object.keys(record(0))}\n`)
  for (const rows of batches(count)) appendFileSync(file, `${rows.map((row) => line(row)).join('\n')}\n`)
  return {}
}

async function load(options, cacheBytes) {
  const Person = pulka.Entity('person', fields, options)
  const db = await openDatabase(join(folder, step), { entities: [Person], cacheBytes })
  const [store, start] = [db.store(Person), performance.now()]
  await (format === 'csv' ? store.importCsv(file) : store.importJson(file))
  const isWhole = store.count() === count && spell(store.get(count - 1)) === spell(record(count - 1))
  if (!isWhole) throw new Error('The import gave other records')
  await db.close()
  const seconds = (performance.now() - start) / 1000
  return { seconds, megabytes: peakMegabytes() - cacheBytes / 1e6 }
}

const indexes = { byEmail: { on: 'email', unique: true } }
const STEPS = {
  write,
  plain: () => load({}, 256 << 20),
  indexed: () => load({ indexes }, 256 << 20),
  lean: () => load({ indexes }, 8 << 20),
}

console.log(JSON.stringify(await STEPS[step]()))
