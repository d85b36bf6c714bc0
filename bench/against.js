// npm run bench:against -- FOLDER [--rounds N] [--layout packed|plain] [--case NAME]...
// This checkout beside another, built one: the same workers run on each by turns. Neither is built here.

import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { fail, root } from '../scripts/run.js'
import { chooseLayout, LAYOUTS } from './common/checkout.js'
import { inTurn, runScript, withFolder } from './common/children.js'
import { figure, table, withMargin } from './common/report.js'
import { estimate, median } from './common/statistics.js'
import { ROWS, SCENARIOS } from './peers/workloads.js'
import { GROWTH, GROWTH_ROWS, SINGLE_ROWS, SINGLES, SIZES } from './scale/tables.js'

/** A row whose ratio is above this has lost, unless the noise could explain all of that. */
const MOST = 1.1

const CASES = Object.fromEntries([
  ...Object.keys(SCENARIOS).map((name) => {
    const measure = () => withFolder((folder) => runScript('peers/worker.js', 'pulka', name, folder).times)
    return [name, { measure, rows: ROWS }]
  }),
  ...Object.entries(SINGLES).map(([name, measure]) => [name, { measure, rows: SINGLE_ROWS }]),
  ...SIZES.flatMap((count) =>
    Object.entries(GROWTH).map(([name, measure]) => [
      `${name}-${count}`,
      { measure: () => measure(count), rows: GROWTH_ROWS },
    ]),
  ),
])

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    layout: { type: 'string', default: 'plain' },
    rounds: { type: 'string', default: '15' },
    case: { type: 'string', multiple: true },
  },
})
const [other, rounds, names] = [resolve(positionals[0] ?? ''), Number(values.rounds), values.case ?? Object.keys(CASES)]
if (positionals.length !== 1) fail('Name the folder of another checkout')
for (const folder of [other, root]) if (!existsSync(join(folder, 'dist/index.js'))) fail(`Build ${folder} first`)
if (!(Number.isInteger(rounds) && rounds > 1)) fail('--rounds takes a whole number above 1')
if (!names.every((name) => Object.hasOwn(CASES, name))) fail(`--case takes ${Object.keys(CASES).join(', ')}`)
if (!LAYOUTS.includes(values.layout)) fail(`--layout takes ${LAYOUTS.join(', ')}`)
chooseLayout(values.layout)

/** The figures of both sides, taken one right after the other so that the machine is much the same for each. */
function pair(measure, round) {
  const sides = Object.entries({ theirs: other, ours: root })
  const figures = inTurn(sides, round).map(([side, folder]) => {
    process.env.PULKA_BENCH_CHECKOUT = folder
    return [side, measure()]
  })
  return Object.fromEntries(figures)
}

const lines = names.flatMap((name) => {
  console.error(`Against: ${name}`)
  const { measure, rows } = CASES[name]
  const pairs = Array.from({ length: rounds }, (_, round) => pair(measure, round))
  return Object.keys(pairs[0].ours).map((row) => {
    const { title, unit = 'µs' } = rows[row]
    const sides = ['theirs', 'ours'].map((side) => `${figure(median(pairs.map((it) => it[side][row])))} ${unit}`)
    const cost = estimate(pairs.map(({ ours, theirs }) => ours[row] / theirs[row]))
    const shown = withMargin(cost)
    const hasLost = cost.ratio > MOST && cost.low > 1
    if (hasLost) process.exitCode = 1
    return [name, title, ...sides, hasLost ? `**${shown}**` : shown]
  })
})
console.log(table(['Case', 'Measure', 'The other', 'This', 'This over the other'], lines))
