import test from 'ava'
import { t as s } from 'pulka'
import { fails, failsAsync } from '../support/database.js'
import { clientOf, entities, ids, Line, Order, rowsOf, shop } from './support.js'

test('null is a value for equality, meets no bound, and negations are exact', async (t) => {
  for (const options of [{}, { indexes: { by: 'word' } }]) {
    const { query } = await rowsOf(t, { word: s.option(s.string) }, [{}, { word: '' }, { word: 'b' }], options)
    const found = (word) => ids(query.where({ word }))
    t.deepEqual([null, { in: [null, 'b'] }, { not: null }, { not: 'b' }, { notIn: ['b'] }].map(found), [
      [0],
      [0, 2],
      [1, 2],
      [0, 1],
      [0, 1],
    ])
    t.deepEqual([{ lt: 'b' }, { prefix: '' }, { contains: '' }, { gte: null }].map(found), [[1], [1, 2], [1, 2], []])
    t.deepEqual(ids(query.where({ NOT: { word: { lt: 'b' } } })), [0, 2])
    t.deepEqual(
      [{}, { AND: [] }, { OR: [] }, { NOT: {} }].map((where) => query.where(where).count()),
      [3, 3, 0, 0],
    )
  }
})

test('a declared field wins over an operator of its name', async (t) => {
  const range = s.struct({ gt: s.u8, not: s.bool, AND: s.u8 })
  const rows = [1, 2].map((n) => ({ OR: n, toString: n, range: { gt: n, not: n === 1, AND: n } }))
  const { query } = await rowsOf(t, { OR: s.u8, toString: s.u8, range }, rows)
  for (const where of [
    { OR: 2 },
    { toString: 2 },
    { range: { gt: 2 } },
    { range: { not: false, AND: { gt: 1 } } },
    { NOT: { OR: 1 } },
  ]) {
    t.deepEqual(ids(query.where(where)), [1])
  }
  t.deepEqual(ids(query.where({ range: { equals: rows[0].range } })), [0])
})

test('every type can be compared, sorted and grouped, also through a client', async (t) => {
  const cases = [
    [s.json, { b: [1, 'x'], a: null }, { a: null, b: [2] }],
    [
      s.enum({ Cash: s.unit, Card: s.struct({ last: s.string }) }),
      { type: 'Cash', value: null },
      { type: 'Card', value: { last: '1' } },
    ],
    [s.map(s.string, s.u8), new Map([['a', 1]]), new Map([['a', 2]])],
    [s.set(s.u8), new Set([1]), new Set([1, 2])],
    [s.vec(s.unit), [null], [null, null]],
    [s.array(s.f32, 2), [0.5, 1], [0.5, 2]],
    [s.tuple(s.char, s.bool), ['z', true], ['é', false]],
    [s.bytes, Uint8Array.of(0), Uint8Array.of(0, 0)],
    [s.u128, 2n ** 127n, 2n ** 128n - 1n],
    [s.f64, Infinity, Number.NaN],
  ]
  for (const [value, low, high] of cases) {
    const { db, Row, query } = await rowsOf(t, { value }, [{ value: high }, { value: low }, { value: high }])
    for (const rows of [query, (await clientOf(t, db, [Row])).store(Row).query()]) {
      t.deepEqual(ids(await rows.where({ value: { equals: high } }).toArray()), [0, 2])
      t.deepEqual(ids(await rows.where({ value: { notIn: new Set([high]) } }).toArray()), [1])
      t.deepEqual(ids(await rows.orderBy({ value: 'asc' }).toArray()), [1, 0, 2])
      t.deepEqual(await rows.distinct('value'), [low, high])
    }
  }
})

test('an object in a json field needs equals, and the order of its members does not count', async (t) => {
  const { query } = await rowsOf(t, { data: s.json }, [{ data: { a: 1, b: 2 } }, { data: 'text' }, { data: null }])
  t.deepEqual(
    [{ equals: { b: 2, a: 1 } }, 'text', null].map((data) => ids(query.where({ data }))),
    [[0], [1], [2]],
  )
  t.regex(fails(t, 'INVALID_VALUE', () => query.where({ data: { a: 1 } })).message, /use equals/)
})

