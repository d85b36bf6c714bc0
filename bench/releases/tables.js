// What an earlier release pays on a later one's database, compared with a database of its own.

import { runScript, withFolder } from '../common/children.js'
import { shrunk } from '../common/records.js'
import { figure, hold, table, withCommas, withMargin } from '../common/report.js'
import { estimate, median } from '../common/statistics.js'

export function goingBackTable(fraction) {
  const count = shrunk(100_000, fraction)
  const results = withFolder((folder) => runScript('releases/worker.js', folder, count))
  const rows = Object.entries(results).map(([title, { own, appended, reordered }]) => {
    const ratios = [appended, reordered].map((times) => estimate(times.map((time, round) => time / own[round])))
    const holds = ratios.every(({ ratio, low }) => (title === 'Opening' ? low <= 1 : ratio <= 1.5))
    hold(`${title}, by an earlier release`, title === 'Opening' ? 'No longer' : '1.5 times as long', holds)
    return [title, `${figure(median(own))} ms`, ...ratios.map(withMargin)]
  })
  const later = [
    'Times as long after two fields were added last',
    'After they were put in between, and others reordered',
  ]
  return table([`${withCommas(count)} records`, 'On its own database', ...later], rows)
}
