import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { fails, failsAsync, folder, openFor } from '../support/database.js'
import { endless, KNOTS, Knot } from './endless.js'
import { Customer, ids, Line, Order, rowsOf, shop } from './support.js'

test('every reading end gives as a promise what it gives at once', async (t) => {
  const { orders } = await shop(t)
  const ends = [
    ['toArray'],
    ['first'],
    ['count'],
    ['sum', 'freight'],
    ['avg', 'freight'],
    ['min', 'shippedAt'],
    ['max', 'note'],
    ['distinct', 'status'],
    ['groupBy', 'status', { orders: 'count', freight: { sum: 'freight' } }],
  ]
  const queries = [
    orders,
    orders.where({ freight: 999 }),
    orders.search('text', 'gift').offset(1),
    orders.select('note').include((order) => ({ lines: order.children(Line) })),
  ]
  for (const query of queries) {
    for (const [end, ...args] of ends) {
      const later = query.async()[end](...args)
      t.true(later instanceof Promise)
      t.deepEqual(await later, query[end](...args), end)
    }
    t.deepEqual({ ...(await query.async().explain()), ms: 0 }, { ...query.explain(), ms: 0 })
  }
  t.is((await orders.async().first()).label, '#1')
})

test('an async query reads the last commit as of its call', async (t) => {
  const { db, orders } = await shop(t)
  const counts = []
  for (let id = 5; id < 105; id++) {
    counts.push(
      orders
        .where({ freight: { gte: 0 } })
        .async()
        .count(),
    )
    db.store(Order).save({ id, status: 'new', freight: 1 })
  }
  t.deepEqual(
    await Promise.all(counts),
    counts.map((_, at) => 4 + at),
  )
})

test('an async query does not see an open transaction', async (t) => {
  const { db, orders } = await shop(t)
  const [inside] = db.transaction(() => {
    db.store(Order).remove(4)
    return [orders.async().toArray()]
  })
  t.deepEqual(ids(await inside), [1, 2, 3, 4])
})

test("a snapshot's async query reads the snapshot, even if that closes meanwhile", async (t) => {
  const { db } = await shop(t)
  const snapshot = db.snapshot()
  db.store(Order).remove(4)
  const query = snapshot.store(Order).query().async()
  const rows = query.toArray()
  snapshot.close()
  t.deepEqual(ids(await rows), [1, 2, 3, 4])
  await failsAsync(t, 'CLOSED', query.count())
})

test('a live result follows what its async query has read', async (t) => {
  const { db, orders } = await shop(t)
  const live = db.live(() => ({ count: orders.where({ status: 'new' }).async().count() }))
  const changed = new Promise((resolve) => t.teardown(live.subscribe(resolve)))
  const before = live.getSnapshot().count
  // Before the query's reads are known.
  db.store(Order).save({ id: 5, status: 'new', freight: 1 })
  t.is(await before, 1)
  await changed
  await new Promise(setImmediate)
  t.is(await live.getSnapshot().count, 2)
})

test('mistakes are refused', async (t) => {
  const { orders } = await shop(t)
  const filtered = orders.filter(() => t.fail()).async()
  for (const end of ['toArray', 'first', 'count', 'explain']) await failsAsync(t, 'INVALID_VALUE', filtered[end]())
  await failsAsync(t, 'INVALID_VALUE', orders.async().sum('note'))
  await failsAsync(t, 'NOT_FOUND', orders.orderBy({ freight: 'asc' }).after(Order.ref(99)).async().toArray())
  for (const options of [{ signal: true }, { timeout: 1 }, 5]) fails(t, 'INVALID_VALUE', () => orders.async(options))
  t.regex(fails(t, 'INVALID_VALUE', () => orders.async().limit(1)).message, /before async/)
})

test('an abort rejects with its reason, and frees the threads', async (t) => {
  const db = await openFor(t, KNOTS)
  const query = endless(db)
  const [controller, reason] = [new AbortController(), new Error('No longer wanted')]
  const { signal } = controller
  const runs = Array.from({ length: 20 }, () => query.async({ signal }).toArray())
  await new Promise((resolve) => setTimeout(resolve, 20))
  controller.abort(reason)
  await Promise.all(runs.map((run) => t.throwsAsync(run, { is: reason })))
  await t.throwsAsync(query.async({ signal }).count(), { is: reason })
  t.is(await db.store(Knot).query().limit(3).async().count(), 3)
})

