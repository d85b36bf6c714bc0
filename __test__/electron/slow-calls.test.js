// The calls of a client, other than reading a query, whose time grows with the data.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import test from 'ava'
import { t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { FORMS } from '../support/forms.js'
import { clientOf, filled, ROWS, Sale, Shop, until } from './sales.js'

const LOG = { key: s.u32, value: s.u32 }
const MANY = 6000
const upTo = (length, make) => Array.from({ length }, (_, at) => make(at))

/** The first shop has many links and many sales that cascade, and the tree has many entries. */
async function crowded(t) {
  const db = await filled(t, {}, MANY)
  db.transaction(() => {
    db.store(Sale).query().update({ seller: 0 })
    for (let id = 0; id < 1000; id++) db.link(Shop.ref(0), Sale.ref(id), { name: `link ${id % 3}` })
    db.link(Shop.ref(0), db.store(Shop).save({ id: 1, name: 'second' }), { onDelete: 'error' })
    db.tree('log', LOG).applyBatch(upTo(MANY, (key) => ({ type: 'insert', key, value: 1 })))
  })
  return db
}

const SLOW_READS = {
  range: [async (from) => [...(await from.tree('log', LOG).range({ gt: 5, reverse: true, limit: MANY - 10 }))]],
  links: [(from) => from.links(Shop.ref(0)), (db) => db.unlink(Shop.ref(0), Sale.ref(7))],
  planRemoval: [(from) => from.planRemoval(Shop.ref(0)), (db) => db.store(Sale).update(2000, { seller: null })],
  explain: [
    async (from) => (await from.store(Sale).query().where({ shop: 3 }).explain()).rows,
    (db) => db.store(Sale).update(1, { shop: 3 }),
  ],
}

for (const [name, [read, change = (db) => db.tree('log', LOG).remove(100)]] of Object.entries(SLOW_READS)) {
  test(`a large ${name} leaves the thread, as a call and in a live result`, async (t) => {
    const db = await crowded(t)
    const { client, replies, rest } = await clientOf(db)
    const [called, expected] = [read(client), await read(db)]
    t.is(replies.length, 0)
    t.deepEqual(await called, expected)
    const live = client.live(read)
    t.teardown(live.subscribe(() => {}))
    const first = await until(live, () => true)
    t.deepEqual(first, expected)
    await client.flush()
    await rest()
    change(db)
    const flushed = client.flush()
    await Promise.resolve()
    t.is(replies.length, 0)
    t.deepEqual(await until(live, (result) => result !== first), await read(db))
    await flushed
  })
}

test('a small range, a count and a few links are answered in place', async (t) => {
  const db = await crowded(t)
  const reads = [
    async (from) => [...(await from.tree('log', LOG).range({ gte: 7, limit: 3 }))],
    async (from) => [...(await from.tree('log', LOG).range({ limit: 0 }))],
    (from) => from.tree('log', LOG).count(),
    (from) => from.links(Sale.ref(7)),
  ]
  for (const read of reads) {
    const { client, replies } = await clientOf(db)
    const called = read(client)
    t.is(replies.length, 1)
    t.deepEqual(await called, await read(db))
  }
})

test('many expired entries are passed over off the thread', async (t) => {
  const db = await filled(t, {}, 0)
  db.tree('log', { ...LOG, expire: { after: 1 } }).applyBatch(upTo(MANY, (key) => ({ type: 'insert', key, value: 1 })))
  db.tree('log', LOG).insert(MANY, 2)
  await sleep(5)
  const reads = [
    [(log) => log.count(), 1],
    [(log) => log.first(), [MANY, 2]],
    [(log) => log.expired(), upTo(MANY, Number)],
  ]
  for (const [read, expected] of reads) {
    const { client, replies } = await clientOf(db)
    const called = read(client.tree('log', LOG))
    t.is(replies.length, 0)
    t.deepEqual(await called, expected)
  }
})

test('many links and a large plan keep to the grants', async (t) => {
  const { client } = await clientOf(await crowded(t), { read: [Shop] })
  t.deepEqual(
    (await client.links(Shop.ref(0))).map(({ to }) => to),
    [{ store: 'shop', key: 1 }],
  )
  await t.throwsAsync(client.planRemoval(Shop.ref(0)), { code: 'FORBIDDEN', message: /^(?!.*sale)/ })
})

async function watchedSales(t) {
  const examined = []
  const onSlowQuery = ({ explanation, from }) => from === 'client' && examined.push(explanation.examined)
  return [await filled(t, { slowQueryMs: 0, onSlowQuery }), examined]
}

test("the slow search of a query's update or remove runs once, off the thread, and later calls wait for it", async (t) => {
  const [db, examined] = await watchedSales(t)
  const { client, sales, replies } = await clientOf(db)
  db.store(Sale).update(5, { cents: 7 })
  const calls = [
    client.batch((batch) => batch.store(Shop).saveNext({ name: 'first of all' })),
    sales.query().where({ cents: 7 }).update({ shop: 99 }),
    sales.get(5),
    sales.query().where({ shop: 99 }).remove(),
  ]
  t.is(replies.length, 1)
  db.store(Sale).update(6, { cents: 7 })
  const [, updated, sale, removed] = await Promise.all(calls)
  t.deepEqual([updated, sale.shop, removed, db.store(Sale).count()], [2, 99, 2, ROWS - 2])
  t.is(examined.filter((rows) => rows > 100).length, 2)
})

test('a search that later writes keep outdating is made in the end', async (t) => {
  const db = await filled(t)
  const { sales } = await clientOf(db)
  let removed
  sales
    .query()
    .orderBy({ cents: 'desc' })
    .offset(1)
    .limit(1)
    .remove()
    .then((count) => (removed = count))
  for (let cents = 2; removed === undefined; cents++) {
    db.store(Sale).update(0, { cents })
    await nextTurn()
  }
  t.deepEqual([removed, db.store(Sale).has(0), db.store(Sale).has(1)], [1, true, false])
})

test('a row that an unlink lets into the result during the search is taken too', async (t) => {
  const db = await filled(t, {}, MANY)
  const { sales } = await clientOf(db)
  db.link(db.store(Sale).update(1, { cents: 2 }), Shop.ref(0))
  const removed = sales
    .query()
    .where({ cents: 2 })
    .whereHasNo((sale) => sale.related(Shop))
    .remove()
  db.unlink(Sale.ref(1), Shop.ref(0))
  t.is(await removed, 1)
})

const SEARCHES = [
  (all) => all.include((sale) => ({ seat: sale.reference('seller', Shop).field('name') })).where({ seat: 'open' }),
  (all) =>
    all
      .include((sale) => ({ net: sale.field('cents').minus(sale.field('id')) }))
      .orderBy({ net: 'desc' })
      .limit(2),
  (all) => all.where({ cents: { gt: 900 } }),
  (all) => all.orderBy({ cents: 'desc' }).limit(3),
  (all) => all.where({ cents: { gt: 1 } }).limit(50),
  (all) => all.orderBy({ cents: 'desc' }).offset(2).limit(2),
  (all) => all.orderBy({ cents: 'desc' }).after(Sale.ref(100)).limit(2),
  (all) => all.where({ cents: { gt: 1 } }).whereHasNo((sale) => sale.reference('seller', Shop).where({ name: 'shut' })),
  (all) => all.where({ cents: { gt: 1 } }).whereHasNo((sale) => sale.related(Shop, { name: 'kept' })),
]

for (const [seed, [form, options]] of Object.entries(FORMS).entries()) {
  test(`a write takes the rows that its query gives at its commit, whatever is written during the search: ${form}`, async (t) => {
    const [db, { below }] = [await filled(t, options, MANY), seeded(seed)]
    const [{ sales, replies }, own] = [await clientOf(db), db.store(Sale)]
    const writes = [
      () => own.save({ id: below(12), shop: 0, cents: below(1200), seller: below(2) ? 0 : null }),
      () => own.update(below(12), { cents: below(1200) }),
      () => own.update(100, { cents: below(1200) }),
      () => own.remove(below(12)),
      () => db.store(Shop).save({ id: 0, name: below(2) ? 'shut' : 'open' }),
      () =>
        [own.get(below(12))].map(
          (sale) => sale && db[below(2) ? 'link' : 'unlink'](sale, Shop.ref(0), { name: 'kept' }),
        ),
    ]
    const write = () => writes[below(writes.length)]()
    for (let round = 0; round < 72; round++) {
      const [search, shop] = [SEARCHES[round % SEARCHES.length], 100 + round]
      for (let left = 4; left > 0; left--) write()
      let expected = search(own.query()).toArray()
      replies.length = 0
      const updated = search(sales.query()).update({ shop })
      if (replies.length === 0) {
        for (let left = below(4); left > 0; left--) write()
        expected = search(own.query()).toArray()
      }
      t.is(await updated, expected.length, `round ${round}`)
      const ids = own.query().where({ shop }).distinct('id')
      t.deepEqual(
        ids,
        expected.map(({ id }) => id).sort((a, b) => a - b),
        `round ${round}`,
      )
    }
  })
}
