// npm run bench -- [--only PART]... [--layout packed|plain] [--rounds N] [--write] [--no-build]
// `--fraction 0.1` shrinks the data for a trial. For the part `compare` there are also [--engine NAME]...,
// [--scenario NAME]... and `--minutes N`, which cuts the rounds short to end in time.

import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus, release, totalmem, type } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { fail, npmCommand, readJson, root, run } from '../scripts/run.js'
import { build } from '../scripts/setup.js'
import { chooseLayout, LAYOUTS } from './common/checkout.js'
import { here } from './common/children.js'
import { table, targets } from './common/report.js'
import { importTable } from './import/tables.js'
import { liveTable } from './live/tables.js'
import { chart } from './peers/chart.js'
import { compare, ENGINES, PEERS } from './peers/compare.js'
import { headlineTable, otherRatiosTable, timesTable } from './peers/tables.js'
import { plannerTable } from './planner/tables.js'
import { reportsTable } from './queries/reports.js'
import { articlesTable, queriesTable, searchTable } from './queries/tables.js'
import { goingBackTable } from './releases/tables.js'
import { responsiveTable } from './responsive/tables.js'
import { scaleTable } from './scale/tables.js'
import { sharingTable } from './sharing/tables.js'
import { layoutsTable, memoryTable } from './untidy/tables.js'
import { openingTable, pausesTable, spaceTable } from './upkeep/tables.js'

/** Each of these has the layouts side by side, as `compare` does. */
const SHARED_TABLES = { layouts: layoutsTable, memory: memoryTable }
/** Each of these is measured once for each layout. */
const TABLES = {
  scale: scaleTable,
  import: importTable,
  queries: queriesTable,
  planner: plannerTable,
  reports: reportsTable,
  search: searchTable,
  articles: articlesTable,
  live: liveTable,
  sharing: sharingTable,
  opening: openingTable,
  releases: goingBackTable,
  space: spaceTable,
  pauses: pausesTable,
  responsive: responsiveTable,
}
const PARTS = ['compare', ...Object.keys({ ...SHARED_TABLES, ...TABLES })]

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    minutes: { type: 'string', default: 'Infinity' },
    layout: { type: 'string', multiple: true, default: LAYOUTS },
    engine: { type: 'string', multiple: true },
    scenario: { type: 'string', multiple: true },
    only: { type: 'string', multiple: true },
    fraction: { type: 'string', default: '1' },
    write: { type: 'boolean' },
    'no-build': { type: 'boolean' },
  },
})
const parts = values.only ?? PARTS
const [fraction, rounds, minutes] = [values.fraction, values.rounds, values.minutes].map(Number)
const engines = values.engine ?? ENGINES
if (!parts.every((part) => PARTS.includes(part))) fail(`--only takes ${PARTS.join(', ')}`)
if (!values.layout.every((layout) => LAYOUTS.includes(layout))) fail(`--layout takes ${LAYOUTS.join(', ')}`)
if (!engines.every((engine) => ENGINES.includes(engine))) fail(`--engine takes ${ENGINES.join(', ')}`)
if (!(Number.isInteger(rounds) && rounds > 0)) fail('--rounds takes a whole number above 0')
if (!(minutes > 0)) fail('--minutes takes a number above 0')
if (values.write && rounds < 3) fail('--write needs three rounds or more, for the margins of error')
if (!(fraction > 0 && fraction <= 1)) fail('--fraction takes a number above 0, and up to 1')
if (values.write && (values.engine || values.scenario)) fail('--write needs every engine and every scenario')
if (values.write && fraction < 1) fail('--write needs the full size')

if (!values['no-build']) {
  await build()
  const needsPeers = [
    'compare',
    'layouts',
    'scale',
    'queries',
    'planner',
    'reports',
    'search',
    'articles',
    'responsive',
  ].some((part) => parts.includes(part))
  if (needsPeers && !existsSync(join(here, 'node_modules'))) run(...npmCommand(['ci']), { cwd: here })
  if (parts.includes('compare') && engines.includes('sled'))
    run('cargo', ['build', '--release', '--locked', '-p', 'pulka-bench-sled'])
}

/** Prints a part of the report, and with --write puts it between its markers in a page. */
function publish(name, text, page = 'docs/performance.md') {
  console.log(`\n${text}`)
  if (!values.write) return
  const between = new RegExp(`(?<=<!-- ${name} -->\\n)[^]*?(?=<!-- /${name} -->)`)
  const old = readFileSync(join(root, page), 'utf8')
  if (!between.test(old)) fail(`${page} has no markers for ${name}`)
  writeFileSync(
    join(root, page),
    old.replace(between, () => `${text}\n`),
  )
}

function machine() {
  const versions = PEERS.map((peer) => `${peer} ${readJson(here, 'node_modules', peer, 'package.json').version}`)
  const hardware = `${cpus().length} cores (${cpus()[0].model.trim()}), ${Math.round(totalmem() / 2 ** 30)} GiB`
  return `${hardware}, ${type()} ${parseFloat(release())}, Node ${process.versions.node}; ${versions.join(', ')}`
}

if (parts.includes('compare')) {
  const { samples, rounds: made } = compare({ rounds, minutes, fraction, engines, scenarios: values.scenario })
  publish('machine', `${machine()}; ${made} rounds.`)
  publish('speed', headlineTable(samples), 'README.md')
  publish('ratios', otherRatiosTable(samples))
  publish('times', timesTable(samples))
  if (values.write) writeFileSync(join(root, 'docs/performance.svg'), chart(samples))
}
const chosen = (tables) => Object.entries(tables).filter(([name]) => parts.includes(name))
for (const [name, measure] of chosen(SHARED_TABLES)) publish(name, measure(fraction, rounds))
for (const [name, measure] of chosen(TABLES)) {
  for (const layout of values.layout) {
    chooseLayout(layout)
    const firstTarget = targets.length
    publish(`${name}, ${layout}`, `In the ${layout} layout:\n\n${measure(fraction, layout)}`)
    for (const target of targets.slice(firstTarget)) target[0] += `, ${layout}`
  }
}
if (targets.length > 0) console.log(`\n${table(['Figure', 'Target', 'Outcome'], targets)}`)
