// Keys that are made of fields, and changing a key.
import test from 'ava'
import fc from 'fast-check'
import { children, Entity, reference, t as s } from 'pulka'
import { fails, failsAsync, openFor } from '../support/database.js'
import { FORMS } from '../support/forms.js'
import {
  Claim,
  clientOf,
  Discount,
  isSound,
  keysOf,
  Line,
  Order,
  Product,
  plain,
  Remark,
  Swap,
  shop,
  stocked,
} from './support.js'

test('the key is the tuple of its fields, in whatever order they are declared', async (t) => {
  const lines = (await stocked(t)).store(Line)
  t.deepEqual(keysOf(lines.all()), ['1 skis', '1 wax', '2 skis'])
  t.is(lines.get([1, 'wax']).quantity, 3)
  t.deepEqual(
    keysOf(
      lines
        .query()
        .range({ prefix: [1] })
        .toArray(),
    ),
    ['1 skis', '1 wax'],
  )
  fails(t, 'DUPLICATE_KEY', () => lines.insert({ orderId: 1, productId: 'wax' }))
  fails(t, 'INVALID_KEY', () => lines.get(1))
  t.regex(fails(t, 'INVALID_KEY', () => lines.update([1, 'wax'], { productId: 'bell' })).message, /rekey/)
})

test('each field of a key has its own relation', async (t) => {
  const db = await stocked(t)
  fails(t, 'NOT_FOUND', () => db.store(Line).save({ orderId: 3, productId: 'wax' }))
  fails(t, 'NOT_FOUND', () => db.store(Line).save({ orderId: 1, productId: 'sled' }))
  t.deepEqual(keysOf(db.related(Product.ref('skis'), Line)), ['1 skis', '2 skis'])
  t.deepEqual(keysOf(db.children(Order.ref(1), Line)), ['1 skis', '1 wax'])
  t.deepEqual(fails(t, 'INTEGRITY', () => db.store(Product).remove('wax')).to, { store: 'line', key: [1, 'wax'] })
  db.store(Order).remove(1)
  t.deepEqual(keysOf(db.store(Line).all()), ['2 skis'])
  await isSound(t, db)
})

test('a key that cannot be made of its fields is refused', (t) => {
  const fields = { a: s.u8, b: s.f64, c: s.string.collate('caseless'), d: s.option(s.u8) }
  for (const key of [[], ['a', 'a'], ['a', 'z'], ['a', 'b'], ['a', 'c'], ['a', 'd'], ['a', 7]]) {
    fails(t, 'INVALID_SCHEMA', () => Entity('bad', fields, { key }))
  }
})

test('adopting keeps a field of the key that refers to another entity', async (t) => {
  class Item extends Entity('item', { id: s.u32 }) {}
  class Pick extends Entity('pick', { orderId: s.u32, itemId: s.u32 }, { key: ['orderId', 'itemId'] }) {}
  const relations = [children(Order, Pick), reference(Pick, 'itemId', Item)]
  const db = await openFor(t, { entities: [Order, Item, Pick], relations })
  db.store(Order).saveMany([{ id: 1 }, { id: 2 }])
  db.store(Item).saveMany([{ id: 7 }, { id: 8 }])
  const pick = db.store(Pick).save({ orderId: 1, itemId: 7 })
  t.deepEqual({ ...db.adopt(Order.ref(2), pick) }, { orderId: 2, itemId: 7 })
})

test('conditions and orders on the fields of a key equal a plain filter and sort', async (t) => {
  const values = { a: fc.integer({ min: -2, max: 2 }), b: fc.constantFrom('', 'a', 'a\0', 'ab', 'b'), c: fc.nat(3) }
  const operator = (value) =>
    fc.oneof(
      value.map((one) => [one, (it) => it === one]),
      value.map((one) => [{ gt: one }, (it) => it > one]),
      value.map((one) => [{ lte: one }, (it) => it <= one]),
      fc.array(value, { maxLength: 3 }).map((some) => [{ in: some }, (it) => some.includes(it)]),
    )
  const names = Object.keys(values)
  const asked = fc.record({
    where: fc.record(Object.fromEntries(names.map((name) => [name, operator(values[name])])), { requiredKeys: [] }),
    order: fc.uniqueArray(fc.tuple(fc.constantFrom(...names), fc.constantFrom(1, 1, -1)), { selector: ([it]) => it }),
  })
  for (const key of [names, ['c', 'b'], ['b', 'a']]) {
    const Cell = Entity('cell', { a: s.i8, b: s.string, c: s.u32 }, { key })
    const cells = (await openFor(t, { entities: [Cell] })).store(Cell)
    cells.saveMany(fc.sample(fc.record(values), { seed: 1, numRuns: 150 }).map((row) => ({ ...row })))
    const all = plain(cells.all())
    for (const { where, order } of fc.sample(asked, { seed: 2, numRuns: 600 })) {
      const tests = Object.entries(where)
      let query = cells.query().where(Object.fromEntries(tests.map(([name, [condition]]) => [name, condition])))
      if (order.length)
        query = query.orderBy(Object.fromEntries(order.map(([name, way]) => [name, way > 0 ? 'asc' : 'desc'])))
      const compare = (x, y) =>
        order.map(([name, way]) => way * ((x[name] > y[name]) - (x[name] < y[name]))).find(Boolean) ?? 0
      const expected = all.filter((row) => tests.every(([name, [, holds]]) => holds(row[name]))).sort(compare)
      const found = query.toArray()
      t.deepEqual(plain(found), expected)
      if (found.length > 0) t.deepEqual(plain(query.after(found[0]).toArray()), expected.slice(1))
    }
  }
})

