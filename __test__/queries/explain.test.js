import { setImmediate } from 'node:timers/promises'
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { failsAsync, folder, openFor } from '../support/database.js'
import { warningsOf } from '../support/warnings.js'
import { underEveryPlan } from './plans.js'
import { Customer, Line, Order, rowsOf, shop, Tag } from './support.js'

test('explain counts what members and whereHas examine', async (t) => {
  const { db, orders } = await shop(t)
  t.is(orders.explain().examined, 4)
  t.like(orders.include((order) => ({ lines: order.children(Line).count() })).explain(), {
    examined: 4 + 3,
    rows: 4,
    plan: ['order: the whole store', 'line (relation 1): the relatives of each entity'],
  })
  const nested = db
    .store(Customer)
    .query()
    .include((it) => ({
      orders: it.referrers(Order, 'customerId').include((order) => ({ lines: order.children(Line) })),
    }))
  t.is(nested.explain().examined, 2 + 3 + 3)
  const without = orders.whereHasNo((order) => order.children(Line).where({ quantity: { gt: 100 } }))
  t.like(without.explain(), { examined: 4 + 3, rows: 4 })
  t.like(orders.offset(3).explain(), { examined: 4, rows: 1 })
  t.true(orders.explain().ms > 0)
})

test('explain leaves out the queries that a filter runs', async (t) => {
  const { db, orders } = await shop(t)
  const query = orders.filter((order) => db.children(order, Line).length > 0)
  t.like(query.explain(), { examined: 4, rows: query.count(), plan: orders.explain().plan })
  t.is(query.explain().plan.length, 1)
})

/** The different explanations that a query has under its plans, but for their numbers. */
function plansOf(query) {
  const plans = new Set()
  underEveryPlan(() => plans.add(query.explain().plan.join('; ')))
  return [...plans].sort()
}

test('explain tells apart plans that end with the same index', async (t) => {
  const rows = Array.from({ length: 100 }, (_, id) => ({ a: id % 5, b: id % 4 }))
  const { query } = await rowsOf(t, { a: s.u32, b: s.u32 }, rows, { indexes: { byA: 'a', byB: 'b' } })
  const [a, b, all] = ['one value of the index byA', 'one value of the index byB', 'the whole store']
  const expected = [
    a,
    b,
    all,
    ...[
      [a, b],
      [b, a],
      [all, a],
      [all, b],
    ].map((two) => `${two.join(', then ')}, sorted`),
  ]
  t.deepEqual(plansOf(query.where({ a: 1, b: 1 })), expected.map((line) => `row: ${line}`).sort())
})

test('explain tells apart two relations that could lead, and the plans of a member', async (t) => {
  const { db, orders } = await shop(t)
  const both = orders.whereHas((order) => order.related(Tag)).whereHas((order) => order.children(Line))
  const leads = new Set(plansOf(both).map((plan) => plan.split('; ')[0]))
  t.deepEqual([...leads].sort(), [
    'order: the whole store',
    'order: the whole store, then whereHas #2, sorted',
    'order: the whole store, then whereHas, sorted',
  ])
  const paid = (customer) => ({ paid: customer.referrers(Order, 'customerId').where({ status: 'paid' }) })
  const ofMember = plansOf(db.store(Customer).query().include(paid))
  t.true(ofMember.includes('customer: the whole store; order (relation 1): the relatives of each entity'))
  t.true(ofMember.includes('customer: the whole store; order (relation 1): one value of the index byStatus'))
})

class Row extends Entity('row', { id: s.u32, n: s.u32 }) {}

async function reporting(t, options) {
  const reports = []
  const db = await openFor(t, { entities: [Row], slowQueryMs: 0, onSlowQuery: (it) => reports.push(it), ...options })
  db.store(Row).saveMany(Array.from({ length: 500 }, (_, id) => ({ id, n: id % 10 })))
  return { db, reports, query: db.store(Row).query().where({ n: 3 }) }
}

test('onSlowQuery gets the explanation of each run, once', async (t) => {
  const { db, reports, query } = await reporting(t)
  const filtered = query.filter(() => true)
  const runs = [
    () => query.toArray(),
    () => query.select('id').toArray(),
    () => query.count(),
    () => query.sum('n'),
    () => [...query],
    () => filtered.toArray(),
    () => filtered.count(),
    () => query.update({ n: 3 }),
    () => query.async().toArray(),
    () => query.async().count(),
    () => db.snapshot().store(Row).query().where({ n: 3 }).count(),
  ]
  for (const run of runs) {
    await run()
    const [report, ...others] = reports.splice(0)
    t.like(report, { store: 'row', from: 'local', explanation: { leads: 'store', examined: 500, rows: 50 } }, `${run}`)
    t.true(report.ms > 0 && report.ms === report.explanation.ms)
    t.deepEqual(others, [])
  }
})

test("only a query that takes slowQueryMs is reported, with its filter's time and without its loop's", async (t) => {
  const { reports, query } = await reporting(t, { slowQueryMs: 300 })
  const sleep = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 310)
  for (const _ of query.limit(1)) sleep()
  await query.async().count()
  t.deepEqual(reports, [])
  query.filter(sleep).first()
  t.like(reports, [{ explanation: { tested: ['n', 'filter'], rows: 1 } }])
})

test("a live result's queries are reported as such, and the listener may query and write", async (t) => {
  const origins = []
  const onSlowQuery = ({ from }) => {
    origins.push(from)
    db.store(Row).save({ id: 1000 + query.count(), n: 0 })
  }
  const { db, query } = await reporting(t, { onSlowQuery })
  t.is(query.live().getSnapshot().length, 50)
  await setImmediate()
  t.deepEqual([...new Set(origins)], ['live'])
  t.true(db.store(Row).has(1050))
})

test.serial('a listener that fails costs no result and no write', async (t) => {
  const thrower = () => {
    throw new Error('No log')
  }
  for (const onSlowQuery of [thrower, async () => thrower()]) {
    const { db, query } = await reporting(t, { onSlowQuery })
    const warnings = await warningsOf(async () => {
      t.is(query.count(), 50)
      t.is(await query.async().count(), 50)
      t.is(query.remove(), 50)
    })
    t.deepEqual(
      warnings.map(({ code, message }) => `${code} ${message}`),
      Array(3).fill('PULKA_LISTENER_FAILED onSlowQuery has thrown: No log'),
    )
    t.false(db.store(Row).has(3))
  }
})

test('bad options for slow queries are refused', async (t) => {
  for (const options of [{ onSlowQuery: true }, { slowQueryMs: -1 }, { slowQueryMs: NaN }, { slowQueryMs: '5' }]) {
    await failsAsync(t, 'INVALID_VALUE', open(folder(t), options))
  }
})
