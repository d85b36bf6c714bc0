// A whole edit as one batch: `batch.keyOf`, and a query's `update` and `remove`.
import test from 'ava'
import { children, Entity, json, reference, t as s, sibling } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { clientOf, isSound } from '../model/support.js'
import { failsAsync, openFor } from '../support/database.js'
import { FORMS } from '../support/forms.js'

class Order extends Entity('order', { id: s.int, state: s.u8.default(0), follows: s.option(s.int) }) {}
class Line extends Entity('line', { id: s.int, orderId: s.int, count: s.u8.default(1) }) {}
class Remark extends Entity(
  'remark',
  { order: s.int, number: s.u32, text: s.string.default('') },
  { key: ['order', 'number'] },
) {}
class Label extends Entity('label', { id: s.int, text: s.string.default('') }) {}
class Parcel extends Entity('parcel', { id: s.uuid.generated() }) {}
class Report extends Entity('report', {
  id: s.u8,
  parcel: s.option(s.uuid),
  remark: s.option(s.tuple(s.int, s.u32)),
  orders: s.vec(s.int).default(() => []),
  unique: s.option(s.set(s.int)),
  byOrder: s.option(s.map(s.int, s.struct({ order: s.int, at: s.date, note: s.string.default('none') }))),
  extra: s.option(s.json),
  edited: s.date.onUpdate(() => new Date()),
}) {
  cache = new Map()
}

const entities = [Order, Line, Remark, Label, Parcel, Report]
const relations = [
  reference(Line, 'orderId', Order, { onDelete: 'cascade' }),
  children(Order, Remark, { onDelete: 'cascade' }),
  sibling(Order, Label, { onDelete: 'cascade' }),
]

async function connected(t, grants = { write: [...entities, 'log'] }, options) {
  const db = await openFor(t, { entities, relations, ...options })
  db.store(Order).saveNext({})
  return [db, await clientOf(t, db, grants, entities)]
}

const plain = (row) => ({ ...row })

test('keyOf stands for a value at any depth of a field, in every write that takes fields', async (t) => {
  const [db, client] = await connected(t)
  const at = new Date(5)
  const writes = [
    (reports, fields) => reports.save({ id: 1, ...fields }),
    (reports, fields) => reports.save(new Report({ id: 1, ...fields })),
    (reports, fields) => reports.saveMany([{ id: 2 }, { id: 1, ...fields }]),
    (reports, fields) => reports.update(1, fields),
    (reports, fields) => reports.upsert({ id: 1, ...fields }),
    (reports, fields) => reports.upsertMany([{ id: 1, ...fields }]),
    (reports, fields) => reports.query().keys([1]).update(fields),
    (reports, fields) => [reports.remove(1), reports.insert({ id: 1, ...fields })],
  ]
  const fieldsFor = (order, parcel, remark, note) => ({
    parcel,
    remark,
    orders: [1, order],
    unique: new Set([order]),
    byOrder: new Map([[order, { order, at, ...note }]]),
    extra: { deep: [{ order }] },
  })
  for (const write of writes) {
    const [order, parcel, remark] = await client.batch((batch) => {
      const order = batch.store(Order).saveNext({})
      const keys = [order, batch.store(Parcel).save({}), batch.saveChild(order, Remark, {})].map((one) =>
        batch.keyOf(one),
      )
      write(batch.store(Report), fieldsFor(...keys))
      return keys
    })
    t.true(db.store(Parcel).has(parcel) && db.store(Remark).has(remark) && remark[0] === order)
    const { id, edited, cache, ...fields } = db.store(Report).get(1)
    t.deepEqual(fields, fieldsFor(order, parcel, remark, { note: 'none' }))
  }
})

test('keyOf stands for a key, a part of one, and the key of a ref', async (t) => {
  const [db, client] = await connected(t)
  const result = await client.batch((batch) => {
    const [orders, remarks] = [batch.store(Order), batch.store(Remark)]
    const order = batch.keyOf(orders.saveNext({}))
    const [parent, number] = batch.keyOf(batch.saveChild(Order.ref(order), Remark, {}))
    remarks.save({ order: parent, number: 70 })
    remarks.rekey([order, number], [batch.keyOf(Order.ref(1)), number])
    batch.link(Remark.ref([order, 70]), Order.ref(1))
    batch.saveSibling(Order.ref(order), Label, { text: 'new' })
    const gone = orders.remove(batch.keyOf(orders.saveNext({})))
    return { gone, updated: orders.update(order, { follows: order }), keys: { moved: [1, number] } }
  })
  t.deepEqual([result.gone, plain(result.updated)], [true, { id: 2, state: 0, follows: 2 }])
  t.true(db.store(Remark).has(result.keys.moved) && db.isLinked(Order.ref(1), Remark.ref([2, 70])))
  t.deepEqual([db.store(Order).count(), db.store(Remark).count(), db.store(Label).get(2).text], [2, 2, 'new'])
})

