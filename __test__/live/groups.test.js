// The groups of a live result keep their identity for as long as they stay the same.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { openFor } from '../support/database.js'

const Sale = Entity('sale', { id: s.int, city: s.option(s.string), cents: s.int })
const CITIES = [null, '', 'A', 'Aa', 'Aachen', 'Århus', 'Bern']

test('an unchanged group stays the same object while others come, go and change', async (t) => {
  const db = await openFor(t, { entities: [Sale] })
  const sales = db.store(Sale)
  const byCity = (query) => query.groupBy(['city'], { cents: { sum: 'cents' } })
  // Both have groups of one shape, at different places.
  const read = () => [byCity(sales.query()), byCity(sales.query().where({ cents: { gt: 1 } }))]
  const live = db.live(read)
  t.teardown(live.subscribe(() => {}))
  const { below } = seeded(1)
  let [before, kept] = [new Map(), 0]
  for (let step = 0; step < 300; step++) {
    sales.save({ id: below(8), city: CITIES[below(CITIES.length)], cents: below(4) })
    t.deepEqual(live.getSnapshot(), read())
    const now = new Map(live.getSnapshot().flatMap((groups) => groups.map((group) => [JSON.stringify(group), group])))
    for (const [text, group] of now) {
      if (!before.has(text)) continue
      t.is(group, before.get(text))
      kept++
    }
    before = now
  }
  t.true(kept > 300)
})

test('a function that asks for other groups than in its last run gets those', async (t) => {
  const db = await openFor(t, { entities: [Sale] })
  const sales = db.store(Sale)
  const asks = [
    { a: { sum: 'cents' }, b: 'count' },
    { b: { sum: 'cents' }, a: 'count' },
    { b: 'count', a: { sum: 'cents' } },
    { b: 'count', a: { max: 'cents' } },
    { b: 'count', a: { max: 'id' } },
  ]
  // One object, which is changed in place.
  const aggregates = {}
  const read = () => {
    const count = sales.count()
    for (const name of Object.keys(aggregates)) delete aggregates[name]
    Object.assign(aggregates, asks[(count >> 2) % asks.length])
    const some = sales.query().where({ cents: { gte: (count >> 1) % 3 } })
    return [sales.query().groupBy(['city'], aggregates), some.groupBy(['city'], asks[0])]
  }
  const live = db.live(read)
  t.teardown(live.subscribe(() => {}))
  for (let id = 0; id < 24; id++) {
    sales.save({ id, city: CITIES[id % 3], cents: id % 5 })
    t.is(JSON.stringify(live.getSnapshot()), JSON.stringify(read()))
  }
})

test('live groups by the elements of a list, and of calculated values, equal a fresh run', async (t) => {
  const Line = Entity('line', { id: s.int, tags: s.vec(s.u8), price: s.f64, units: s.u8 })
  const db = await openFor(t, { entities: [Line] })
  const lines = db.store(Line)
  const priced = () => lines.query().include((line) => ({ total: line.field('price').times(line.field('units')) }))
  const read = () => [
    lines.query().groupBy([{ each: 'tags' }], { lines: 'count', price: { sum: 'price' } }),
    priced().groupBy(['units'], { total: { sum: 'total' } }, { having: { total: { gt: 2 } }, limit: 2 }),
    priced().sum('total'),
  ]
  const live = db.live(read)
  t.teardown(live.subscribe(() => {}))
  const { below } = seeded(2)
  for (let step = 0; step < 100; step++) {
    const tags = Array.from({ length: below(4) }, () => below(5))
    if (below(5) === 0) lines.remove(below(9))
    else lines.save({ id: below(9), tags, price: below(30) / 10, units: below(4) })
    t.deepEqual(live.getSnapshot(), read())
  }
})