const MISTAKES = [
  [(q) => q.where({ frieght: 1 }), /no field "frieght"\. Did you mean "freight"\?/],
  [(q) => q.where({ or: [] }), /Did you mean "OR"/],
  [
    (q) => q.where({ OR: [{}, { note: { contain: 'a' } }] }),
    /at OR\[1\]\.note: there is no operator "contain"\. Did you mean "contains"/,
  ],
  [(q) => q.where({ freight: { $gte: 1 } }), /Did you mean "gte"/],
  [(q) => q.where({ freight: { contains: 1 } }), /contains does not apply to f64/],
  [(q) => q.where({ status: 'payed' }), /at status: expected one of "new"/],
  [(q) => q.where({ id: { in: [1, -1] } }), /at id\.in\[1\]/],
  [(q) => q.where({ id: { in: 1 } }), /expected an array/],
  [(q) => q.where({ OR: { id: 1 } }), /expected an array of conditions/],
  [(q) => q.where([{ id: 1 }]), /expected an object/],
  [(q) => q.where(undefined), /expected an object/],
  [(q) => q.where({ shippedAt: undefined }), /at shippedAt: it is undefined/],
  [(q) => q.where({ shippedAt: { lt: undefined } }), /undefined/],
  [(q) => q.where({ shippedAt: { in: [undefined] } }), /undefined/],
  [(q) => q.where({ NOT: undefined }), /undefined/],
  [(q) => q.where({ AND: [undefined] }), /undefined/],
  [(q) => q.orderBy({ fright: 'asc' }), /Did you mean "freight"/],
  [(q) => q.orderBy({ freight: 'down' }), /expected "asc" or "desc"/],
  [(q) => q.orderBy([{ freight: 'asc' }]), /an object, such as/],
  [(q) => q.orderBy('text'), /search index/],
  [(q) => q.search('byStatus', 'a'), /no search index/],
  [(q) => q.search('text', undefined), /a string/],
  [(q) => q.search('text', 'a', { match: 'some' }), /"all", "any", "phrase"/],
  [(q) => q.select('ID'), /Did you mean "id"/],
  [(q) => q.select(), /at least one/],
  [(q) => q.after({ freight: 1 }), /the key "id"/],
  [(q) => q.orderBy({ freight: 'asc' }).after({ id: 1 }), /needs a valid field "freight"/],
  [(q) => q.include((order) => ({ note: order.children(Line) })), /a field of that name/],
  [(q) => q.include((order) => order.children(Line)), /must be an object/],
  [(q) => q.include(() => ({ lines: 1 })), /must be a relation/],
  [(q) => q.include((order) => ({ lines: order.children(Line).where({ quantiy: 1 }) })), /Did you mean "quantity"/],
  [(q) => q.whereHas((order) => order.children(Line).count()), /expected a relation/],
  [(q) => q.whereHas(() => {}), /must be a relation/],
  [(q) => q.sum('note'), /is a number/],
  [(q) => q.max('stats'), /Did you mean "status"/],
  [(q) => q.groupBy(['status'], { status: 'count' }), /named like a field/],
  [(q) => q.groupBy(['status'], { all: { summ: 'freight' } }), /Did you mean "sum"/],
  [(q) => q.groupBy(['status'], { all: 'sum' }), /expected "count" or one aggregate/],
]

test('a mistake is INVALID_VALUE and names the nearest right word, on both sides', async (t) => {
  const { db, orders } = await shop(t)
  const remote = (await clientOf(t, db, entities)).store(Order).query()
  for (const [make, message] of MISTAKES) {
    for (const query of [orders, remote]) {
      t.regex((await failsAsync(t, 'INVALID_VALUE', async () => (await make(query)).toArray())).message, message)
    }
  }
  const { query } = await rowsOf(t, { at: s.struct({ x: s.option(s.u8) }) }, [])
  fails(t, 'INVALID_VALUE', () => query.where({ at: { equals: { x: undefined } } }))
})

