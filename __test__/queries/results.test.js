import test from 'ava'
import { Entity, t as s } from 'pulka'
import { fails, failsAsync, openFor } from '../support/database.js'
import { Account, Customer, clientOf, entities, ids, Line, Order, rowsOf, shop, Tag } from './support.js'

const withRelatives = (query) =>
  query.include((order) => ({
    customer: order.reference('customerId', Customer).include((customer) => ({ account: customer.sibling(Account) })),
    lines: order.children(Line).orderBy({ quantity: 'desc' }).select('quantity'),
    tags: order.related(Tag, { name: 'topic' }),
    units: order.children(Line).sum('quantity'),
  }))

test('included members are entities, are enumerable, and are never stored', async (t) => {
  const { db } = await shop(t)
  for (const owner of [db, await clientOf(t, db, entities)]) {
    const store = owner.store(Order)
    const [first, , , last] = await withRelatives(store.query()).toArray()
    t.true(first instanceof Order && first.customer instanceof Customer && first.tags[0] instanceof Tag)
    t.deepEqual(Object.keys(first).slice(6), ['customer', 'lines', 'tags', 'units'])
    t.deepEqual([first.customer.account.balance, first.lines, first.units], [7n, [{ quantity: 5 }, { quantity: 2 }], 7])
    t.deepEqual([last.customer, last.lines, last.tags, last.units], [null, [], [], 0])

    first.freight++
    t.deepEqual(await store.save(first), db.store(Order).get(1))
    t.is(db.store(Order).get(1).freight, first.freight)
    await store.saveMany([last])
    await owner.store(Customer).save(first.customer)
    t.deepEqual(ids(await store.query().after(first).toArray()), [2, 3, 4])
    await failsAsync(t, 'INVALID_VALUE', async () => store.save({ ...first }))
    await failsAsync(t, 'INVALID_VALUE', async () => store.save(new Order({ ...first })))
    await failsAsync(t, 'INVALID_VALUE', async () => store.save(Object.assign(first, { stray: 1 })))
  }
})

test('a member may be named like a getter or like what every object has', async (t) => {
  const { orders } = await shop(t)
  const query = orders.include((order) => ({
    label: order.children(Line).count(),
    ['__proto__']: order.related(Tag).count(),
  }))
  for (const row of [query.first(), query.select('id').first(), [...query.select('id')][0]]) {
    t.deepEqual(Object.entries(row).slice(-2), [
      ['label', 2],
      ['__proto__', 1],
    ])
  }
})

test('a relation must be declared', async (t) => {
  const { orders } = await shop(t)
  fails(t, 'INVALID_SCHEMA', () => orders.whereHas((order) => order.reference('id', Customer)))
  fails(t, 'INVALID_SCHEMA', () => orders.whereHas((order) => order.sibling(Account)))
  fails(t, 'INVALID_SCHEMA', () => orders.include((order) => ({ up: order.parent(Line) })))
})

test("a renderer's grants cover every store that a query touches", async (t) => {
  const { db } = await shop(t)
  const client = await clientOf(t, db, entities, { read: [Customer], write: [Order] })
  const orders = client.store(Order).query()
  const reaching = [
    orders.include((order) => ({ lines: order.children(Line).count() })),
    orders.include((order) => ({
      by: order.reference('customerId', Customer).include((one) => ({ account: one.sibling(Account) })),
    })),
    orders.whereHas((order) => order.related(Tag)),
    orders.whereHasNo((order) => order.reference('customerId', Customer).whereHas((one) => one.sibling(Account))),
    orders.whereHas((order) => order.reference('customerId', Customer).relatedTo(Tag.ref('red'))),
  ]
  for (const query of reaching) {
    const watched = new Promise((resolve, onError) => query.watch(resolve, { onError }))
    const calls = [
      watched,
      query.toArray(),
      query.count(),
      query.sum('freight'),
      query.explain(),
      query.update({ note: '' }),
      query.remove(),
    ]
    await Promise.all(calls.map((call) => failsAsync(t, 'FORBIDDEN', call)))
  }
  await failsAsync(t, 'FORBIDDEN', client.store(Line).highlight('text', 'a', 'a'))
  t.is(await orders.whereHas((order) => order.reference('customerId', Customer)).count(), 3)
})

test('a result that multiplies is refused, and a condition that would is quick', async (t) => {
  const { db, orders } = await shop(t)
  db.store(Order).saveMany(
    Array.from({ length: 50 }, (_, at) => ({
      id: 10 + at,
      customerId: 1,
      status: 'new',
      freight: 0,
      note: ' '.repeat(50_000),
    })),
  )
  const around = (query, step, depth, last) => {
    if (depth === 0) return query.where(last)
    const wrap = (inner) => (step === 'include' ? { inner } : inner)
    return query[step]((order) =>
      wrap(
        order
          .reference('customerId', Customer)
          [step]((one) => wrap(around(one.referrers(Order, 'customerId'), step, depth - 1, last))),
      ),
    )
  }
  for (const query of [orders, (await clientOf(t, db, entities)).store(Order).query()]) {
    await failsAsync(t, 'LIMIT_EXCEEDED', async () => around(query, 'include', 8, {}).toArray())
    t.is(await around(query, 'whereHas', 8, { freight: -1 }).count(), 0)
  }
})

