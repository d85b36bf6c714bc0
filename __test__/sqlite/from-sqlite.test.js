import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import ava from 'ava'
import { open } from 'pulka'
import { fails, failsAsync } from '../support/database.js'
import { converted, DatabaseSync, fromSqlite, projectWith, test, withBuiltIn } from './support.js'

test('foreign keys keep their delete rules, through cycles too, and indexes keep their names', async (t) => {
  const cwd = projectWith(
    t,
    `
    CREATE TABLE post (id INTEGER PRIMARY KEY AUTOINCREMENT, author TEXT NOT NULL REFERENCES USER ON DELETE CASCADE,
      parent INTEGER REFERENCES post (id) ON DELETE SET NULL, title TEXT NOT NULL);
    CREATE TABLE user (id INTEGER PRIMARY KEY, email TEXT NOT NULL UNIQUE, pinned INTEGER REFERENCES post ON DELETE SET NULL);
    CREATE TABLE profile (user INTEGER PRIMARY KEY REFERENCES user ON DELETE CASCADE, bio TEXT);
    CREATE TABLE bill (id INTEGER PRIMARY KEY, user INTEGER NOT NULL REFERENCES user);
    CREATE INDEX post_title ON post (title, id);
    INSERT INTO user VALUES (1, 'a@x', 2), (2, 'b@x', 1);
    INSERT INTO post VALUES (1, '1', NULL, 'one'), (2, '2', 1, 'two'), (9, '2', NULL, 'gone');
    DELETE FROM post WHERE id = 9;
    INSERT INTO profile VALUES (1, 'hi');
    INSERT INTO bill VALUES (1, 2);`,
  )
  const { db, rows, report, Post, User, Profile } = await converted(t, cwd)
  t.like(report, { stores: { post: 2, user: 2, profile: 1, bill: 1 }, relations: 5 })
  t.deepEqual(report.notes, [])
  t.is(db.store(Post).query().orderBy('post_title').first().title, 'one')
  fails(t, 'UNIQUE_VIOLATION', () => db.store(User).save({ id: 3, email: 'a@x' }))
  fails(t, 'INTEGRITY', () => db.store(User).remove(2))
  fails(t, 'NOT_FOUND', () => db.store(Profile).insert({ user: 3 }))
  t.is(db.store(Profile).get(1).bio, 'hi')
  db.store(User).remove(1)
  t.deepEqual(rows(Post), [{ id: 2, author: 2, parent: null, title: 'two' }])
  t.deepEqual(rows(User), [{ id: 2, email: 'b@x', pinned: null }])
  t.deepEqual(rows(Profile), [])
  t.is(db.store(Post).saveNext({ author: 2, title: 'next' }).id, 10)
})

test('a table without a usable key gets one, and any name is carried or renamed', async (t) => {
  const cwd = projectWith(
    t,
    `
    CREATE TABLE log (id TEXT, text TEXT NOT NULL); INSERT INTO log (rowid, id, text) VALUES (4, 'a', 'x'), (7, 'a', 'x');
    CREATE TABLE rate (value REAL PRIMARY KEY) WITHOUT ROWID; INSERT INTO rate VALUES (0.5);
    CREATE TABLE pair (a INTEGER, b TEXT, PRIMARY KEY (a, b)); INSERT INTO pair VALUES (1, 'x'), (1, 'y');
    CREATE TABLE "order ""items"" */ \`" ("key col" TEXT PRIMARY KEY, "2024" INT, __proto__ INT, constructor INT, "'" INT);
    INSERT INTO "order ""items"" */ \`" VALUES ('k', 5, 6, 7, 8);
    CREATE TABLE __pulka_x (id INTEGER PRIMARY KEY);`,
  )
  const { db, rows, notes, report, Log, Rate, Pair, OrderItems } = await converted(t, cwd)
  t.deepEqual(Object.keys(report.stores), ['log', 'rate', 'pair', 'order "items" */ `', 'table__pulka_x'])
  t.deepEqual(
    rows(Log),
    [4, 7].map((rowid) => ({ rowid, id: 'a', text: 'x' })),
  )
  t.deepEqual(rows(Rate), [{ id: 1, value: 0.5 }])
  t.deepEqual({ ...db.store(Pair).get([1, 'y']) }, { a: 1, b: 'y' })
  t.deepEqual(rows(OrderItems), [{ 'key col': 'k', _2024: 5, ___proto__: 6, constructor: 7, "'": 8 }])
  t.regex(notes('key'), /"log" has no primary key/)
  t.regex(notes('name'), /"2024".* is the field "_2024"/)
})

