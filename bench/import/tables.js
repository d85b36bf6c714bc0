// The time and the memory of an import, as its file grows.

import { runScript, withFolder } from '../common/children.js'
import { shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'

const CASES = [
  ['JSON Lines', 'jsonl', 'plain'],
  ['JSON Lines, with a unique index', 'jsonl', 'indexed'],
  ['JSON Lines, with a unique index, 8 MiB cache', 'jsonl', 'lean'],
  ['CSV', 'csv', 'plain'],
]

function measure(format, step, count) {
  console.error(`Import: ${format} ${step} ${count}`)
  return withFolder((folder) => {
    runScript('import/worker.js', 'write', folder, format, count)
    return runScript('import/worker.js', step, folder, format, count)
  })
}

export function importTable(fraction) {
  const counts = [250_000, 1_000_000].map((count) => shrunk(count, fraction))
  const rows = CASES.map(([title, format, step]) => {
    const [small, large] = counts.map((count) => measure(format, step, count))
    hold(`Import of ${title}: memory above the cache`, '300 MB', large.megabytes <= 300)
    hold(`Import of ${title}: time for 4 times the records`, '6 times', large.seconds <= 6 * small.seconds)
    return [title, `${figure(small.seconds)} s`, `${figure(large.seconds)} s`, `${large.megabytes.toFixed(0)} MB`]
  })
  const sizes = counts.map((count) => `${withCommas(count)} records`)
  return table(['Import', ...sizes, 'Peak memory less `cacheBytes`'], rows)
}