test('a watcher follows what a query includes and what it has', async (t) => {
  const { db } = await shop(t)
  const client = await clientOf(t, db, entities)
  const seen = [db, client].map((owner) => {
    const results = []
    const query = owner
      .store(Order)
      .query()
      .whereHas((order) => order.related(Tag))
    t.teardown(
      withRelatives(query).watch((rows) =>
        results.push(rows.map((row) => `${row.id} ${row.customer.account.balance}`).join()),
      ),
    )
    return results
  })
  const changes = [
    () => db.store(Account).save({ id: 1, balance: 8n }),
    () => db.store(Account).save({ id: 2, balance: 1n }),
    () => db.link(Order.ref(2), Tag.ref('red')),
  ]
  for (const change of [() => {}, ...changes]) {
    change()
    await new Promise(setImmediate)
    await client.flush()
    await client.flush()
  }
  for (const results of seen) t.deepEqual(results, ['1 7', '1 8', '1 8,2 1'])
})

test('select gives plain objects, which after takes', async (t) => {
  const { orders } = await shop(t)
  const pages = orders.orderBy({ freight: 'desc' }).select('freight', 'id').limit(2)
  t.deepEqual(pages.toArray(), [
    { freight: 30, id: 1 },
    { freight: 20, id: 3 },
  ])
  t.deepEqual(ids(pages.after(pages.toArray()[1])), [4, 2])
  t.deepEqual(ids(pages.after(Order.ref(3))), [4, 2])
  t.deepEqual(ids(pages.after({ id: 3, freight: 20, shippedAt: 'not a date', more: 1 })), [4, 2])
  t.deepEqual(
    orders
      .filter((order) => order.label === '#2')
      .select('status')
      .toArray(),
    [{ status: 'sent' }],
  )
})

test('an order by an index joins one by fields', async (t) => {
  const { orders } = await shop(t)
  t.deepEqual(ids(orders.orderBy('byStatus').orderBy({ freight: 'asc' })), [4, 3, 1, 2])
  t.deepEqual(ids(orders.orderBy({ freight: 'asc' }).orderBy('byStatus')), [2, 4, 3, 1])
  t.deepEqual(ids(orders.where('byStatus', { gte: 'paid' }).orderBy({ freight: 'asc' })), [2, 3, 1])
  t.deepEqual(ids(orders.where({ freight: { lte: 20 } }).where('byStatus', {})), [4, 3, 2])
})

test('a loop over a sorted result sees its own writes, and gives no entity twice', async (t) => {
  for (const options of [{}, { indexes: { by: 'rank' } }]) {
    const { store, query } = await rowsOf(
      t,
      { rank: s.u32 },
      Array.from({ length: 600 }, (_, id) => ({ rank: 600 - id })),
      options,
    )
    const seen = []
    for (const row of query.where({ rank: { gt: 0 } }).orderBy({ rank: 'asc' })) {
      seen.push(row.id)
      store.update(row.id, { rank: row.rank + 1000 })
      if (row.id % 3 === 2) store.remove(row.id - 1)
      if (row.id % 3 === 2) store.update(row.id - 2, { rank: row.id % 2 === 0 ? 0 : 602 - row.id })
    }
    t.deepEqual(
      seen,
      Array.from({ length: 600 }, (_, at) => 599 - at).filter((id) => id % 3 === 2 || id % 6 === 3),
    )
  }
})

test('integer sums are exact, or fail', async (t) => {
  const [most, least] = [2n ** 128n - 1n, -(2n ** 127n)]
  const row = { u: most, i: least, wide: 2n ** 63n - 1n, small: 2 ** 32 - 1, float: 0.1 }
  const fields = { u: s.u128, i: s.i128, wide: s.option(s.i64), small: s.u32, float: s.f64 }
  const { query } = await rowsOf(t, fields, Array(10).fill(row))
  t.deepEqual(
    Object.keys(fields).map((field) => query.sum(field)),
    [10n * most, 10n * least, 10n * row.wide, 10 * row.small, 1],
  )
  t.deepEqual([query.avg('u'), query.avg('i')], [Number(most), Number(least)])
  const none = query.limit(0)
  t.deepEqual(
    [none.sum('u'), none.sum('small'), none.avg('small'), none.min('wide'), none.max('wide')],
    [0n, 0, null, null, null],
  )
  t.deepEqual([none.distinct('small'), none.groupBy(['small'], { rows: 'count' })], [[], []])
})

test('a sum that a number cannot hold is refused', async (t) => {
  const Row = Entity('row', { id: s.u32 })
  const store = (await openFor(t, { entities: [Row], layout: 'packed' })).store(Row)
  const count = 2 ** 21 + 1024
  for (let from = 0; from < count; from += 2 ** 16) {
    store.saveMany(
      Array.from({ length: Math.min(2 ** 16, count - from) }, (_, at) => ({ id: 2 ** 32 - count + from + at })),
    )
  }
  const exact = (BigInt(count) * (2n ** 33n - BigInt(count) - 1n)) / 2n
  t.is(fails(t, 'LIMIT_EXCEEDED', () => store.query().sum('id')).sum, exact)
})
