import test from 'ava'
import { Entity, reference, t as s } from 'pulka'
import { Account, Customer, clientOf, entities, ids, Line, Order, shop } from '../queries/support.js'
import { fails, failsAsync, openFor } from '../support/database.js'

const customerOf = (order) => order.reference('customerId', Customer)
const withName = (order) => ({ name: customerOf(order).field('name') })
const withOrders = (customer) => ({ orders: customer.referrers(Order, 'customerId').count() })
const column = (query, make) => Array.from(query.include((row) => ({ it: make(row) })).toArray(), ({ it }) => it)

test('a chain of relations reaches a field, an aggregate or rows, and is null where a relative is missing', async (t) => {
  const { db, orders } = await shop(t)
  const siblings = (order) => customerOf(order).referrers(Order, 'customerId')
  t.deepEqual(
    column(orders, (order) => customerOf(order).sibling(Account).field('balance')),
    [7n, null, 7n, null],
  )
  t.deepEqual(
    column(orders, (order) => customerOf(order).where({ country: 'Sweden' }).field('name')),
    [null, 'Bo', null, null],
  )
  t.deepEqual(
    column(orders, (order) => order.field('freight').dividedBy(siblings(order).sum('freight'))),
    [0.6, 1, 0.4, null],
  )
  t.deepEqual(
    column(orders, (order) => siblings(order).count()),
    [2, 1, 2, null],
  )
  t.deepEqual(
    column(orders, (order) => siblings(order).select('id')).map((rows) => rows && ids(rows)),
    [[1, 3], [2], [1, 3], null],
  )
  t.deepEqual(
    column(orders, (order) => order.children(Line).orderBy({ quantity: 'desc' }).first().field('quantity')),
    [5, null, 1, null],
  )
  const lines = db.store(Line).query()
  t.true(column(lines, (line) => customerOf(line.parent(Order))).every((one) => one instanceof Customer))
  t.deepEqual(ids(orders.whereHasNo((order) => customerOf(order).sibling(Account))), [2, 4])
})

test('later steps use a value like a field', async (t) => {
  const { db, orders } = await shop(t)
  const named = orders.include(withName).include((order) => ({ shown: order.field('name').orElse('?') }))
  t.deepEqual(ids(named.where({ OR: [{ name: null }, { name: { prefix: 'A' }, freight: 30 }] })), [1, 4])
  t.deepEqual(ids(named.orderBy({ name: 'desc', freight: 'asc' })), [2, 3, 1, 4])
  t.deepEqual(named.select('shown').first(), { name: 'Ada', shown: 'Ada' })
  t.deepEqual([named.distinct('name'), named.max('shown')], [[null, 'Ada', 'Bo'], 'Bo'])
  t.deepEqual(named.groupBy('shown', { freight: { sum: 'freight' }, known: { count: 'name' } }), [
    { shown: '?', freight: 20, known: 0 },
    { shown: 'Ada', freight: 50, known: 2 },
    { shown: 'Bo', freight: 10, known: 1 },
  ])
  t.is(named.where({ name: 'Ada' }).update({ note: 'seen' }), 2)
  t.deepEqual(ids(orders.where({ note: 'seen' })), [1, 3])
  t.notThrows(() => db.store(Order).save(named.first()))
  t.is(
    db
      .store(Customer)
      .query()
      .include(withOrders)
      .where({ orders: { gt: 1.5 } })
      .sum('orders'),
    2,
  )
})

test("a relative's field keeps its collation", async (t) => {
  class Maker extends Entity('maker', { id: s.u32, name: s.string.collate('natural') }) {}
  class Part extends Entity('part', { id: s.u32, maker: s.u32 }) {}
  const db = await openFor(t, { entities: [Maker, Part], relations: [reference(Part, 'maker', Maker)] })
  db.store(Maker).saveMany(['v10', 'Émile', 'V2', 'emile'].map((name, id) => ({ id, name })))
  db.store(Part).saveMany([0, 1, 2, 3].map((id) => ({ id, maker: id })))
  const parts = db
    .store(Part)
    .query()
    .include((part) => ({ name: part.reference('maker', Maker).field('name').orElse('') }))
  t.deepEqual(parts.distinct('name'), ['Émile', 'V2', 'v10'])
  t.deepEqual(ids(parts.orderBy({ name: 'asc' })), [1, 3, 2, 0])
  t.deepEqual(ids(parts.where({ name: 'EMILE' })), [1, 3])
})