test("a batch's query sees the earlier writes, and takes their entities and keys", async (t) => {
  const [db, client] = await connected(t)
  const counts = await client.batch((batch) => {
    const order = batch.store(Order).saveNext({})
    const [orderId, lines, orders] = [batch.keyOf(order), batch.store(Line), batch.store(Order).query()]
    lines.saveMany([1, 2, 3].map((id) => ({ id, orderId: id > 1 ? orderId : 1 })))
    batch.saveChild(order, Remark, {})
    return [
      lines.query().where({ orderId }).update({ count: 5 }),
      lines.query().relatedTo(order).limit(1).remove(),
      orders.keys([orderId]).update({ state: 3 }),
      batch.store(Remark).query().childOf(order).update({ text: 'seen' }),
      orders.range({ gte: orderId }).update({ state: 1 }),
      orders
        .whereHas((one) => one.referrers(Line, 'orderId').where({ orderId: { in: [orderId] } }))
        .update({ state: 2 }),
      orders.reverse().after(order).update({ follows: orderId }),
      lines
        .query()
        .include((line) => ({ state: line.reference('orderId', Order).field('state') }))
        .where({ state: 2 })
        .update({ count: 6 }),
    ]
  })
  t.deepEqual(counts, [2, 1, 1, 1, 1, 1, 1, 1])
  t.deepEqual(db.store(Line).all().map(Object.values), [
    [1, 1, 1],
    [3, 2, 6],
  ])
  t.deepEqual(db.store(Order).all().map(Object.values), [
    [1, 0, 2],
    [2, 2, null],
  ])
})

test("a slow search in a batch finds the rows of the batch's earlier writes", async (t) => {
  const [db, client] = await connected(t)
  db.store(Line).saveMany(Array.from({ length: 6000 }, (_, at) => ({ id: at + 1, orderId: 1, count: at < 2 ? 9 : 1 })))
  const change = await client.record((batch) => {
    const [lines, orderId] = [batch.store(Line), batch.keyOf(batch.store(Order).saveNext({}))]
    lines.update(1, { count: 1 })
    lines.saveNext({ orderId: 1, count: 9 })
    return [
      lines.query().where({ count: 9 }).update({ orderId, count: 8 }),
      lines.query().where({ count: 8 }).reverse().limit(1).remove(),
    ]
  })
  t.deepEqual([change.result, db.store(Order).count()], [[2, 1], 2])
  t.deepEqual(db.store(Line).query().where({ orderId: 2 }).distinct('id'), [2])
  await change.undo()
  t.deepEqual(db.store(Line).query().where({ count: 9 }).distinct('id'), [1, 2])
})

test('a placeholder that is misused gets a clear error, and nothing is written', async (t) => {
  const [db, client] = await connected(t)
  let old
  await client.batch((batch) => {
    old = batch.keyOf(batch.store(Order).update(1, {}))
  })
  const MISUSES = [
    [/only a placeholder/, (_, key) => key + 1],
    [/only a placeholder/, (_, key) => `Order ${key}`],
    [/placeholder/, (batch, key) => batch.tree('log', { key: s.u8, value: s.int }).insert(1, key)],
    [/placeholder/, (batch, key) => batch.tree('log', { key: s.u8, value: json }).insert(1, { key })],
    [/another batch/, (batch) => batch.store(Line).saveNext({ orderId: old })],
    [/Expected an entity/, (batch) => batch.keyOf(batch.remove(Order.ref(1)))],
    [/Expected an entity/, (batch) => batch.store(Order).remove(batch.keyOf(batch.store(Order).update(99, {})))],
    [/text/, (batch, key) => batch.store(Label).save({ id: key, text: key })],
    [/stat/, (batch, key) => batch.store(Order).save({ id: key, stat: 1 })],
    [/cannot read/, (batch) => batch.store(Order).query().sum('state')],
    [/remove/, (batch) => batch.store(Order).query().remove({ lt: 1 })],
    [/range/, (batch) => batch.store(Order).query().range({ gt: undefined }).remove()],
  ]
  for (const [message, misuse] of MISUSES) {
    const call = client.batch((batch) => misuse(batch, batch.keyOf(batch.store(Order).saveNext({}))))
    t.regex((await failsAsync(t, 'INVALID_VALUE', call)).message, message)
  }
  t.regex((await failsAsync(t, 'INVALID_VALUE', client.store(Line).saveNext({ orderId: old }))).message, /placeholder/)
  await failsAsync(t, 'INVALID_KEY', client.remove(Order.ref(old)))
  t.is(db.store(Order).count(), 1)
})

