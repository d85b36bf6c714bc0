// node worker.js ENGINE SCENARIO FOLDER: runs one scenario and prints its outcome as JSON.
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { SCENARIOS } from './workloads.js'

const [engine, scenario, folder] = process.argv.slice(2)
const { open } = await import(`../engines/${engine}.js`)
const { db, ...outcome } = await SCENARIOS[scenario]((name) => {
  mkdirSync(join(folder, name), { recursive: true })
  return open(join(folder, name))
})
await db.close()
console.log(JSON.stringify(outcome))