test('after goes on from where a row was, though its relatives have changed since', async (t) => {
  const { db, orders } = await shop(t)
  const client = await clientOf(t, db, entities)
  const pagesOf = (owner) => owner.store(Customer).query().include(withOrders).orderBy({ orders: 'desc' })
  const [entity, row] = [pagesOf(db).first(), pagesOf(db).select('id').first()]
  orders.where({ customerId: 1 }).remove()
  for (const owner of [db, client]) {
    for (const last of [entity, row]) t.deepEqual(ids(await pagesOf(owner).after(last).toArray()), [2, 1])
    t.deepEqual(await pagesOf(owner).after(entity).after(Customer.ref(1)).toArray(), [])
  }
  t.deepEqual(ids(db.store(Customer).query().after(row).include(withOrders).orderBy({ orders: 'desc' })), [2, 1])
  t.regex(fails(t, 'INVALID_VALUE', () => pagesOf(db).after({ id: 1 }).first()).message, /needs a valid field "orders"/)
})

test('a loop that changes the value of its order still gives every row once', async (t) => {
  const { db, orders } = await shop(t)
  const more = Array.from({ length: 400 }, (_, at) => at + 10)
  db.store(Customer).saveMany(more.map((id) => ({ id, name: '', country: '' })))
  db.store(Order).saveMany(more.map((id) => ({ id, customerId: id, status: 'new', freight: 0 })))
  const seen = []
  for (const { id } of db.store(Customer).query().include(withOrders).orderBy({ orders: 'desc' })) {
    seen.push(id)
    orders.where({ customerId: id }).remove()
  }
  t.deepEqual(seen, [1, 2, ...more])
})

test('explain names a tested value, and reads each relative once', async (t) => {
  const { orders } = await shop(t)
  const { tested, examined, plan } = orders
    .include(withName)
    .where({ name: { suffix: 'a' }, freight: { gt: 0 } })
    .explain()
  t.deepEqual(tested, ['freight', 'name'])
  t.is(examined, 4 + 2)
  t.deepEqual(plan, ['order: the whole store', 'customer (relation 1): the relatives of each entity'])
})

test('a snapshot gives the values of its moment', async (t) => {
  const { db } = await shop(t)
  const snapshot = db.snapshot()
  db.store(Customer).update(1, { name: 'Zoe' })
  const namesIn = (owner) => owner.store(Order).query().include(withName).distinct('name')
  t.deepEqual(
    [namesIn(snapshot), namesIn(db)],
    [
      [null, 'Ada', 'Bo'],
      [null, 'Bo', 'Zoe'],
    ],
  )
  snapshot.close()
})

test('a client needs a grant for every store that a value reaches', async (t) => {
  const { db } = await shop(t)
  const client = await clientOf(t, db, entities, { read: [Order, Customer] })
  const orders = client.store(Order).query()
  t.is(await orders.include(withName).max('name'), 'Bo')
  const balance = (order) => customerOf(order).sibling(Account).field('balance')
  for (const make of [
    balance,
    (order) => order.value(1).plus(balance(order).orElse(0)),
    (order) => order.children(Line).count(),
  ]) {
    const query = orders.include((order) => ({ it: make(order) })).where({ it: 7 })
    await failsAsync(t, 'FORBIDDEN', query.count())
    await failsAsync(t, 'FORBIDDEN', query.async().explain())
  }
})

test('relatives that are no value, and a value of an outer entity, are refused', async (t) => {
  const { orders } = await shop(t)
  const mistakes = [
    [(order) => order.children(Line).field('quantity'), /needs one relative, and children\(\) is a list/],
    [(order) => order.value(1).plus(order.children(Line)), /expected a value, got relatives/],
    [(order) => order.children(Line).distinct('quantity').orElse([]), /expected a value, got relatives/],
    [(order) => order.children(Line).include(() => ({ own: order.field('id') })), /outer entity/],
    [
      (order) => order.children(Line).include((line) => ({ both: line.field('quantity').plus(order.field('id')) })),
      /outer entity/,
    ],
  ]
  for (const [make, message] of mistakes)
    t.regex(fails(t, 'INVALID_VALUE', () => column(orders, make)).message, message)
  fails(t, 'INVALID_VALUE', () => orders.include((order) => ({ one: customerOf(order) })).where({ one: null }))
  fails(t, 'INVALID_VALUE', () => orders.whereHas((order) => order.field('id')))
  fails(t, 'INVALID_VALUE', () => orders.whereHas((order) => order.children(Line).first().parent(Order)))
  const far = (order) =>
    Array.from({ length: 9 }).reduce((one) => customerOf(one).referrers(Order, 'customerId').first(), order)
  fails(t, 'LIMIT_EXCEEDED', () => column(orders, far))
})
