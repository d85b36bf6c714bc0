// Other stores' files. The samples have the forms that @seald-io/nedb 4, bson 7 and sqlite3 3.40 write, and
// samples/dexie.txt is the output of dexie-export-import 4.4.
import { readFileSync } from 'node:fs'
import test from 'ava'
import { Entity, reference, t as s } from 'pulka'
import { failsAsync, openFor } from '../support/database.js'
import { warningsOf, warnsOnce } from '../support/warnings.js'
import { fileWith, plain, storeOf } from './support.js'

const moment = new Date('2024-05-17T09:30:00Z')
const bytes = (...items) => new Uint8Array(items)
const refusal = async (t, promise) => (await failsAsync(t, 'INVALID_VALUE', promise)).message

const NEDB = `{"_id":"a","text":"old","gone":1,"at":{"$$date":5}}
{"text":"kept","_id":"b","at":{"$$date":6},"meta":{"seen":[{"$$date":7}]}}
{"_id":"c","text":"removed","at":{"$$date":5}}
{"$$indexCreated":{"fieldName":"text","unique":true}}
{"_id":"a","text":"new","at":{"$$date":8},"meta":"12"}
{"$$deleted":true,"_id":"c"}
{"$$deleted":true,"_id":"b"}
{"text":"back","_id":"b","at":{"$$date":9},"meta":{"seen":[{"$$date":7}]}}
{"$$indexRemoved":"text"}
`
const note = { id: s.string, text: s.string, at: s.date, meta: s.option(s.json) }

test("NeDB's log gives the last state of each document, with _id as the key", async (t) => {
  const store = await storeOf(t, note)
  store.save({ id: 'c', text: 'ours', at: moment })
  t.is(await store.importJson(fileWith(t, NEDB, 'notes.db'), { from: 'nedb' }), 2)
  t.deepEqual(plain(store), [
    { id: 'a', text: 'new', at: new Date(8), meta: '12' },
    { id: 'b', text: 'back', at: new Date(9), meta: { seen: ['1970-01-01T00:00:00.007Z'] } },
    { id: 'c', text: 'ours', at: moment, meta: null },
  ])
})

test('map sees only the live documents, with their _id and real dates', async (t) => {
  const store = await storeOf(t, { _id: s.string, time: s.u32 })
  const map = ({ _id, at }) => ({ id: at.getTime(), _id, time: 1 })
  await store.importJson(fileWith(t, NEDB), { from: 'nedb', map })
  t.deepEqual(plain(store), [
    { id: 8, _id: 'a', time: 1 },
    { id: 9, _id: 'b', time: 1 },
  ])
})

test("a fault in NeDB's log names its line, and a torn last line is explained", async (t) => {
  const store = await storeOf(t, note)
  const read = (more) => refusal(t, store.importJson(fileWith(t, NEDB + more), { from: 'nedb' }))
  t.regex(await read('{"_id":"d","text":1,"at":{"$$date":5}}'), /^Record 10 \(line 10\).* at text/)
  t.regex(await read('{"_id":"d","te'), /line 10.*Remove the line/)
  t.regex(await read('{"text":"x"}'), /line 10.*no "_id"/)
  t.is(store.count(), 0)
})

const MONGO = {
  canonical:
    '{"_id":{"$oid":"65f000000000000000000001"},"n":{"$numberInt":"3"},"big":{"$numberLong":"9007199254740993"},"f":{"$numberDouble":"-Infinity"},"price":{"$numberDecimal":"1.10"},"exact":{"$numberDecimal":"1.10"},"at":[{"$date":{"$numberLong":"1715938200000"}},{"$date":{"$numberLong":"-5"}}],"data":{"$binary":{"base64":"AQID","subType":"00"}},"token":{"$binary":{"base64":"AZCzoAAAcACAAAAAAAAAAQ==","subType":"04"}}}',
  relaxed:
    '[{"_id":{"$oid":"65f000000000000000000001"},"n":3,"big":9007199254740993,"f":{"$numberDouble":"-Infinity"},"price":{"$numberDecimal":"1.10"},"exact":{"$numberDecimal":"1.10"},"at":[{"$date":"2024-05-17T09:30:00Z"},{"$date":{"$numberLong":"-5"}}],"data":{"$binary":{"base64":"AQID","subType":"00"}},"token":{"$uuid":"0190b3a0-0000-7000-8000-000000000001"}}]',
  legacy:
    '{"_id":{"$oid":"65f000000000000000000001"},"n":3,"big":{"$numberLong":"9007199254740993"},"f":-Infinity,"price":1.1,"exact":"1.10","at":[{"$date":1715938200000},{"$date":"1969-12-31T23:59:59.995Z"}],"data":{"$binary":"AQID","$type":"00"},"token":{"$binary":"AZCzoAAAcACAAAAAAAAAAQ==","$type":"04"}}',
}
const document = {
  ...{ id: s.string, n: s.u8, big: s.i64, f: s.f64, price: s.f64, exact: s.string },
  ...{ at: s.vec(s.date), data: s.bytes, token: s.string },
}

