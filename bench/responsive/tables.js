// How long the main thread is held up by heavy work, at two sizes, beside SQLite where it has the like.

import { runScript, withFolder } from '../common/children.js'
import { shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'

const under = (most) => [`under ${most}`, (value) => value < most]

/** For each measure: its title, its unit, and any target. */
const MEASURES = {
  scanUsual: ['A get while a worker scans, 99th percentile', 'ms', under(1)],
  scanLongest: ['A get while a worker scans, the longest', 'ms', under(20)],
  commitUsual: ['A get while a worker commits 200,000 rows, 99th percentile', 'ms', under(1)],
  commitLongest: ['A get while a worker commits 200,000 rows, the longest', 'ms', under(20)],
  twoThreads: ["The gets of two threads, over one thread's", 'times', ['at least 1.6', (value) => value >= 1.6]],
  async: ["The event loop's longest delay during async queries", 'ms', under(25)],
  pages: ["The event loop's longest delay during a window's queries", 'ms', under(25)],
  import: ["The event loop's longest delay during an import, with saves beside it", 'ms', under(25)],
  totals: ['A save with three live totals, over a bare save', 'times', ['at most 10', (value) => value <= 10]],
  save: ['A bare save', 'µs'],
  get: ['A warm get', 'µs'],
  quickQuery: ["A window's quick query", 'µs'],
}

/** Measured once for both layouts. */
let sqlite

export function responsiveTable(fraction, layout) {
  const sizes = [200_000, 1_000_000].map((size) => shrunk(size, fraction))
  const measure = (engine) =>
    withFolder((folder) => runScript('responsive/worker.js', engine, folder, fraction, ...sizes))
  const pulka = measure('pulka')
  sqlite ??= measure('sqlite')
  const lines = Object.entries(MEASURES).map(([name, [title, unit, [target, meets] = []]]) => {
    if (target && (name !== 'twoThreads' || layout === 'packed'))
      hold(
        title,
        `${target} ${unit}`,
        pulka.every((figures) => meets(figures[name])),
      )
    const cell = (figures) => (name in figures ? `${figure(figures[name])} ${unit}` : '')
    return [title, ...sizes.flatMap((_, at) => [cell(pulka[at]), cell(sqlite[at])])]
  })
  return table(['Measure', ...sizes.flatMap((rows) => [`${withCommas(rows)} rows`, 'SQLite'])], lines)
}
