// The kinds of query that a planner can get badly wrong, and random ones, beside SQLite with the same indexes.

import { runScript, withFolder } from '../common/children.js'
import { shrunk } from '../common/records.js'
import { figure, hold, table } from '../common/report.js'
import { median } from '../common/statistics.js'

const RANDOM_QUERIES = 400
const TARGET = "3 times SQLite's time, plus 0.1 ms"

const overBound = ({ ours, theirs }) => ours / (3 * theirs + 0.1)

function rowOf(title, { ours, theirs }) {
  const ratio = theirs / ours
  return [title, `${figure(ours)} ms`, `${figure(theirs)} ms`, ratio < 1 ? `**${ratio.toFixed(2)}**` : figure(ratio)]
}

/** `PULKA_BENCH_SEED` gives other random queries. */
export function plannerTable(fraction) {
  const options = [shrunk(200_000, fraction), RANDOM_QUERIES, process.env.PULKA_BENCH_SEED ?? 1]
  const { kinds, random } = withFolder((folder) => runScript('planner/worker.js', folder, ...options))
  for (const kind of kinds) hold(kind.title, TARGET, overBound(kind) <= 1)
  const slow = random.filter((query) => overBound(query) > 1).sort((a, b) => overBound(b) - overBound(a))
  for (const { spec, ours, theirs } of slow) {
    const shortened = JSON.stringify(spec, (_, part) =>
      part?.length > 12 && part.map ? `${part.length} values` : part,
    )
    console.error(`${figure(ours)} ms against ${figure(theirs)}: ${shortened}`)
  }
  const worst = random.reduce((a, b) => (overBound(a) > overBound(b) ? a : b))
  const middle = figure(median(random.map(({ ours, theirs }) => theirs / ours)))
  const lines = [
    ...kinds.map((kind) => rowOf(kind.title, kind)),
    [`The median of ${RANDOM_QUERIES} random queries`, '', '', middle],
    rowOf('The worst of them', worst),
  ]
  const head = ['Query', 'pulka', 'better-sqlite3', 'Speed over SQLite']
  return `${table(head, lines)}\n\nOf the random queries, ${slow.length} took more than ${TARGET}.`
}
