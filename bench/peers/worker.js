// node worker.js ENGINE SCENARIO FOLDER [FRACTION]: runs one scenario and prints its outcome as JSON.
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { SCENARIOS, sizesFor } from './workloads.js'

const [engine, scenario, folder, fraction = 1] = process.argv.slice(2)
const { open } = await import(`../engines/${engine}.js`)
function openByName(name) {
  mkdirSync(join(folder, name), { recursive: true })
  return open(join(folder, name))
}
const { db, ...outcome } = await SCENARIOS[scenario](openByName, sizesFor(fraction))
await db.close()
console.log(JSON.stringify(outcome))