for (const [form, text] of Object.entries(MONGO)) {
  test(`it reads MongoDB's ${form} JSON`, async (t) => {
    const store = await storeOf(t, document)
    await store.importJson(fileWith(t, text), { from: 'mongodb' })
    t.deepEqual(plain(store), [
      {
        ...{ id: '65f000000000000000000001', n: 3, big: 9007199254740993n, f: -Infinity, price: 1.1, exact: '1.10' },
        ...{ at: [moment, new Date(-5)], data: bytes(1, 2, 3), token: '0190b3a0-0000-7000-8000-000000000001' },
      },
    ])
  })
}

test("a malformed wrapper of MongoDB's names its field", async (t) => {
  const store = await storeOf(t, { n: s.vec(s.i64) })
  const file = fileWith(t, '{"_id":1,"n":[{"$numberLong":"1.5"}]}')
  t.like(await failsAsync(t, 'INVALID_VALUE', store.importJson(file, { from: 'mongodb' })), { path: 'n[0]' })
})

const DEXIE = readFileSync(new URL('samples/dexie.txt', import.meta.url), 'utf8')

test("Dexie's tables are found by the store's name or by at, and go in as one commit", async (t) => {
  const fields = { id: s.u32, name: s.string, born: s.option(s.date), tags: s.vec(s.string), photo: s.option(s.bytes) }
  class Friend extends Entity('Friends', fields) {}
  class Setting extends Entity('setting', { id: s.string, value: s.json }) {}
  const db = await openFor(t, { entities: [Friend, Setting] })
  const file = fileWith(t, DEXIE)
  const map = ({ id, value, ...rest }) => (typeof id === 'string' ? { id, value: value ?? rest } : undefined)
  t.is(await db.store(Friend).importJson(file, { from: 'dexie', alongWith: [[Setting, file, { at: 'kv', map }]] }), 4)
  t.deepEqual(plain(db.store(Friend)), [
    { id: 1, name: 'A', born: new Date(5), tags: ['a'], photo: bytes(1, 2, 3) },
    { id: 2, name: 'B', born: null, tags: [], photo: null },
  ])
  t.deepEqual(plain(db.store(Setting)), [
    { id: 'k1', value: { v: 1, d: '1970-01-01T00:00:00.001Z' } },
    { id: 'k2', value: 'plain' },
  ])
  const read = (text, at) => db.store(Setting).importJson(fileWith(t, text), { from: 'dexie', at })
  t.is(await read(DEXIE, 'empty'), 0)
  t.regex(await refusal(t, read(DEXIE)), /no table "setting". It has "friends", "kv", "odd", "empty". Give `at`/)
  t.regex(await refusal(t, read('{"posts":[]}')), /not an export of dexie/)
  t.regex(await refusal(t, read(DEXIE.slice(0, -5), 'empty')), /end of the input/)
})

