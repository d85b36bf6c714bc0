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
