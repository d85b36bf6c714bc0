// What 100 live pages cost, at two sizes. No peer has live results, so a save is compared with one while nothing is live.

import { runScript, withFolder } from '../common/children.js'
import { shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'

/** For each measure: its title, its unit, and the most that it may be. */
const MEASURES = {
  bare: ['A save, with nothing live', 'µs'],
  unconcerned: ['A save that concerns no page, over that', 'times', 2],
  unconcernedTurn: ['The same with a turn of the event loop after each save', 'times', 2],
  local: ['From a save that changes a page to its listener', 'ms', 1],
  remote: ['The same over a message port', 'ms', 3],
  unindexed: ['The same for a page that no index serves', 'ms'],
  filtered: ['The same for a `filter`', 'ms'],
  unindexedSave: ['A save and a turn, while all 100 pages are ones that no index serves', 'µs'],
  snapshot: ['Taking and closing a snapshot', 'µs'],
}

export function liveTable(fraction) {
  const sizes = [100_000, 1_000_000].map((size) => shrunk(size, fraction))
  const [small, large] = sizes.map((rows) => withFolder((folder) => runScript('live/worker.js', folder, rows)))
  const lines = Object.entries(MEASURES).map(([name, [title, unit, most]]) => {
    if (most) hold(title, `${most} ${unit}`, Math.max(small[name], large[name]) <= most)
    if (most || name === 'snapshot')
      hold(`${title}, at ten times the rows`, '1.5 times', large[name] <= 1.5 * small[name])
    return [title, ...[small, large].map((figures) => `${figure(figures[name])} ${unit}`)]
  })
  return table(['With 100 live pages of 50 rows', ...sizes.map((rows) => `${withCommas(rows)} rows`)], lines)
}
