import test from 'ava'
import fc from 'fast-check'
import { children, Entity, t as s } from 'pulka'
import { openFor } from '../support/database.js'
import { between, boundsOf, checkPaged, compare, maybe, paging, within } from './order.js'

class Shelf extends Entity('shelf', { id: s.u32 }) {}
class Item extends Entity(
  'item',
  { id: s.tuple(s.u32, s.u32), rank: s.option(s.i32), word: s.string, tags: s.vec(s.u8) },
  { indexes: { byRank: 'rank', byWord: 'word', byBoth: { on: ['word', 'rank'] }, byTag: { each: 'tags' } } },
) {}

const [shelf, rank, tag] = [between(0, 5), fc.option(between(-20, 20)), between(0, 9)]
const word = fc.constantFrom('', 'a', 'a\0', 'ab', 'b')
const key = fc.tuple(shelf, between(0, 400))
const item = fc.record({ id: key, rank, word, tags: fc.array(tag, { maxLength: 3 }) }, { noNullPrototype: true })

const valueIn = { byRank: (row) => row.rank, byWord: (row) => row.word, byBoth: (row) => [row.word, row.rank] }
const where = (index, wanted, holds) => ({ index, apply: (query) => query.where(index, wanted), holds })
const indexed = (index, value) => [
  value.map((wanted) => where(index, wanted, (row) => compare(valueIn[index](row), wanted) === 0)),
  boundsOf(value).map((bounds) => where(index, bounds, (row) => within(valueIn[index](row), bounds))),
]
const condition = fc.oneof(
  ...indexed('byRank', rank),
  ...indexed('byWord', word),
  ...indexed('byBoth', fc.tuple(word, rank)),
  word.map((prefix) => where('byWord', { prefix }, (row) => row.word.startsWith(prefix))),
  tag.map((wanted) => where('byTag', wanted, (row) => row.tags.includes(wanted))),
  boundsOf(tag).map((bounds) => ({
    ...where('byTag', bounds, (row) => row.tags.some((one) => within(one, bounds))),
    // An entity stands at the least of its items that are within the bounds.
    place: (row) => Math.min(...row.tags.filter((one) => within(one, bounds))),
  })),
  boundsOf(key).map((bounds) => ({ apply: (query) => query.range(bounds), holds: (row) => within(row.id, bounds) })),
  shelf.map((id) => ({ apply: (query) => query.childOf(Shelf.ref(id)), holds: (row) => row.id[0] === id })),
  fc.array(key, { minLength: 80, maxLength: 90 }).map((keys) => ({
    apply: (query) => query.keys(keys),
    holds: (row) => keys.some((id) => compare(id, row.id) === 0),
  })),
  tag.map((n) => ({
    apply: (query) => query.filter((row) => row.id[1] % 10 !== n),
    holds: (row) => row.id[1] % 10 !== n,
  })),
)
const shape = fc.record({
  conditions: fc.array(condition, { maxLength: 3 }),
  orderBy: maybe(fc.constantFrom(...Object.keys(valueIn))),
  ...paging,
})

function check(t, store, all, { conditions, orderBy, ...page }) {
  const first = conditions.find(({ index }) => index)
  const value = valueIn[orderBy ?? first?.index] ?? first?.place ?? (() => 0)
  const rows = all.filter((row) => conditions.every(({ holds }) => holds(row)))
  rows.sort((a, b) => compare(value(a), value(b)) || compare(a.id, b.id))
  let query = conditions.reduce((narrowed, { apply }) => apply(narrowed), store.query())
  if (orderBy) query = query.orderBy(orderBy)
  checkPaged(t, query, rows, page)
}

test('every query equals filtering and sorting all(), after writes and rollbacks, in both layouts', async (t) => {
  const db = await openFor(t, { entities: [Shelf, Item], relations: [children(Shelf, Item, { onDelete: 'cascade' })] })
  const store = db.store(Item)
  const checkMany = (seed) => {
    const all = store.all()
    for (const one of fc.sample(shape, { seed, numRuns: 120 })) check(t, store, all, one)
  }
  for (let seed = 0; seed < 5; seed++) {
    db.store(Shelf).saveMany([0, 1, 2, 3, 4, 5].map((id) => ({ id })))
    store.saveMany(fc.sample(item, { seed, numRuns: 1200 }))
    db.store(Shelf).remove(seed)
    const abandoned = () => {
      store.query().where('byTag', seed).update({ rank: null, tags: [] })
      db.store(Shelf).remove(5)
      checkMany(seed + 100)
      throw new Error('abandoned')
    }
    t.throws(() => db.transaction(abandoned), { message: 'abandoned' })
    if (seed % 2) await db.flush()
    if (seed === 2) await db.compact({ layout: 'packed' })
    checkMany(seed)
  }
  t.deepEqual((await db.verify()).problems, [])
})