test("Dexie's typed values come back as they were", async (t) => {
  const [store, rows] = [await storeOf(t, {}), []]
  await store.importJson(fileWith(t, DEXIE), { from: 'dexie', at: 'odd', map: (row) => void rows.push(row) })
  t.like(rows[0], { m: new Map([['a', new Date(1)]]), s: new Set([1, 2]), big: 2n ** 70n, nan: Number.NaN })
  t.like(rows[0], { ninf: -Infinity, u: undefined, ab: bytes(1, 2), f32: new Float32Array([1.5]) })
  t.like(rows[0], { 'a.b': new Date(2), '': new Date(3), 't~': new Date(4), nest: { l: [new Date(1), undefined] } })
  t.deepEqual(rows.slice(1), [
    { id: 2, a: { z: 1 }, b: { z: 1 }, v1: bytes(8, 7), v2: bytes(9, 8, 7, 6) },
    { id: 3, blob: bytes(1, 2) },
    { id: 4, $types: 'mine', d: new Date(1) },
    { id: 5, file: bytes(104, 105) },
  ])
})

test('sqlite3 -json has 0 and 1 for booleans, times in UTC, JSON as text, and an empty file for no rows', async (t) => {
  const store = await storeOf(t, { done: s.bool, at: s.date, big: s.i64, tags: s.vec(s.string), f: s.f64 })
  const text = `[{"id":1,"done":1,"at":"2024-05-17 09:30:00","big":9007199254740993,"tags":"[\\"a\\"]","f":1e999},
{"id":2,"done":0,"at":1715938200,"big":1,"tags":"[]","f":0.10000000000000000555}]\n`
  await store.importJson(fileWith(t, text), { from: 'sqlite' })
  t.deepEqual(plain(store), [
    { id: 1, done: true, at: moment, big: 9007199254740993n, tags: ['a'], f: Infinity },
    { id: 2, done: false, at: moment, big: 1n, tags: [], f: 0.1 },
  ])
  t.is(await store.importJson(fileWith(t, ''), { from: 'sqlite' }), 0)
})

test("the unit of SQLite's times is told by their size, and may not change within a column", async (t) => {
  const store = await storeOf(t, { a: s.date, b: s.date, c: s.option(s.date), data: s.option(s.bytes) })
  const read = (more) =>
    store.importJson(fileWith(t, `[{"id":1,"a":1715938200,"b":1715938200000,"c":2460447.8958333335}${more}]`), {
      from: 'sqlite',
    })
  await read('')
  t.like(store.get(1), { a: moment, b: moment, c: moment })
  t.regex(await refusal(t, read(',{"id":2,"a":0,"b":86400000}')), /at b: .*seconds, but earlier rows like milli/)
  t.regex(await refusal(t, read(',{"id":2,"a":0,"b":0,"data":"\\u00ff"}')), /at data: .*from-sqlite/)
})

test('at finds the records inside a document of any size, and the rest must be JSON too', async (t) => {
  const store = await storeOf(t, { at: s.date, any: s.json })
  const other = Array.from({ length: 20_000 }, (_, id) => ({ id, list: [[], {}, 'a"]', null, -1.5] }))
  const posts = [{ id: 1, at: moment, any: 'text' }]
  const text = JSON.stringify({ other, 'v1.0': [0, { posts: 1, blog: { posts } }], after: other }, null, 1)
  const read = (at, content = text) => store.importJson(fileWith(t, content), { at })
  t.is(await read('v1.0.1.blog.posts'), 1)
  t.deepEqual(plain(store), posts)
  t.regex(await refusal(t, read('posts')), /nothing at "posts". It has "other", "v1.0", "after"/)
  t.regex(await refusal(t, read('v1.0.1.posts')), /expected an array of records, got 1/)
  store.remove(1)
  t.regex(await refusal(t, read('v1.0.1.blog.posts', text.slice(0, -9))), /end of the input/)
  t.is(store.count(), 0)
})

test('map may return the shapes of JSON or the values that save takes, and skips with undefined', async (t) => {
  const pay = s.enum({ Cash: s.unit, Card: s.date })
  const store = await storeOf(t, { big: s.u64, days: s.map(s.u8, s.set(s.date)), pay: s.vec(pay), data: s.bytes })
  const row = {
    ...{ id: 1, big: 2n ** 64n - 1n, days: new Map([[7, new Set([moment])]]), data: bytes(1, 2) },
    pay: [
      { type: 'Cash', value: null },
      { type: 'Card', value: moment },
    ],
  }
  store.save(row)
  const file = fileWith(t, '')
  await store.exportJson(file)
  for (const map of [(record) => record, () => ({ ...row, extra: undefined })]) {
    store.remove(1)
    t.is(await store.importJson(file, { map }), 1)
    t.deepEqual(plain(store), [row])
  }
  t.is(await store.importJson(file, { map: () => undefined }), 0)
})

