// Memory, disk and speed as a database grows.
import { join } from 'node:path'
import { median, runScript, withFolder } from './children.js'
import { sequence } from './records.js'
import { figure, hold, table } from './report.js'
import { ROWS } from './workloads.js'

function step(name, folder, count = 0) {
  console.error(`Scale: ${name} ${count || ''}`)
  return runScript('scale-worker.js', name, join(folder, 'data'), count)
}

function atSize(count) {
  const loadAndRead = (kind, folder) => ({
    load: step(`load${kind}`, folder, count),
    read: step(`read${kind}`, folder, count),
  })
  const Members = withFolder((folder) => ({ ...loadAndRead('Members', folder), compact: step('compact', folder) }))
  const Relations = withFolder((folder) => loadAndRead('Relations', folder))
  return withFolder((folder) => {
    const People = loadAndRead('People', folder)
    const rest = ['compact', 'scanMemory', 'exportMemory', 'latency', 'migrationMemory'].map((name) => [
      name,
      step(name, folder, count),
    ])
    const times = Object.assign({}, ...[People, Members, Relations].map(({ read }) => read.times))
    const sqlite = withFolder((other) => runScript('scale-worker.js', 'sqliteSize', other, count))
    return { People, Members, Relations, ...Object.fromEntries(rest), times, sqlite }
  })
}

const repeated = (times, measure) => median(sequence(times, () => withFolder(measure)))

export function scaleTable() {
  const [small, large] = [atSize(100_000), atSize(1_000_000)]
  const both = (title, unit, pick, target, holds) => {
    if (target) hold(title, target, holds(pick(large), pick(small)))
    return [title, ...[small, large].map((size) => `${figure(pick(size))} ${unit}`)]
  }
  const growth = table(
    ['Measure', '100,000 records', '1,000,000 records'],
    [
      ...Object.entries({
        People: '',
        Members: ', with a unique index',
        Relations: ', with children and links',
      }).flatMap(([kind, words]) =>
        Object.entries({ load: 'loading', read: 'reading' }).map(([work, verb]) =>
          both(
            `Peak memory, ${verb}${words}`,
            'MB',
            (size) => size[kind][work].megabytes,
            '450 MB',
            (mb) => mb <= 450,
          ),
        ),
      ),
      both('Disk after loading', 'MB', (size) => size.People.load.disk),
      both('Disk after loading, with a unique index', 'MB', (size) => size.Members.load.disk),
      both('Disk after `compact()`, with a unique index', 'MB', (size) => size.Members.compact.megabytes),
      both(
        'Disk after `compact()`',
        'MB',
        (size) => size.compact.megabytes,
        "twice SQLite's",
        (mb) => mb <= 2 * large.sqlite.megabytes,
      ),
      both("SQLite's disk", 'MB', (size) => size.sqlite.megabytes),
      both(
        'Open, after the load',
        'ms',
        (size) => size.People.read.opening,
        '1 s',
        (ms) => ms <= 1000,
      ),
      ...['get', 'scan', 'index', 'children', 'linked'].map((row) =>
        both(
          `${ROWS[row].title}, warm`,
          'µs',
          (size) => size.times[row],
          '3 times',
          (big, little) => big <= 3 * little,
        ),
      ),
      both('Peak memory of a scan, 8 MiB cache', 'MB', (size) => size.scanMemory.megabytes),
      both('Peak memory of an export, 8 MiB cache', 'MB', (size) => size.exportMemory.megabytes),
      both('Peak memory of a migration, 8 MiB cache', 'MB', (size) => size.migrationMemory.megabytes),
      both('Time of that migration', 's', (size) => size.migrationMemory.seconds),
      both(
        '99.9th percentile of a get among small commits',
        'ms',
        (size) => size.latency.milliseconds,
        '5 ms',
        (ms) => ms < 5,
      ),
    ],
  )
  const links = sequence(3, () => withFolder((folder) => step('links', folder)))
  const [few, many] = [10_000, 100_000].map((count) =>
    repeated(3, (folder) => step('cascade', folder, count).milliseconds),
  )
  const startUp = repeated(9, (folder) => runScript('start-up.js', join(folder, 'data')))
  hold('Importing the package and opening a new database', '50 ms', startUp < 50)
  const rest = table(
    ['Measure', 'Result'],
    [
      ["One entity's first 5,000 links, each", `${figure(median(links.map(({ first }) => first)))} µs`],
      ['Its last 5,000 of 100,000, each', `${figure(median(links.map(({ last }) => last)))} µs`],
      ['A cascade over 10,000 children', `${figure(few)} ms`],
      ['A cascade over 100,000 children', `${figure(many)} ms`],
      ['Importing the package and opening a new database', `${figure(startUp)} ms`],
    ],
  )
  return `${growth}\n\n${rest}`
}