test('a query within the limits runs, and one past them is refused, on both sides', async (t) => {
  const { db, orders } = await shop(t)
  const times = (length, make) => Array.from({ length }, (_, at) => make(at))
  const nested = (depth) => (depth === 1 ? { id: 1 } : { OR: [nested(depth - 1)] })
  const joined = (query, depth) =>
    depth === 0
      ? query
      : query.whereHas((row) => joined(depth % 2 === 0 ? row.children(Line) : row.parent(Order), depth - 1))
  const cases = [
    [32, (q, n) => q.where(nested(n))],
    [5000, (q, n) => q.where({ OR: times(n - 1, (id) => ({ id })), id: 1 })],
    [100_000, (q, n) => q.where({ id: { in: times(n, (id) => id) } })],
    [16, (q, n) => joined(q, n + (n % 2))],
    [
      256,
      (q, n) => q.include((order) => Object.fromEntries(times(n, (at) => [`m${at}`, order.children(Line).count()]))),
    ],
    [1000, (q, n) => q.search('text', times(n, (at) => `gift${at || ''}`).join(' '), { match: 'any', fuzzy: true })],
    [100_000, (q, n) => q.search('text', 'gift'.padEnd(n))],
  ]
  const [cycle, doubling] = [{}, times(30, () => 0).reduce((inner) => ({ AND: [inner, inner] }), {})]
  cycle.NOT = cycle
  for (const query of [orders, (await clientOf(t, db, entities)).store(Order).query()]) {
    for (const [most, make] of cases) {
      t.is((await make(query, most).toArray())[0].id, 1)
      await failsAsync(t, 'LIMIT_EXCEEDED', async () => make(query, most + 1).toArray())
    }
    for (const where of [cycle, doubling]) await failsAsync(t, 'LIMIT_EXCEEDED', async () => query.where(where).count())
  }
})

test('explain says what led, what was tested and whether it sorted', async (t) => {
  const rows = Array.from({ length: 5000 }, (_, id) => ({ group: id % 500, rank: (id * 7) % 5000, flag: id % 2 === 0 }))
  const fields = { group: s.u32, rank: s.u32, flag: s.bool }
  const { query } = await rowsOf(t, fields, rows, { indexes: { byGroup: 'group', byRank: 'rank' } })
  const plan = (explained) => Object.values(explained.explain()).slice(0, 6)
  t.deepEqual(plan(query.where({ flag: true })), [null, 'store', ['flag'], false, 5000, 2500])
  t.deepEqual(plan(query.where({ group: 4, flag: true })), ['byGroup', 'index', ['flag'], false, 10, 10])
  t.deepEqual(plan(query.where({ rank: { lt: 30 } })), ['byRank', 'index', [], true, 30, 30])
  t.deepEqual(plan(query.orderBy({ rank: 'desc' }).limit(5)), ['byRank', 'index', [], false, 5, 5])
  t.deepEqual(plan(query.where({ group: 4 }).orderBy({ rank: 'desc' })), ['byGroup', 'index', [], true, 10, 10])
  t.deepEqual(plan(query.where({ OR: [{ group: 4 }, { rank: 0 }] })), ['byGroup', 'index', [], true, 11, 11])
  t.deepEqual(plan(query.where({ id: { in: [3, 9] } })), [null, 'keys', [], false, 2, 2])
  t.like(
    query
      .where({ group: 4 })
      .filter((row) => row.id > 4)
      .explain(),
    { tested: ['filter'], rows: 9 },
  )
})

test('update and remove take the new steps', async (t) => {
  const { db, orders } = await shop(t)
  t.is(
    orders.where({ status: 'paid' }).orderBy({ freight: 'asc' }).limit(1).select('note').update({ status: 'sent' }),
    1,
  )
  t.is(db.store(Order).get(3).status, 'sent')
  const remote = (await clientOf(t, db, entities)).store(Order).query()
  t.is(await remote.whereHasNo((order) => order.children(Line)).remove(), 2)
  t.is(orders.search('text', 'urgent').remove(), 1)
  t.deepEqual(ids(orders), [3])
})
