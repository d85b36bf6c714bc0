// pulka beside its peers: every scenario for every engine, interleaved, several times.
import { deepStrictEqual } from 'node:assert'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { chooseLayout, LAYOUTS } from '../common/checkout.js'
import { here, inTurn, runJson, runScript, withFolder } from '../common/children.js'
import { record, sequence } from '../common/records.js'
import { KEY_VALUE_SCENARIOS, RECORDS, SCENARIOS } from './workloads.js'

export const PEERS = ['lmdb', 'better-sqlite3', 'classic-level']
/** pulka is there once for each layout, under that layout's name. */
export const ENGINES = [...LAYOUTS, ...PEERS, 'sled']

function runOne(engine, scenario, folder, fraction) {
  if (engine === 'sled') {
    const records = join(folder, 'records.json')
    writeFileSync(records, JSON.stringify(sequence(RECORDS, record)))
    return runJson(join(here, '../target/release/pulka-bench-sled'), [scenario, records, join(folder, 'data')])
  }
  const isPulka = LAYOUTS.includes(engine)
  if (isPulka) chooseLayout(engine)
  return runScript('peers/worker.js', isPulka ? 'pulka' : engine, scenario, folder, fraction)
}

/**
 * Gives microseconds as `samples[row][engine][round]`, and the number of rounds. After three, it starts no round that
 * would end past `minutes`. It throws if two engines read different results.
 */
export function compare({ rounds, minutes, fraction, engines = ENGINES, scenarios = Object.keys(SCENARIOS) }) {
  const samples = {}
  const results = new Map()
  const start = performance.now()
  const hasTime = (done) => done < 3 || ((performance.now() - start) / done) * (done + 1) <= minutes * 60_000
  let round = 0
  for (; round < rounds && hasTime(round); round++) {
    for (const scenario of scenarios) {
      console.error(`Round ${round + 1} of ${rounds}: ${scenario}`)
      for (const engine of inTurn(engines, round)) {
        if (['classic-level', 'sled'].includes(engine) && !KEY_VALUE_SCENARIOS.includes(scenario)) continue
        const { times, result } = withFolder((folder) => runOne(engine, scenario, folder, fraction))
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
  return { samples, rounds: round }
}
