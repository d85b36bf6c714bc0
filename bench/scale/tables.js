// Memory, disk and speed as a database grows.

import { join } from 'node:path'
import { runScript, withFolder } from '../common/children.js'
import { sequence, shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'
import { median } from '../common/statistics.js'
import { ROWS } from '../peers/workloads.js'

export const SIZES = [100_000, 1_000_000]

const atMost = (limit, unit) => ({ target: `${limit} ${unit}`, holds: (large) => large <= limit })
const peak = (title) => ({ title: `Peak memory, ${title}`, unit: 'MB', ...atMost(450, 'MB') })
const warm = (row) => ({
  title: `${ROWS[row].title}, warm`,
  unit: 'µs',
  target: '3 times',
  holds: (large, small) => large <= 3 * small,
})

/** The rows that are measured at each size. `holds` gets the figure for the larger, for the smaller, and all for the larger. */
export const GROWTH_ROWS = {
  loadPeople: peak('loading'),
  readPeople: peak('reading'),
  loadMembers: peak('loading, with a unique index'),
  readMembers: peak('reading, with a unique index'),
  loadRelations: peak('loading, with children and links'),
  readRelations: peak('reading, with children and links'),
  diskPeople: { title: 'Disk after loading', unit: 'MB' },
  diskMembers: { title: 'Disk after loading, with a unique index', unit: 'MB' },
  compactMembers: { title: 'Disk after `compact()`, with a unique index', unit: 'MB' },
  compactPeople: {
    title: 'Disk after `compact()`',
    unit: 'MB',
    target: "twice SQLite's",
    holds: (large, _, { sqlite }) => large <= 2 * sqlite,
  },
  sqlite: { title: "SQLite's disk", unit: 'MB' },
  opening: { title: 'Open, after the load', unit: 'ms', ...atMost(1000, 'ms') },
  ...Object.fromEntries(['get', 'scan', 'index', 'children', 'linked'].map((row) => [row, warm(row)])),
  scanMemory: { title: 'Peak memory of a scan, 8 MiB cache', unit: 'MB' },
  exportMemory: { title: 'Peak memory of an export, 8 MiB cache', unit: 'MB' },
  migrationMemory: { title: 'Peak memory of a migration, 8 MiB cache', unit: 'MB' },
  migration: { title: 'Time of that migration', unit: 's' },
  latency: { title: '99.9th percentile of a get among small commits', unit: 'ms', ...atMost(5, 'ms') },
}

export const SINGLE_ROWS = {
  firstLinks: { title: "One entity's first 5,000 links, each", unit: 'µs' },
  lastLinks: { title: 'Its last 5,000 of 100,000, each', unit: 'µs' },
  cascade10000: { title: 'A cascade over 10,000 children', unit: 'ms' },
  cascade100000: { title: 'A cascade over 100,000 children', unit: 'ms' },
  startUp: { title: 'Importing the package and opening a new database', unit: 'ms', ...atMost(50, 'ms') },
}

/** Runs some steps of the worker, one after another on one database, and gives the figures of them all. */
const steps =
  (...names) =>
  (count = 0) =>
    withFolder((folder) => {
      const run = (name) => runScript('scale/worker.js', name, join(folder, 'data'), count)
      return Object.assign({}, ...names.map(run))
    })

/** Each takes a number of records, and gives the figures of some of `GROWTH_ROWS`. */
export const GROWTH = {
  members: steps('loadMembers', 'readMembers', 'compactMembers'),
  relations: steps('loadRelations', 'readRelations'),
  people: steps('loadPeople', 'readPeople', 'compactPeople', 'scan', 'export', 'latency', 'migration'),
}

/** Each gives the figures of some of `SINGLE_ROWS`. */
export const SINGLES = {
  links: steps('links'),
  cascades: () => ({ ...steps('cascade')(10_000), ...steps('cascade')(100_000) }),
  'start-up': () => {
    const once = () => withFolder((folder) => runScript('scale/start-up.js', join(folder, 'data')))
    return { startUp: median(sequence(3, once)) }
  },
}

export function scaleTable(fraction) {
  // A multiple of 40, so that the records divide among their parents.
  const sizes = SIZES.map((count) => 40 * shrunk(count / 40, fraction))
  const [small, large] = sizes.map((count) => {
    console.error(`Scale: ${count} records`)
    return Object.assign(steps('sqlite')(count), ...Object.values(GROWTH).map((measure) => measure(count)))
  })
  const growth = Object.entries(GROWTH_ROWS).map(([row, { title, unit, target, holds }]) => {
    if (target) hold(title, target, holds(large[row], small[row], large))
    return [title, ...[small, large].map((figures) => `${figure(figures[row])} ${unit}`)]
  })
  const rounds = sequence(3, () => Object.assign({}, ...Object.values(SINGLES).map((measure) => measure())))
  const singles = Object.entries(SINGLE_ROWS).map(([row, { title, unit, target, holds }]) => {
    const value = median(rounds.map((figures) => figures[row]))
    if (target) hold(title, target, holds(value))
    return [title, `${figure(value)} ${unit}`]
  })
  const heads = sizes.map((count) => `${withCommas(count)} records`)
  return `${table(['Measure', ...heads], growth)}\n\n${table(['Measure', 'Result'], singles)}`
}