test('a close rejects the queries that are queued or running, and loses no write', async (t) => {
  const path = folder(t)
  const db = await open(path, KNOTS)
  const query = endless(db).async()
  const runs = Array.from({ length: 10 }, () => failsAsync(t, 'CLOSED', query.toArray()))
  await new Promise((resolve) => setTimeout(resolve, 20))
  db.store(Knot).save({ id: 1e6, rope: 0 })
  await db.close()
  await Promise.all([...runs, failsAsync(t, 'CLOSED', query.count())])
  const again = await open(path, KNOTS)
  t.teardown(() => again.close())
  t.true(again.store(Knot).has(1e6))
})

test("a close leaves another open's queries alone", async (t) => {
  const path = folder(t)
  const [first, second] = [await open(path, KNOTS), await open(path, KNOTS)]
  t.teardown(() => second.close())
  const stopped = failsAsync(t, 'CLOSED', endless(first).async().toArray())
  const kept = second
    .store(Knot)
    .query()
    .where({ id: { lt: 7 } })
    .async()
    .count()
  await first.close()
  await stopped
  t.is(await kept, 7)
})

test('a large result is decoded over many turns of the event loop, and an abort ends that', async (t) => {
  let onRow = () => {}
  class Row extends Entity('row', { id: s.u32, text: s.string }) {}
  const db = await openFor(t, { entities: [Row] })
  db.store(Row).saveMany(Array.from({ length: 60_000 }, (_, id) => ({ id, text: `row ${id}`.repeat(4) })))
  class Watched extends Row {
    seen = onRow()
  }
  let [turn, isOver] = [0, false]
  const count = () => isOver || setImmediate(count, turn++)
  count()
  t.teardown(() => {
    isOver = true
  })
  onRow = () => turn
  const rows = await db.store(Watched).query().async().toArray()
  t.deepEqual(ids(rows), ids(db.store(Row).query()))
  t.true(new Set(rows.map((row) => row.seen)).size > 1)

  const controller = new AbortController()
  let decoded = 0
  onRow = () => ++decoded === 100 && controller.abort()
  await t.throwsAsync(db.store(Watched).query().async({ signal: controller.signal }).toArray(), { any: true })
  t.true(decoded >= 100 && decoded < rows.length)
})

test('a large sort gives the same order, and a small query overtakes its decoding', async (t) => {
  const rows = Array.from({ length: 50_000 }, (_, id) => ({ rank: (id * 7919) % 1000 }))
  const { db, Row, query } = await rowsOf(t, { rank: s.u32 }, rows)
  let [small, decoded] = [undefined, 0]
  class Slow extends Row {
    // Decoding stays slow until the small query has been answered.
    number = this.count()
    count() {
      small ??= query
        .limit(1)
        .async()
        .count()
        .then(() => {
          small.decoded = decoded
        })
      if (small.decoded === undefined) for (const end = performance.now() + 0.05; performance.now() < end; );
      return decoded++
    }
  }
  const sorted = await db.store(Slow).query().orderBy({ rank: 'desc' }).reverse().async().toArray()
  t.true(small.decoded < rows.length)
  t.is(ids(sorted).join(), ids(query.orderBy({ rank: 'desc' }).reverse().toArray()).join())
})

test('large members are decoded as they are at once, and their entities can be saved', async (t) => {
  const { db } = await shop(t)
  db.store(Order).saveMany(
    Array.from({ length: 3000 }, (_, at) => ({ id: at + 9, customerId: 1, status: 'new', freight: at })),
  )
  const query = db
    .store(Customer)
    .query()
    .include((customer) => {
      const orders = customer.referrers(Order, 'customerId')
      return {
        orders: orders.select('id').include((order) => ({ owner: order.reference('customerId', Customer) })),
        groups: orders.groupBy('freight', { rows: 'count' }),
        count: orders.count(),
      }
    })
  t.deepEqual(await query.async().toArray(), query.toArray())
  const first = await query.async().first()
  t.deepEqual(first, query.first())
  t.notThrows(() => db.store(Customer).save(first))
})