test('orphans are kept, and all that is not carried over is reported', async (t) => {
  const cwd = projectWith(
    t,
    `
    CREATE TABLE a (id INTEGER PRIMARY KEY, code TEXT COLLATE RTRIM UNIQUE ON CONFLICT replace, n INT DEFAULT 3 CHECK (n > 0), twice INT AS (2 * n));
    CREATE TABLE b (id INTEGER PRIMARY KEY, a INT REFERENCES a, code TEXT REFERENCES a (code), lost INT REFERENCES nowhere DEFERRABLE INITIALLY DEFERRED);
    CREATE INDEX newest ON a (n DESC);
    PRAGMA user_version = 7; PRAGMA application_id = 12;
    CREATE INDEX lowered ON a (lower(code));
    CREATE UNIQUE INDEX some ON b (code) WHERE a > 5;
    CREATE VIEW recent AS SELECT * FROM a;
    CREATE TRIGGER touch AFTER UPDATE ON a BEGIN SELECT 1; END;
    CREATE VIRTUAL TABLE words USING fts5 (text);
    INSERT INTO a (id, code) VALUES (1, 'x');
    INSERT INTO b VALUES (1, 1, 'x', NULL), (2, -9, 'x', NULL);`,
  )
  const { rows, notes, report, A, B } = await converted(t, cwd)
  t.like(report, { relations: 0 })
  t.deepEqual(report.stores, { a: 1, b: 2 })
  t.deepEqual(rows(A), [{ id: 1, code: 'x', n: 3, twice: 6 }])
  t.is(rows(B)[1].a, -9)
  const expected = {
    orphans: /"a" of "b".*1 orphan/,
    foreignKey: /DEFERRABLE in "b".*\n.*not refer to the key.*\n.*no table "nowhere"/,
    view: /"recent"/,
    trigger: /"touch"/,
    virtualTable: /"words"/,
    index: /"newest".*DESC.*\n.*"lowered".*\n.*"some".*not unique/,
    check: /"a"/,
    generated: /"twice"/,
    collation: /"code" of "a".*RTRIM/,
    onConflict: /ON CONFLICT REPLACE in "a"/,
    pragma: /user_version, which is 7.*\n.*application_id, which is 12/,
  }
  for (const [kind, message] of Object.entries(expected)) t.regex(notes(kind), message)
})