test("grants hold for every store that a batch's query reads or changes", async (t) => {
  const [db, client] = await connected(t, { read: [Label], write: [Order, Remark] })
  db.store(Line).saveNext({ orderId: 1 })
  const refused = [
    (batch) => batch.store(Label).query().update({ text: '' }),
    (batch) => batch.store(Label).query().remove(),
    (batch, key) => batch.store(Line).saveNext({ orderId: key }),
    (batch, key) => batch.remove(Label.ref(key)),
    (batch) => batch.store(Order).query().remove(),
    (batch) =>
      batch
        .store(Order)
        .query()
        .whereHas((one) => one.referrers(Line, 'orderId'))
        .update({ state: 1 }),
    (batch, key) => batch.store(Order).query().relatedTo(Line.ref(key)).update({ state: 1 }),
  ]
  for (const method of ['batch', 'record']) {
    for (const write of refused) {
      const call = client[method]((batch) => write(batch, batch.keyOf(batch.store(Order).saveNext({}))))
      t.is((await failsAsync(t, 'FORBIDDEN', call)).operation, 1)
    }
  }
  t.deepEqual(db.store(Order).all().map(Object.values), [[1, 0, null]])
})

/** Seeded writes, through a batch or on a database. `keyOf` gives the key of what an earlier one gave. */
function edit(to, keyOf, seed) {
  const { below } = seeded(seed)
  const [orders, lines, made] = [to.store(Order), to.store(Line), []]
  const order = () => (made.length > 0 && below(4) > 0 ? keyOf(made[below(made.length)]) : 1 + below(30))
  const writes = [
    () => made[made.push(orders.saveNext({ state: below(3), follows: order() })) - 1],
    () => lines.saveNext({ orderId: order(), count: below(4) }),
    () => lines.saveNext({ orderId: order(), count: below(4) }),
    () => to.saveChild(Order.ref(order()), Remark, {}),
    () => orders.update(order(), { state: below(3) }),
    () =>
      lines
        .query()
        .where({ count: below(4) })
        .orderBy({ orderId: 'asc' })
        .limit(2)
        .update({ orderId: order() }),
    () =>
      lines
        .query()
        .where({ orderId: { not: order() }, count: below(4) })
        .offset(2)
        .remove(),
    () =>
      orders
        .query()
        .where({ state: below(3), id: { lt: order() } })
        .whereHasNo((one) => one.children(Remark))
        .limit(1)
        .remove(),
  ]
  return [0, ...Array.from({ length: below(8) }, () => below(writes.length))].map((at) => writes[at]())
}

for (const [number, [form, options]] of Object.entries(FORMS).entries()) {
  test(`a random batch does what the same calls do in a transaction, and is undone whole: ${form}`, async (t) => {
    const [[db, client], [model]] = [await connected(t, undefined, options), await connected(t)]
    const contents = (one) => entities.map((entity) => one.store(entity).all())
    const outcomeOf = (run) => run().catch(({ code }) => code)
    let failures = 0
    for (let seed = number * 1000; seed < number * 1000 + 120; seed++) {
      const before = contents(db)
      const expected = await outcomeOf(async () => model.transaction(() => edit(model, ({ id }) => id, seed)))
      const change = await outcomeOf(() => client.record((batch) => edit(batch, (one) => batch.keyOf(one), seed)))
      t.deepEqual(change.result ?? change, expected, `seed ${seed}`)
      if (typeof change === 'string') failures++
      else {
        await change.undo()
        t.deepEqual(contents(db), before, `seed ${seed}`)
        await change.redo({ merge: true })
      }
      t.deepEqual(contents(db), contents(model), `seed ${seed}`)
    }
    t.true(failures > 0 && failures < 60, `${failures} failures`)
    await isSound(t, db)
  })
}
