// pulka beside its peers: every scenario for every engine, interleaved, several times.
import { deepStrictEqual } from 'node:assert'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { here, runJson, runScript, withFolder } from '../common/children.js'
import { record, sequence } from '../common/records.js'
import { PLAIN_SCENARIOS, RECORDS, SCENARIOS } from './workloads.js'

export const PEERS = ['lmdb', 'better-sqlite3', 'classic-level']
export const ENGINES = ['pulka', ...PEERS, 'sled']

function runOne(engine, scenario, folder) {
  if (engine !== 'sled') return runScript('peers/worker.js', engine, scenario, folder)
  const records = join(folder, 'records.json')
  writeFileSync(records, JSON.stringify(sequence(RECORDS, record)))
  return runJson(join(here, '../target/release/pulka-bench-sled'), [scenario, records, join(folder, 'data')])
}

/** Microseconds, as `samples[row][engine][round]`. It throws if two engines read different results. */
export function compare({ rounds, engines = ENGINES, scenarios = Object.keys(SCENARIOS) }) {
  const samples = {}
  const results = new Map()
  for (let round = 0; round < rounds; round++) {
    for (const scenario of scenarios) {
      console.error(`Round ${round + 1} of ${rounds}: ${scenario}`)
      // Each round starts with another engine, so that none always follows the same one.
      for (const engine of engines.map((_, at) => engines[(at + round) % engines.length])) {
        if (['classic-level', 'sled'].includes(engine) && !PLAIN_SCENARIOS.includes(scenario)) continue
        const { times, result } = withFolder((folder) => runOne(engine, scenario, folder))
        // The Rust program checks what it reads against the records themselves.
        if (engine !== 'sled') {
          if (!results.has(scenario)) results.set(scenario, result)
          deepStrictEqual(result, results.get(scenario), `${engine} read other results in "${scenario}"`)
        }
        for (const [row, micros] of Object.entries(times)) {
          samples[row] ??= {}
          samples[row][engine] = [...(samples[row][engine] ?? []), micros]
        }
      }
    }
  }
  return samples
}
