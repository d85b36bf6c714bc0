// node bench/planner/worker.js FOLDER ROWS RANDOM_QUERIES [SEED]
// Prints each query's best times in pulka and in SQLite, as JSON.

import { kindsOf } from './kinds.js'
import { randomQueries } from './random.js'
import { makeRows, openBoth } from './stores.js'
import { runInPulka, toSql } from './translate.js'

const [folder, count, randomCount, seed = 1] = process.argv.slice(2).map((text, at) => (at === 0 ? text : Number(text)))
const rows = makeRows(count)
const { db, sqlite } = await openBoth(folder, rows)

/** The least time of up to `most` runs, in milliseconds, and the result as text. */
function best(run, most) {
  const times = []
  let result
  for (let spent = 0; times.length < most && (times.length < 2 || spent < 3 * most); spent += times.at(-1)) {
    const start = performance.now()
    result = run()
    times.push(performance.now() - start)
  }
  return [Math.min(...times), String([result])]
}

function measure(spec, most) {
  const statement = sqlite.prepare(toSql(spec))
  // A second `remove` would find nothing, and SQLite does not write a page that an update leaves as it was.
  const runs = statement.reader ? most : 1
  const [theirs, expected] = best(
    statement.reader ? () => statement.pluck().all() : () => statement.run().changes,
    runs,
  )
  const [ours, found] = best(() => runInPulka(db, spec), runs)
  if (found !== expected) throw new Error(`The engines disagree on ${JSON.stringify(spec)}`)
  return { ours, theirs }
}

const random = randomQueries(rows, randomCount, seed).map((spec) => ({ spec, ...measure(spec, 5) }))
const kinds = Object.entries(kindsOf(rows)).map(([title, spec]) => ({ title, ...measure(spec, 30) }))
await db.close()
console.log(JSON.stringify({ kinds, random }))