test('saveNext gives the rowid that SQLite would have given', async (t) => {
  const tables = {
    fresh: ['id INTEGER PRIMARY KEY', []],
    negative: ['id INTEGER PRIMARY KEY', [-7, 4]],
    keyless: ['other', [-2, 5_000_000_000]],
    huge: ['id INTEGER PRIMARY KEY', [2n ** 60n]],
    emptied: ['id INTEGER PRIMARY KEY AUTOINCREMENT, a TEXT NOT NULL, b BLOB NOT NULL, c DATE NOT NULL', [], 40],
    below: ['id INTEGER, PRIMARY KEY (id AUTOINCREMENT)', [-3], 0],
    passed: ['id INTEGER PRIMARY KEY AUTOINCREMENT', [1], 2n ** 55n],
  }
  const given = (name) => (name === 'emptied' ? { a: '', b: new Uint8Array(), c: new Date() } : {})
  const insert = (name, rowid) =>
    name === 'emptied'
      ? `INSERT INTO emptied VALUES (${rowid}, '', x'', 0)`
      : `INSERT INTO ${name} (rowid) VALUES (${rowid})`
  const statements = Object.entries(tables).flatMap(([name, [columns, kept, removed]]) => [
    `CREATE TABLE ${name} (${columns})`,
    ...kept.map((rowid) => insert(name, rowid)),
    ...(removed ? [insert(name, removed), `DELETE FROM ${name} WHERE rowid = ${removed}`] : []),
  ])
  const cwd = projectWith(t, statements.join(';'))
  const { db, entities } = await converted(t, cwd)
  const app = new DatabaseSync(join(cwd, 'app.db'))
  for (const [at, name] of Object.keys(tables).entries()) {
    const { next } = app.prepare(`${insert(name, 'NULL')} RETURNING CAST(rowid AS TEXT) AS next`).get()
    t.is(String(db.store(entities[at]).saveNext(given(name)).id), next, name)
  }
  app.close()
})

test('commits that are only in the WAL are copied, and no byte of the source changes', async (t) => {
  const cwd = projectWith(t, 'PRAGMA journal_mode = WAL')
  const app = new DatabaseSync(join(cwd, 'app.db'))
  t.teardown(() => app.close())
  app.exec(
    'CREATE TABLE note (id INTEGER PRIMARY KEY); INSERT INTO note VALUES (1); BEGIN; INSERT INTO note VALUES (2)',
  )
  const files = () => ['app.db', 'app.db-wal'].map((name) => readFileSync(join(cwd, name)))
  const before = files()
  const { rows, Note } = await converted(t, cwd)
  t.deepEqual(rows(Note), [{ id: 1 }])
  t.deepEqual(files(), before)
})

ava('a conversion that fails leaves nothing, and replaces nothing', async (t) => {
  const cwd = projectWith(t, 'CREATE TABLE note (id INTEGER PRIMARY KEY)')
  writeFileSync(join(cwd, 'text.db'), 'This is not a database, and is long enough to show it. '.repeat(9))
  mkdirSync(join(cwd, 'full/inside'), { recursive: true })
  for (const [args, cause] of [
    [['none.db', 'data'], /Cannot read .*none.db/],
    [['text.db', 'data', '--model', 'model.ts'], /not a SQLite database/],
    [['app.db', 'full'], /already exists/],
    [['app.db', 'data', '--model', 'app.db'], /already exists/],
    [['app.db', 'data', '--model', 'text.db/model.ts'], /Cannot write/],
  ]) {
    const { code, stderr } = await fromSqlite(cwd, args)
    t.not(code, 0)
    t.regex(stderr, cause)
  }
  const { stderr } = await fromSqlite(cwd, ['app.db', 'data'], withBuiltIn('undefined'))
  t.regex(stderr, /Node 22.13 or later, or run `npm install better-sqlite3`/)
  t.deepEqual(readdirSync(cwd).sort(), ['app.db', 'full', 'text.db'])
  t.regex((await fromSqlite(cwd, ['app.db', 'data'])).stdout, /^Copied 0 rows of 1 table to data/)
})

test('a passphrase in the environment encrypts the new database', async (t) => {
  const cwd = projectWith(t, "CREATE TABLE note (id INTEGER PRIMARY KEY, text TEXT); INSERT INTO note VALUES (1, 'a')")
  t.like(await fromSqlite(cwd, ['app.db', 'data'], undefined, { PULKA_PASSPHRASE: 'snow' }), { code: 0, stderr: '' })
  await failsAsync(t, 'WRONG_KEY', open(join(cwd, 'data')))
  const db = await open(join(cwd, 'data'), { encryptionKey: 'snow' })
  t.deepEqual((await db.verify()).problems, [])
  await db.close()
})