test('a condition on the first field of a key reads only its entities', async (t) => {
  const db = await openFor(t, shop)
  const discounts = db.store(Discount)
  discounts.saveMany(Array.from({ length: 500 }, (_, at) => ({ order: at % 100, product: `p${at}` })))
  t.is(discounts.query().where({ order: 7 }).explain().examined, 5)
  t.is(discounts.query().where({ order: 7, product: 'p107' }).explain().examined, 1)
})

for (const [form, options] of Object.entries(FORMS)) {
  test(`rekey takes children, siblings, references, keys that refer and links along: ${form}`, async (t) => {
    const db = await stocked(t, options)
    db.saveChild(Line.ref([1, 'wax']), Remark, {})
    db.store(Discount).save({ order: 1, product: 'wax' })
    db.store(Claim).save({ id: 1, line: [1, 'wax'] })
    db.store(Swap).saveMany([
      { from: 'wax', to: 'wax' },
      { from: 'skis', to: 'wax' },
    ])
    db.link(Line.ref([1, 'wax']), Product.ref('wax'), { name: 'gift' })

    t.deepEqual(db.store(Product).rekey('wax', 'glide'), new Product({ id: 'glide' }))
    db.store(Order).rekey(1, 9)
    t.deepEqual(keysOf(db.store(Line).all()), ['2 skis', '9 glide', '9 skis'])
    t.deepEqual(plain(db.store(Remark).all()), [{ id: [[9, 'glide'], 0] }])
    t.deepEqual(plain(db.store(Discount).all()), [{ order: 9, product: 'glide' }])
    t.deepEqual(db.store(Claim).get(1).line, [9, 'glide'])
    t.deepEqual(plain(db.store(Swap).all()), [
      { from: 'glide', to: 'glide' },
      { from: 'skis', to: 'glide' },
    ])
    t.true(db.isLinked(Line.ref([9, 'glide']), Product.ref('glide'), { name: 'gift' }))
    t.deepEqual(keysOf(db.store(Line).query().where('byQuantity', 3).toArray()), ['9 glide'])
    t.is(db.store(Order).saveNext({}).id, 10)
    await isSound(t, db)
  })
}

test('a rekey that cannot be changes nothing', async (t) => {
  const db = await stocked(t)
  const lines = db.store(Line)
  fails(t, 'NOT_FOUND', () => lines.rekey([2, 'wax'], [2, 'bell']))
  fails(t, 'DUPLICATE_KEY', () => lines.rekey([1, 'wax'], [1, 'skis']))
  fails(t, 'NOT_FOUND', () => lines.rekey([1, 'wax'], [1, 'sled']))
  fails(t, 'NOT_FOUND', () => lines.rekey([1, 'wax'], [5, 'wax']))
  fails(t, 'INVALID_KEY', () => lines.rekey([1, 'wax'], 'wax'))
  fails(t, 'LIMIT_EXCEEDED', () => db.store(Product).rekey('wax', 'x'.repeat(100_000)))
  t.is(lines.rekey([1, 'wax'], [1, 'wax']).quantity, 3)
  t.deepEqual(keysOf(lines.all()), ['1 skis', '1 wax', '2 skis'])
  await isSound(t, db)
})

test('a client saves, reads and rekeys such entities, if it may write all that would move', async (t) => {
  const db = await stocked(t)
  const client = await clientOf(t, db, { write: shop.entities }, shop.entities)
  await client.store(Line).upsert({ orderId: 2, productId: 'bell' })
  t.is((await client.store(Line).rekey([2, 'bell'], [2, 'wax'])).productId, 'wax')
  t.deepEqual(keysOf(await client.store(Line).query().where({ orderId: 2 }).toArray()), ['2 skis', '2 wax'])
  const narrow = await clientOf(t, db, { write: [Product], read: [Line] }, shop.entities)
  await failsAsync(t, 'FORBIDDEN', narrow.store(Product).rekey('wax', 'glide'))
  t.true(db.store(Product).has('wax'))
})
