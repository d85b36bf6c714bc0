import { join } from 'node:path'
import ava from 'ava'
import { converted, DatabaseSync, fromSqlite, projectWith, test } from './support.js'

const columnsOf = (declarations) => declarations.map((declared, at) => `c${at} ${declared}`).join(',\n')

test('a constant default fills a new row as it did, and stays a value in the model', async (t) => {
  const hostile = "'); throw 1 /* `\\\n\u2028</script>"
  const columns = [
    ["TEXT DEFAULT 'open'", 'open'],
    [`TEXT NOT NULL DEFAULT '${hostile.replaceAll("'", "''")}' COLLATE NOCASE`, hostile],
    ['TEXT DEFAULT "quoted"', 'quoted'],
    ['TEXT DEFAULT bare', 'bare'],
    ["TEXT DEFAULT 'CURRENT_TIMESTAMP'", 'CURRENT_TIMESTAMP'],
    ['TEXT DEFAULT 1.50', '1.5'],
    ["INTEGER NOT NULL DEFAULT '7'", 7],
    ['INTEGER DEFAULT - 0x10', -16],
    ['INTEGER DEFAULT (60 /* minutes ) */ * 60 -- seconds\n)', 3600],
    ['INTEGER DEFAULT false', 0],
    ['INTEGER DEFAULT 0.5', 0.5],
    ['INTEGER DEFAULT 9223372036854775807', 2n ** 63n - 1n],
    ['BIGINT DEFAULT 0', 0n],
    ['REAL DEFAULT -1e999', Number.NEGATIVE_INFINITY],
    ['DECIMAL(8, 2) DEFAULT 1', 1],
    ['BOOLEAN DEFAULT TRUE', true],
    ["boolean DEFAULT 'f'", false],
    ['BOOLEAN DEFAULT -1', -1],
    ["BLOB DEFAULT x'00ff'", new Uint8Array([0, 255])],
    ["DATETIME DEFAULT '2000-01-01 00:00:00+00:00'", new Date('2000-01-01')],
    ['DEFAULT 3', 3],
    ['TEXT DEFAULT NULL', null],
    ['INTEGER DEFAULT 1 REFERENCES "infinity"', 1],
  ]
  const cwd = projectWith(
    t,
    `CREATE TABLE "infinity" (id INTEGER PRIMARY KEY DEFAULT 9, wild DEFAULT 2);
    INSERT INTO "infinity" VALUES (1, x'00'), (2, 1);
    CREATE TABLE item (id INTEGER PRIMARY KEY, ${columnsOf(columns.map(([declared]) => declared))})`,
  )
  const { db, notes, entities, Item } = await converted(t, cwd)
  t.deepEqual(Object.values(db.store(Item).saveNext({})), [1, ...columns.map(([, value]) => value)])
  t.is(db.store(Item).saveNext({ c0: null }).c0, null)
  t.deepEqual({ ...db.store(entities[0]).saveNext({}) }, { id: 3, wild: { type: 'integer', value: 2n } })
  t.is(notes('default'), '')
})

test("a default of the current time lies between SQLite's own before and after it, in the same form", async (t) => {
  const declarations = [
    'TEXT DEFAULT CURRENT_TIMESTAMP',
    'TEXT DEFAULT current_date',
    'TEXT DEFAULT (CURRENT_TIME)',
    "TEXT DEFAULT (datetime('now', 'localtime'))",
    "TEXT DEFAULT (datetime('now', 'start of day'))",
    "TEXT DEFAULT (datetime(CURRENT_TIMESTAMP, '+7 days'))",
    "TEXT DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ'))",
    "TEXT DEFAULT (STRFTIME('%Y-%m-%d %H:%M:%f', 'NOW') || '+00:00')",
    "TEXT DEFAULT (strftime('%s', 'now'))",
    "TEXT DEFAULT (strftime('%Y年%m/%d %H.%M', 'now'))",
    "INTEGER DEFAULT (strftime('%Y%m%d%H%M%S', 'now'))",
    'INTEGER DEFAULT (unixepoch())',
    "INTEGER DEFAULT (strftime('%s', 'now') * 1000)",
    "INTEGER DEFAULT (strftime('%s', 'now') - 978307200)",
    "INTEGER DEFAULT (unixepoch('subsec') * 1000)",
    "INTEGER DEFAULT (cast((julianday('now') - 2440587.5) * 86400000 AS integer))",
    "REAL DEFAULT (unixepoch('now', 'subsec'))",
    "REAL DEFAULT (julianday('now'))",
  ]
  const cwd = projectWith(
    t,
    `CREATE TABLE math (id INTEGER PRIMARY KEY, ${columnsOf(declarations)});
    CREATE TABLE string (id INTEGER PRIMARY KEY, at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP,
      day DATE DEFAULT CURRENT_DATE, until TIMESTAMP DEFAULT (unixepoch() + 3600))`,
  )
  const { db, notes, entities } = await converted(t, cwd)
  const app = new DatabaseSync(join(cwd, 'app.db'))
  app.exec('PRAGMA synchronous = OFF')
  const sqlite = () => app.prepare('INSERT INTO math DEFAULT VALUES RETURNING *').get()
  const margin = () => new Promise((resolve) => setTimeout(resolve, 3))
  const [start, before] = [Date.now(), sqlite()]
  await margin()
  const [plain, dated] = entities.map((entity) => db.store(entity).saveNext({}))
  await margin()
  const [after, end] = [sqlite(), Date.now()]
  app.close()
  const form = (value) => (typeof value === 'string' ? value.replace(/\d/g, '0') : typeof value)
  for (const [at, declared] of declarations.entries()) {
    const [least, value, most] = [before, plain, after].map((row) => row[`c${at}`])
    t.is(form(value), form(least), declared)
    // A time of day starts again at midnight.
    t.true((least <= value && value <= most) || least > most, `${declared}: ${least}, ${value}, ${most}`)
  }
  for (const time of [dated.at, dated.until - 3_600_000]) t.true(start <= time && time <= end)
  t.true([start, end].some((time) => time - (time % 86_400_000) === dated.day.getTime()))
  t.is(notes('default'), '')
})

test('any other default is left out, with a note', async (t) => {
  const declarations = [
    'TEXT DEFAULT (lower(hex(randomblob(16))))',
    "TEXT DEFAULT (shout('a'))",
    "TEXT DEFAULT (date('now', '+1 month'))",
    "TEXT DEFAULT (date('now', '+3 hours'))",
    "TEXT DEFAULT (date('now') || '`+process.exit()+`')",
    "INTEGER DEFAULT ''",
    "DATETIME DEFAULT '0000-00-00 00:00:00'",
  ]
  const cwd = projectWith(t, `CREATE TABLE item (id INTEGER PRIMARY KEY, ${columnsOf(declarations)})`)
  const { db, notes, Item } = await converted(t, cwd)
  t.deepEqual(Object.values(db.store(Item).saveNext({})), [1, ...declarations.map(() => null)])
  for (const at of declarations.keys()) t.regex(notes('default'), new RegExp(`"c${at}" of "item" loses its DEFAULT`))
})

ava('without a file for the model, the defaults are reported', async (t) => {
  const cwd = projectWith(t, 'CREATE TABLE item (id INTEGER PRIMARY KEY, size INT DEFAULT 3)')
  t.regex(
    (await fromSqlite(cwd, ['app.db', 'data'])).stdout,
    /defaults of "size" in "item" are left out.*--model.*They were \d/,
  )
})
