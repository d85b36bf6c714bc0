import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { children, decode, Entity, encode, encodeKey, open, t as types } from 'pulka'
import { pulka } from '../cli/support.js'
import { fails, failsAsync, folder, openFor } from '../support/database.js'

const MAX = Number.MAX_SAFE_INTEGER
const EDGES = [-MAX, -(2 ** 32), -1, 0, 1, 2 ** 31, 2 ** 32, MAX]
const Row = Entity('row', { id: types.int, n: types.option(types.int) }, { indexes: { byN: 'n' } })
const Part = Entity('part', { row: types.int, no: types.int }, { key: ['row', 'no'] })
const ids = (rows) => rows.map(({ id }) => id)

test('an int has the bytes of an i64, as a value and as a key, and reads as a number', (t) => {
  for (const n of EDGES) {
    t.deepEqual(encode(types.int, n), encode(types.i64, n))
    t.deepEqual(encodeKey(types.int, n), encodeKey(types.i64, n))
    t.is(decode(types.int, encode(types.int, n)), n)
  }
})

test('what is no safe integer is refused', (t) => {
  for (const n of [2 ** 53, -(2 ** 53), 0.5, Number.NaN, 1n, '1']) fails(t, 'INVALID_VALUE', () => encode(types.int, n))
  fails(t, 'CORRUPT', () => decode(types.int, encode(types.i64, 2n ** 53n)))
})

test('saveNext counts from 1, above every key that the store has held', async (t) => {
  const rows = (await openFor(t, { entities: [Row] })).store(Row)
  rows.save({ id: -7 })
  t.deepEqual(ids([rows.saveNext({}), rows.saveNext({})]), [1, 2])
  rows.save({ id: 2 ** 40 })
  rows.remove(2 ** 40)
  t.is(rows.saveNext({}).id, 2 ** 40 + 1)
  fails(t, 'DUPLICATE_KEY', () => rows.insert({ id: -7 }))
  rows.save({ id: MAX })
  fails(t, 'LIMIT_EXCEEDED', () => rows.saveNext({}))
})

test('saveChild and adopt number an int', async (t) => {
  const db = await openFor(t, { entities: [Row, Part], relations: [children(Row, Part)] })
  const [first, second] = [{}, {}].map((fields) => db.store(Row).saveNext(fields))
  const part = db.saveChild(first, Part, {})
  t.deepEqual(
    [{ ...part }, { ...db.adopt(second, part) }],
    [
      { row: 1, no: 1 },
      { row: 2, no: 2 },
    ],
  )
})

test('ints sort, compare and add up as numbers', async (t) => {
  const db = await openFor(t, { entities: [Row] })
  db.store(Row).saveMany(EDGES.map((id) => ({ id, n: 0 - id })))
  const all = db.store(Row).query()
  t.deepEqual(ids(all.toArray()), EDGES)
  t.deepEqual(ids(all.orderBy({ n: 'desc' }).toArray()), EDGES)
  t.deepEqual(ids(all.where({ n: { gt: 1 } }).toArray()), [-MAX, -(2 ** 32)])
  t.deepEqual([all.sum('id'), all.min('n'), all.avg('id')], [2 ** 31, -MAX, 2 ** 28])
  fails(t, 'LIMIT_EXCEEDED', () => all.where({ id: { gt: 0 } }).sum('id'))
  t.deepEqual(await db.verify(), { ok: true, problems: [] })
})

test('ints go through JSON and CSV, and the command line prints their types', async (t) => {
  const [path, files] = [folder(t), folder(t)]
  const db = await open(path, { entities: [Row] })
  const rows = db.store(Row)
  for (const kind of ['Json', 'Csv']) {
    rows.saveMany(EDGES.map((id) => ({ id, n: id })))
    await rows[`export${kind}`](join(files, kind))
    rows.query().remove()
    await rows[`import${kind}`](join(files, kind))
    t.deepEqual(
      rows.all().map(({ n }) => n),
      EDGES,
    )
  }
  writeFileSync(join(files, 'large'), '[{"id":9007199254740993}]')
  await t.throwsAsync(rows.importJson(join(files, 'large')), { message: /integer/ })
  await db.close()
  t.regex((await pulka('schema', path, '--format', 'rust')).out, /pub id: i64/)
  t.regex((await pulka('schema', path)).out, /id: t\.int/)
})

test('a small integer widens to an int, and an int to an i64, with no migration', async (t) => {
  const path = folder(t)
  const release = async (type, use) => {
    const Counted = Entity('counted', { id: types.u32, n: type })
    const db = await open(path, { entities: [Counted] })
    use(db.store(Counted))
    await db.close()
  }
  await release(types.i32, (store) => store.save({ id: 1, n: -5 }))
  await release(types.int, (store) => t.is(store.get(1).n, -5))
  await release(types.i64, (store) => t.is(store.get(1).n, -5n))
  await failsAsync(t, 'SCHEMA_MISMATCH', release(types.int, t.fail))
})