test('after skipped records, an error from the commit still names the right one', async (t) => {
  const store = await storeOf(t, {})
  const file = fileWith(t, [1, 0, 2, 3, 0, 0, 4, 2].map((id) => `{"id":${id}}`).join('\n\n'))
  const importing = store.importJson(file, { map: (record) => (record.id > 0 ? record : undefined) })
  t.like(await failsAsync(t, 'DUPLICATE_KEY', importing), { record: 8, line: 15 })
})

test('a map that throws or returns no object saves nothing', async (t) => {
  const store = await storeOf(t, {})
  const [file, mine] = [fileWith(t, '{"id":1}\n{"id":2}'), new Error('mine')]
  const failing = (record) => {
    if (record.id === 2) throw mine
    return record
  }
  await t.throwsAsync(store.importJson(file, { map: failing }), { is: mine })
  t.regex(await refusal(t, store.importJson(file, { map: () => null })), /map must return an object/)
  await failsAsync(t, 'ASYNC_TRANSACTION', store.importJson(file, { map: async (record) => record }))
  for (const options of [{ from: 'realm' }, { at: '' }, { map: {} }]) await refusal(t, store.importJson(file, options))
  t.is(store.count(), 0)
})

test("one document's collections may refer to each other", async (t) => {
  class User extends Entity('user', { id: s.u32 }) {}
  class Post extends Entity('post', { id: s.u32, by: s.u32 }) {}
  const db = await openFor(t, { entities: [User, Post], relations: [reference(Post, 'by', User)] })
  const file = fileWith(t, '{"posts":[{"id":1,"by":7}],"users":[{"id":7}]}')
  t.is(await db.store(Post).importJson(file, { at: 'posts', alongWith: [[User, file, { at: 'users' }]] }), 2)
})

const unnamed = [
  [NEDB, note, /`from: 'nedb'`/],
  ['{"_id":"a"}\n', {}, /`from: 'nedb'`/],
  [MONGO.canonical, document, /`from: 'mongodb'`/],
  [DEXIE, {}, /`from: 'dexie'`/],
  ['[{"id":1,"done":0}]', { done: s.bool }, /`from: 'sqlite'`/],
  ['[{"id":1,"at":"2024-05-17 09:30:00"}]', { at: s.date }, /`timeZone: 'utc'`.*`from: 'sqlite'`/],
  ['', {}, /`from: 'sqlite'`/],
  ['{\n  "posts": [\n    { "id": 1 }\n  ]\n}', {}, /`at: 'posts'`/],
]

for (const [at, [text, fields, advice]] of unnamed.entries()) {
  test(`without its option, the error for sample ${at} names ${advice}`, async (t) => {
    t.regex(await refusal(t, (await storeOf(t, fields)).importJson(fileWith(t, text))), advice)
  })
}

test.serial("another store's file that imports as plain JSON still does, with a warning", async (t) => {
  const store = await storeOf(t, { meta: s.json })
  const file = fileWith(t, '{"id":1,"meta":{"at":{"$$date":5}}}')
  await warnsOnce(t, 'PULKA_FOREIGN_JSON', /`from: 'nedb'`/, () => store.importJson(file))
  t.deepEqual(store.get(1).meta, { at: { $$date: 5 } })
  await store.exportJson(file)
  t.deepEqual(await warningsOf(() => store.importJson(file)), [])
})

const dexieWith = (row) => {
  const data = { tables: [{ name: 'item' }], data: [{ tableName: 'item', inbound: true, rows: [row] }] }
  return JSON.stringify({ formatName: 'dexie', formatVersion: 1, data })
}

