// A column's totals must be those of the view's entities, whether the database works them out or the studio does.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { becomes, sharedStudio } from './support.js'

const fields = {
  id: s.u32,
  shop: s.string,
  units: s.option(s.i32),
  cents: s.int,
  wei: s.u128,
  price: s.f64,
  at: s.option(s.date),
  item: s.string.collate('natural'),
  size: s.enum(['small', 'large', 'huge']),
  // Heavy rows make short slices, so the studio reads these in several parts.
  ballast: s.bytes,
}
class Sale extends Entity('sale', fields) {}
class Indexed extends Entity('indexed', fields, { indexes: { text: { search: ['shop'] } } }) {}

const sales = Array.from({ length: 100 }, (_, id) => ({
  id,
  shop: id % 2 ? 'Tromsø' : 'Bergen',
  units: id % 10 === 1 ? null : id - 50,
  cents: Number.MAX_SAFE_INTEGER - id,
  wei: 2n ** 127n + BigInt(id),
  price: 0.1,
  at: id < 4 ? null : new Date(Date.UTC(1969, 11, id)),
  item: `${id % 3 ? 'v' : 'V'}${id + 1}`,
  size: ['huge', 'large', 'small'][id % 3],
  ballast: new Uint8Array(id < 3 ? 200_000 : 0),
}))

const IN_TROMSO = {
  id: { least: '1', greatest: '99' },
  units: { sum: '40', least: '-47', greatest: '49' },
  cents: { sum: String(50n * (2n ** 53n - 1n) - 2500n), least: '9007199254740892', greatest: '9007199254740990' },
  wei: { sum: String(50n * 2n ** 127n + 2500n), least: String(2n ** 127n + 1n), greatest: String(2n ** 127n + 99n) },
  price: { sum: '5', least: '0.1', greatest: '0.1' },
  at: { least: '1969-12-05T00:00:00.000Z', greatest: '1970-03-09T00:00:00.000Z' },
  item: { least: 'v2', greatest: 'V100' },
  size: { least: 'small', greatest: 'huge' },
}

const WAYS = [
  ['sale', { where: [[['shop'], 'equals', 'Tromsø']] }],
  ['sale', { search: 'tromso' }],
  ['indexed', { search: 'tromso' }],
]

test('totals are exact, skip nulls, follow each order, and follow the writes, under a condition or a search', async (t) => {
  const { db, call } = await sharedStudio(t, [], { entities: [Sale, Indexed], layout: 'packed' }, (db) => {
    for (const entity of [Sale, Indexed]) db.store(entity).saveMany(sales)
  })
  const totals = (store, view, field) =>
    call('totals', { view: { store, where: [], sort: [], search: '', ...view }, field })
  for (const [store, view] of WAYS) {
    for (const [field, expected] of Object.entries(IN_TROMSO)) {
      t.deepEqual(await totals(store, view, field), expected, `${field} in ${store} by ${Object.keys(view)}`)
    }
    const onlyNulls = { ...view, where: [[['units'], 'isNull', '']] }
    t.deepEqual(await totals(store, onlyNulls, 'units'), { sum: null, least: null, greatest: null })
    t.deepEqual(await totals(store, { search: 'oslo' }, 'price'), { sum: null, least: null, greatest: null })
    t.deepEqual(await totals(store, { search: 'oslo' }, 'at'), { least: null, greatest: null })
  }

  for (const entity of [Sale, Indexed]) db.store(entity).update(0, { shop: 'Tromsø', price: Number.NaN })
  for (const [store, view] of WAYS) {
    await becomes(t, () => totals(store, view, 'units'), { sum: '-10', least: '-50', greatest: '49' })
    t.deepEqual(await totals(store, view, 'price'), { sum: 'NaN', least: '0.1', greatest: 'NaN' })
  }
  await t.throwsAsync(totals('sale', {}, 'unit'), { code: 'INVALID_VALUE' })
})
