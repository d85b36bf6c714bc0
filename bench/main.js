// npm run bench -- [--rounds N] [--engine NAME]... [--scenario NAME]... [--write] [--no-build]
//   [--only compare|layouts|memory|scale|import|queries|search|live|sharing|opening|space|pauses]... [--fraction 0.1], which shrinks the tables for a trial
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus, release, totalmem, type } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { fail, npmCommand, readJson, root, run } from '../scripts/run.js'
import { build } from '../scripts/setup.js'
import { here } from './common/children.js'
import { chart, ratiosTable, table, targets, timesTable } from './common/report.js'
import { importTable } from './import/tables.js'
import { liveTable } from './live/tables.js'
import { compare, ENGINES, PEERS } from './peers/compare.js'
import { queriesTable, searchTable } from './queries/tables.js'
import { scaleTable } from './scale/tables.js'
import { sharingTable } from './sharing/tables.js'
import { layoutsTable, memoryTable } from './untidy/tables.js'
import { openingTable, pausesTable, spaceTable } from './upkeep/tables.js'

const TABLES = {
  layouts: layoutsTable,
  memory: memoryTable,
  scale: scaleTable,
  import: importTable,
  queries: queriesTable,
  search: searchTable,
  live: liveTable,
  sharing: sharingTable,
  opening: openingTable,
  space: spaceTable,
  pauses: pausesTable,
}
const PARTS = ['compare', ...Object.keys(TABLES)]

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    engine: { type: 'string', multiple: true },
    scenario: { type: 'string', multiple: true },
    only: { type: 'string', multiple: true },
    fraction: { type: 'string', default: '1' },
    write: { type: 'boolean' },
    'no-build': { type: 'boolean' },
  },
})
const [parts, fraction] = [values.only ?? PARTS, Number(values.fraction)]
if (!parts.every((part) => PARTS.includes(part))) fail(`--only takes ${PARTS.join(', ')}`)
if (!(fraction > 0 && fraction <= 1)) fail('--fraction takes a number above 0, and up to 1')
if (values.write && (values.engine || values.scenario)) fail('--write needs every engine and every scenario')
if (values.write && fraction < 1) fail('--write needs the full size')

if (!values['no-build']) {
  await build()
  const needsPeers = ['compare', 'layouts', 'scale', 'queries', 'search'].some((part) => parts.includes(part))
  if (needsPeers && !existsSync(join(here, 'node_modules'))) run(...npmCommand(['ci']), { cwd: here })
  if (parts.includes('compare') && (values.engine ?? ENGINES).includes('sled'))
    run('cargo', ['build', '--release', '--locked', '-p', 'pulka-bench-sled'])
}

/** Prints a part of the report, and with --write puts it between its markers in the manual, or else at the end. */
function publish(name, text) {
  console.log(`\n${text}`)
  if (!values.write) return
  const page = join(root, 'docs/performance.md')
  const between = new RegExp(`<!-- ${name} -->\\n[^]*?<!-- /${name} -->`)
  const [old, part] = [readFileSync(page, 'utf8'), `<!-- ${name} -->\n${text}\n<!-- /${name} -->`]
  writeFileSync(page, between.test(old) ? old.replace(between, () => part) : `${old}\n${part}\n`)
}

if (parts.includes('compare')) {
  const samples = compare({ rounds: Number(values.rounds), engines: values.engine, scenarios: values.scenario })
  const versions = PEERS.map((peer) => `${peer} ${readJson(here, 'node_modules', peer, 'package.json').version}`)
  const machine = `${cpus().length} cores (${cpus()[0].model.trim()}), ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()} ${parseFloat(release())}`
  publish('machine', `${machine}, Node ${process.versions.node}; ${versions.join(', ')}; ${values.rounds} rounds.`)
  publish('ratios', ratiosTable(samples))
  publish('times', timesTable(samples))
  if (values.write) writeFileSync(join(root, 'docs/performance.svg'), chart(samples))
}
for (const [name, measure] of Object.entries(TABLES))
  if (parts.includes(name)) publish(name, measure(fraction, Number(values.rounds)))
if (targets.length > 0) console.log(`\n${table(['Figure', 'Target', 'Outcome'], targets)}`)
