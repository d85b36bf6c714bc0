import test from 'ava'
import { Entity, encode, open, reference, t as s } from 'pulka'
import { fails, failsAsync, folder, openFor } from '../support/database.js'
import { ids, rowsOf } from './support.js'

const named = (...names) => names.map((name) => ({ name }))
const names = (rows) => Array.from(rows, (row) => row.name)
const BOTH = [{}, { indexes: { byName: 'name' } }]

test('a natural field orders as people do, and ignores case and accents', async (t) => {
  for (const options of BOTH) {
    const rows = named('v10', 'Zod', 'Émile', 'v2', 'apple', 'EMILE', 'Øre')
    const { query } = await rowsOf(t, { name: s.string.collate('natural') }, rows, options)
    t.deepEqual(names(query.orderBy({ name: 'asc' })), ['apple', 'Émile', 'EMILE', 'Øre', 'v2', 'v10', 'Zod'])
    const found = (name) => ids(query.where({ name }))
    const wanted = ['emile', { gt: 'V2' }, { prefix: 'V1' }, { prefix: 'é' }, { suffix: 'LÉ' }, { contains: 'or' }]
    t.deepEqual(wanted.map(found), [[2, 5], [0, 1], [0], [2, 5], [2, 4, 5], [6]])
    t.deepEqual(query.where({ name: { lt: 'f' } }).groupBy(['name'], { n: 'count' }), [
      { name: 'apple', n: 1 },
      { name: 'Émile', n: 2 },
    ])
    t.is(query.max('name'), 'Zod')
    const lastFive = query.reverse().limit(5)
    for (const rows of [lastFive, lastFive.filter(() => true)]) t.is(rows.distinct('name')[1], 'EMILE')
  }
})

test('a caseless field ignores case and normalization, but not accents', async (t) => {
  for (const options of BOTH) {
    const rows = named('Café', 'CAFE\u0301', 'cafe', 'Straße', 'ΟΔΟΣ')
    const { query } = await rowsOf(t, { name: s.string.collate('caseless') }, rows, options)
    const wanted = ['café', { prefix: 'CAFE' }, { contains: 'É' }, 'STRASSE', { suffix: 'ος' }]
    t.deepEqual(
      wanted.map((name) => ids(query.where({ name }))),
      [[0, 1], [2], [0, 1], [3], [4]],
    )
  }
})

test('a collation governs an index that a query names', async (t) => {
  const fields = { name: s.option(s.string).collate('natural'), tags: s.vec(s.string).default([]).collate('natural') }
  const rows = [{ name: 'v10', tags: ['V10'] }, { name: 'V2', tags: ['v2', 'x'] }, { name: 'v1' }, {}]
  const indexes = { byName: 'name', byBoth: ['id', 'name'], byTag: { each: 'tags' } }
  const { query } = await rowsOf(t, fields, rows, { indexes })
  t.deepEqual(ids(query.orderBy('byName')), [3, 2, 1, 0])
  t.deepEqual(ids(query.where('byName', 'v2')), [1])
  t.deepEqual(ids(query.where('byName', { prefix: 'V1' })), [2, 0])
  t.deepEqual(
    [0, 1].map((id) => ids(query.where('byBoth', { prefix: [id, 'V1'] }))),
    [[0], []],
  )
  t.deepEqual(ids(query.where('byTag', { prefix: 'v1' })), [0])
})

test('a unique index refuses another spelling, and the stored spelling stays', async (t) => {
  const name = s.string.collate('caseless')
  const { store } = await rowsOf(t, { name }, named('Ada@X'), { indexes: { byName: { on: 'name', unique: true } } })
  t.is(fails(t, 'UNIQUE_VIOLATION', () => store.save({ id: 1, name: 'ada@x' })).value, 'ada@x')
  t.is(store.update(0, { name: 'ADA@X' }).name, 'ADA@X')
  t.deepEqual(encode(name, 'Ada'), encode(s.string, 'Ada'))
})

test('a collation that comes, changes or goes rebuilds the index and no row', async (t) => {
  const path = folder(t)
  async function orderUnder(name, other, unique = false) {
    const Row = Entity('row', { id: s.u32, other, name }, { indexes: { byName: { on: 'name', unique } } })
    const migrated = []
    const db = await open(path, { entities: [Row], onProgress: ({ store }) => store && migrated.push(store) })
    if (db.store(Row).count() === 0)
      db.store(Row).saveMany(['b10', 'B9', 'a', 'A'].map((name, id) => ({ id, name, other: '' })))
    t.deepEqual([migrated, (await db.verify()).problems], [[], []])
    const order = names(db.store(Row).query().orderBy('byName')).join()
    await db.close()
    return order
  }
  const [natural, caseless] = [s.string.collate('natural'), s.string.collate('caseless')]
  t.is(await orderUnder(s.string, s.string), 'A,B9,a,b10')
  t.is(await orderUnder(natural, s.string), 'a,A,B9,b10')
  t.is(await orderUnder(s.string, natural), 'A,B9,a,b10')
  await failsAsync(t, 'UNIQUE_VIOLATION', orderUnder(caseless, natural, true))
  t.is(await orderUnder(caseless, natural), 'a,A,b10,B9')
  t.is(await orderUnder(s.string, s.string, true), 'A,B9,a,b10')
})

test('a reference in a collated field still holds an exact key', async (t) => {
  const Maker = Entity('maker', { id: s.string })
  const Item = Entity('item', { id: s.u32, makerId: s.string.collate('caseless') })
  const db = await openFor(t, { entities: [Maker, Item], relations: [reference(Item, 'makerId', Maker)] })
  db.store(Maker).saveMany([{ id: 'A' }, { id: 'a' }])
  db.store(Item).saveMany([
    { id: 1, makerId: 'A' },
    { id: 2, makerId: 'a' },
  ])
  t.deepEqual(ids(db.related(Maker.ref('A'), Item)), [1])
  t.deepEqual(ids(db.store(Item).query().where({ makerId: 'A' })), [1, 2])
  t.deepEqual((await db.verify()).problems, [])
})

test('only a string that is no key takes a collation', (t) => {
  const natural = s.string.collate('natural')
  fails(t, 'INVALID_SCHEMA', () => Entity('row', { id: natural }))
  fails(t, 'INVALID_SCHEMA', () => Entity('row', { id: s.tuple(s.u32, natural) }))
  fails(t, 'INVALID_SCHEMA', () => s.u8.collate('natural'))
  fails(t, 'INVALID_SCHEMA', () => s.string.collate('nocase'))
})
