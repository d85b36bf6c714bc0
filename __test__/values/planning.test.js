import test from 'ava'
import { children, Entity, reference, t as s } from 'pulka'
import { ids } from '../queries/support.js'
import { openFor } from '../support/database.js'

class Town extends Entity(
  'town',
  { id: s.u32, name: s.option(s.string.collate('caseless')) },
  { indexes: { byName: 'name' } },
) {}
class Buyer extends Entity('buyer', { id: s.u32, town: s.option(s.u32) }) {}
class Sale extends Entity('sale', { id: s.tuple(s.u32, s.u32), price: s.u8 }) {}

const SALES = 3000

/** Each sale is two joins from its town's name. Some towns tie, some have no name or no buyer, and some buyers no town. */
async function sales(t) {
  const relations = [reference(Buyer, 'town', Town), children(Buyer, Sale, { onDelete: 'cascade' })]
  const db = await openFor(t, { entities: [Town, Buyer, Sale], relations })
  const list = (length, make) => Array.from({ length }, (_, id) => ({ id, ...make(id) }))
  db.store(Town).saveMany(
    list(400, (id) => ({ name: id % 97 === 0 ? null : `${id % 2 ? 't' : 'T'}${(id * 7) % 151}` })),
  )
  db.store(Buyer).saveMany(list(1000, (id) => ({ town: id % 211 === 0 ? null : (id * 13) % 300 })))
  db.store(Sale).saveMany(list(SALES, (id) => ({ id: [(id * 17) % 1000, id], price: id % 10 })))
  const query = db
    .store(Sale)
    .query()
    .include((sale) => ({ town: sale.parent(Buyer).reference('town', Town).field('name') }))
  return { db, query }
}

test("pages in the order of a relative's field are those of the whole order, and read few rows", async (t) => {
  const { query } = await sales(t)
  const orders = [{ town: 'asc' }, { town: 'desc' }, { town: 'desc', price: 'asc' }].map((by) => query.orderBy(by))
  for (const sorted of [...orders, orders[0].reverse(), orders[2].reverse().where({ price: { lt: 3 } })]) {
    const [whole, paged] = [sorted.toArray(), []]
    for (let page = sorted.limit(37).toArray(); page.length > 0; page = sorted.limit(37).after(page.at(-1)).toArray())
      paged.push(...page)
    t.deepEqual(ids(paged).join(), ids(whole).join())
    t.deepEqual(ids(sorted.offset(60).limit(5)), ids(whole.slice(60, 65)))
    for (const page of [sorted.limit(10), sorted.limit(10).after(whole[500])]) {
      const { leads, examined } = page.explain()
      t.true(leads === 'relation' && examined < SALES / 2, `${leads} ${examined}`)
    }
  }
})

test('a live page follows a relative that moves into it', async (t) => {
  const { db, query } = await sales(t)
  const page = query.orderBy({ town: 'desc' }).limit(5)
  const live = page.live()
  t.teardown(live.subscribe(() => {}))
  const changes = [
    () => db.store(Town).update(13, { name: 'z' }),
    () => db.store(Town).update(350, { name: 'zz' }),
    () => db.store(Buyer).update(5, { town: 350 }),
    () => db.saveChild(Buyer.ref(5), Sale, { price: 1 }),
  ]
  for (const change of changes) {
    change()
    t.deepEqual(live.getSnapshot(), page.limit(Infinity).toArray().slice(0, 5))
  }
})

test("a condition on a relative's field starts from the relatives that meet it", async (t) => {
  const { query } = await sales(t)
  for (const [condition, holds] of [
    ['T14', (town) => town === 't14'],
    [{ in: ['t1', 't2'], not: 't2' }, (town) => town === 't1'],
    [{ prefix: 't15' }, (town) => town?.startsWith('t15')],
  ]) {
    const found = query.where({ town: condition })
    t.deepEqual(ids(found), ids(query.filter(({ town }) => holds(town?.toLowerCase()))))
    t.true(found.explain().examined < SALES / 2)
  }
  t.is(query.where({ town: { in: [null] } }).count(), query.filter(({ town }) => town === null).count())
})