test("Dexie's mapped classes are plain rows, and a File is its bytes", async (t) => {
  const store = await storeOf(t, { home: s.struct({ since: s.date }), scans: s.vec(s.bytes), view: s.bytes, n: s.u8 })
  const file = (stringContents) => ({ type: 'image/png', stringContents, name: 'a.png', lastModified: 5 })
  const view = { encoded: 'AQIDBA==', byteOffset: 1, byteLength: 2 }
  const $types = {
    ...{ '': 'userObject', home: 'userObject', 'home.since': 'date', view: 'dataview', n: 'NumberObject' },
    ...{ scans: 'filelist', 'scans.0': 'file', 'scans.1': 'file' },
  }
  const row = { id: 1, home: { since: 7 }, scans: [file('\uf789P\0\uf7ff'), file('\xff')], view, n: 3, $types }
  const read = (row, map) => store.importJson(fileWith(t, dexieWith(row)), { from: 'dexie', map })
  await read(row)
  t.deepEqual(plain(store), [
    { id: 1, home: { since: new Date(7) }, scans: [bytes(0x89, 80, 0, 255), bytes(255)], view: bytes(2, 3), n: 3 },
  ])
  await read(row, ({ scans: [{ name, type }], ...rest }) => {
    t.deepEqual([name, type, Object.keys(rest)], ['a.png', 'image/png', ['id', 'home', 'view', 'n']])
  })
  t.regex(await refusal(t, read({ ...row, scans: [file('€'), file('')] })), /at scans.*Dexie's form of "file"/)
})

test('a number whose unit or epoch is not plain becomes no date', async (t) => {
  const store = await storeOf(t, { at: s.date })
  const read = (times, options) => {
    const records = times.map((at, id) => `{"id":${id},"at":${at}}`)
    return store.importJson(fileWith(t, options.at ? `{"all":[${records}]}` : `[${records}]`), options)
  }
  const [sqlite, inner] = [{ from: 'sqlite' }, { at: 'all' }]
  for (const time of ['1715938200000000', '20240517093000', '202405170930', '20240517', '45429', '737631001']) {
    for (const options of [sqlite, inner]) t.regex(await refusal(t, read([0, time], options)), /could be/)
  }
  t.regex(await refusal(t, read(['1715938200000000000'], sqlite)), /or microseconds/)
  t.regex(await refusal(t, read([737631000.5, -1], sqlite)), /"at" could be .*Core Data/)
  t.regex(await refusal(t, read([1715938200000, 1715938200], inner)), /seconds/)
  for (const day of [45429.4, 20240517]) t.regex(await refusal(t, read([1715938200, day], sqlite)), /a mixture/)
  t.is(store.count(), 0)
  await read([737631000, 1715938200], sqlite)
  t.deepEqual(store.get(0).at, new Date('1993-05-17T09:30Z'))
  await read([Date.UTC(1970, 1, 3), Date.UTC(9999, 11, 31)], inner)
  t.deepEqual(store.get(1).at, new Date('9999-12-31'))
})

test.serial("SQLite's birthdays of the last century come in with a warning, unless they are Core Data's", async (t) => {
  const store = await storeOf(t, { at: s.date })
  const read = (records, map) => store.importJson(fileWith(t, JSON.stringify(records)), { from: 'sqlite', map })
  const days = ['1985-02-03T00:00Z', '1999-12-31T00:00+01:00'].map((day) => new Date(day))
  const records = days.map((day, id) => ({ id, at: day / 1000 }))
  await warnsOnce(t, 'PULKA_DOUBTFUL_DATE', /"at" are read as seconds since 1970.*Core Data/, () => read(records))
  t.deepEqual([store.get(0).at, store.get(1).at], days)
  const fromCoreData = read([{ Z_PK: 1, ZDAY: days[0] / 1000 }], ({ Z_PK, ZDAY }) => ({ id: Z_PK, at: ZDAY }))
  t.regex(await refusal(t, fromCoreData), /Core Data/)
  for (const at of [2024051709, 3924927001, 63851535001]) t.regex(await refusal(t, read([{ id: 1, at }])), /could be/)
})

test.serial(
  "in pulka's own form a number is milliseconds, with a warning where it looks like another unit",
  async (t) => {
    const store = await storeOf(t, { at: s.date })
    const file = fileWith(t, '[{"id":1,"at":1715938200000},{"id":2,"at":1715938200}]')
    await warnsOnce(t, 'PULKA_DOUBTFUL_DATE', /"at" of record 2 is 1970-01-20.*seconds/, () => store.importJson(file))
    t.deepEqual(store.get(2).at, new Date(1715938200))
  },
)
