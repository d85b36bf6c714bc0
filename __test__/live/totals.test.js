// Live totals are adjusted from the rows that change, and always equal a fresh run.
import { isDeepStrictEqual } from 'node:util'
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { settle } from '../electron/support.js'
import { clientOf } from '../model/support.js'
import { openFor } from '../support/database.js'
import { anyFloat, exactSum } from '../support/exact.js'
import { follow, turn } from './support.js'

const Sale = Entity(
  'sale',
  {
    id: s.i16,
    note: s.string,
    city: s.option(s.string.collate('natural')),
    shop: s.u8,
    amount: s.f64,
    weight: s.option(s.f32),
    wide: s.i128,
    huge: s.option(s.u128),
    tags: s.vec(s.u8),
  },
  { indexes: { byShop: 'shop', byTag: { each: 'tags' } } },
)
const entities = [Sale]

const sale = (id, fields) => ({ id, note: '', shop: id & 3, amount: id, wide: 0n, tags: [], ...fields })
const everyKind = (field) =>
  Object.fromEntries(['count', 'sum', 'avg', 'min', 'max'].map((of) => [of, { [of]: field }]))

/** Each has a live result of its own, so that one that has to run again hides nothing of another. */
const TOTALS = [
  ...['amount', 'weight', 'wide', 'huge', 'shop'].flatMap((field) =>
    ['sum', 'avg', 'min', 'max'].map((kind) => (sales) => sales[kind](field)),
  ),
  (sales) => sales.min('city'),
  (sales) => sales.max('city'),
  (sales) => sales.distinct('city'),
  (sales) => sales.distinct('weight'),
  (sales) => sales.distinct('tags'),
  (sales) => sales.groupBy([], { rows: 'count' }),
  (sales) => sales.groupBy(['city'], { rows: 'count', amount: { sum: 'amount' }, wide: { sum: 'wide' } }),
  (sales) => sales.groupBy(['shop', 'city'], everyKind('weight')),
  (sales) => sales.groupBy(['weight'], { city: { max: 'city' } }),
  (sales) => sales.where({ shop: 1 }).sum('amount'),
  (sales) => sales.where({ shop: 2 }).reverse().distinct('city'),
  (sales) => sales.where('byTag', { gte: 1 }).groupBy(['city'], everyKind('huge')),
  (sales) => sales.where({ amount: { gt: 0 } }).avg('wide'),
  (sales) => sales.range({ gte: -3, lt: 9 }).sum('amount'),
  (sales) => sales.range({ gte: 0 }).count(),
  (sales) => sales.orderBy('byTag').count(),
  (sales) => sales.offset(2).limit(7).distinct('city'),
  (sales) => sales.orderBy('byShop').limit(7).sum('amount'),
  (sales) => sales.orderBy({ amount: 'desc' }).offset(1).limit(5).sum('wide'),
  (sales) => sales.orderBy({ amount: 'desc' }).after(sale(0)).distinct('city'),
  (sales) => sales.where({ shop: 0 }).orderBy({ amount: 'desc' }).offset(1).limit(3).count(),
  (sales) => sales.select('city').limit(9).toArray(),
  (sales) => sales.orderBy('byShop').select('city').limit(9).toArray(),
  (sales) => sales.where('byShop', {}).select('note').first(),
  (sales) => sales.orderBy({ wide: 'asc' }).select('note').limit(4).toArray(),
]

/** A function that makes one seeded write. Few rows and few values make groups empty and first rows leave. */
function writer(db, seed) {
  const random = seeded(seed)
  const { below } = random
  const pick = (items) => items[below(items.length)]
  const [sales, id] = [db.store(Sale), () => below(24) - 8]
  const values = {
    note: () => `note ${below(9)}`,
    city: () => pick([null, 'Oslo', 'OSLO', 'oslo', 'Évora', 'evora', 'Bern']),
    shop: () => below(4),
    amount: () => (below(40) === 0 ? pick([NaN, Infinity, -Infinity]) : anyFloat(random)),
    weight: () => (below(30) === 0 ? NaN : pick([null, null, 0, -0, 0.5, 2 ** 100])),
    wide: () => pick([-(2n ** 127n), 2n ** 127n - 1n, -1n, 7n]),
    huge: () => pick([null, 2n ** 128n - 1n, 2n ** 127n, 3n]),
    tags: () => Array.from({ length: below(3) }, () => below(3)),
  }
  const fresh = () => ({ id: id(), ...Object.fromEntries(Object.entries(values).map(([name, of]) => [name, of()])) })
  const change = (field = pick(Object.keys(values))) =>
    sales
      .query()
      .range({ gte: id() })
      .limit(1)
      .update({ [field]: values[field]() })
  const writes = [
    () => sales.save(fresh()),
    () => sales.saveMany(Array.from({ length: pick([2, 2, 2, 30]) }, fresh)),
    change,
    change,
    change,
    () => sales.remove(id()),
    () => sales.query().limit(1).remove(),
    () =>
      sales
        .query()
        .where({ shop: { gte: pick([0, 2, 3, 3]) } })
        .remove(),
  ]
  const write = () => pick(writes)()
  return () => pick([write, write, write, () => [write(), write()], () => db.transaction(() => [write(), write()])])()
}

for (const seed of [1, 2]) {
  test(`live totals equal a fresh run, and sums equal exact arithmetic: seed ${seed}`, async (t) => {
    const db = await openFor(t, { entities })
    const [sales, write] = [db.store(Sale), writer(db, seed)]
    const inOddShop = ({ shop }) => shop % 2 === 1
    const filtered = [
      (all) => all.filter(inOddShop).sum('amount'),
      (all) =>
        all
          .where({ wide: { gt: 0n } })
          .filter(inOddShop)
          .groupBy(['city'], everyKind('weight')),
      (all) => all.filter(({ id }) => sales.has(id + 1)).sum('wide'),
      (all) => all.filter(inOddShop).select('city').toArray(),
    ]
    const lives = [...TOTALS, ...filtered].map((read) => [read, db.live(() => read(sales.query()))])
    const sums = db.live(() => [sales.query().sum('amount'), sales.query().sum('wide')])
    for (const live of [sums, ...lives.map(([, live]) => live)]) follow(t, live)
    for (let step = 0; step < 300; step++) {
      write()
      await turn()
      for (const [at, [read, live]] of lives.entries()) {
        const [got, expected] = [live.getSnapshot(), read(sales.query())]
        if (!isDeepStrictEqual(got, expected)) return t.deepEqual(got, expected, `step ${step}, read ${at}: ${read}`)
      }
      const all = sales.all()
      const exact = [exactSum(all.map(({ amount }) => amount)), all.reduce((sum, { wide }) => sum + wide, 0n)]
      t.deepEqual(sums.getSnapshot(), exact, `step ${step}`)
    }
  })
}

/** Waits until a client's live results are as expected, and returns what they then are. */
async function snapshotsOf(client, lives, expected) {
  const snapshots = () => lives.map((live) => live.getSnapshot())
  for (let waits = 0; waits < 200 && !isDeepStrictEqual(snapshots(), expected); waits++) await settle(client)
  return snapshots()
}

test("a client's live totals equal a fresh run", async (t) => {
  const db = await openFor(t, { entities })
  const [client, write] = [await clientOf(t, db, { read: entities }, entities), writer(db, 4)]
  const lives = TOTALS.map((read) => client.live((from) => read(from.store(Sale).query())))
  for (const live of lives) follow(t, live)
  for (let step = 0; step < 60; step++) {
    write()
    const expected = TOTALS.map((read) => read(db.store(Sale).query()))
    t.deepEqual(await snapshotsOf(client, lives, expected), expected, `step ${step}`)
  }
})

test("a client's groups stay right when they outgrow what is kept for it", async (t) => {
  const db = await openFor(t, { entities })
  const client = await clientOf(t, db, { read: entities }, entities)
  const read = (from) =>
    from
      .store(Sale)
      .query()
      .groupBy(['id'], { amount: { sum: 'amount' } })
  const live = client.live(read)
  follow(t, live)
  for (const size of [500, 900, 1500, 1501, 12_000, 12_001]) {
    db.store(Sale).saveMany(Array.from({ length: size }, (_, id) => sale(id)).slice(db.store(Sale).count()))
    const expected = [read(db)]
    t.true(isDeepStrictEqual(await snapshotsOf(client, [live], expected), expected), `${size} groups`)
  }
})

test('many distinct values follow rows that a field which they do not read has moved in the index', async (t) => {
  const Visit = Entity('visit', { id: s.u16, day: s.u16, rank: s.u8 }, { indexes: { byDay: ['day', 'rank'] } })
  const db = await openFor(t, { entities: [Visit] })
  const client = await clientOf(t, db, { read: [Visit] }, [Visit])
  const visits = db.store(Visit)
  const read = (from) => from.store(Visit).query().distinct('day')
  const live = client.live(read)
  const isRight = async () => isDeepStrictEqual(await snapshotsOf(client, [live], [read(db)]), [read(db)])
  // So many days outgrow what is kept for a client, and day 0 has enough rows to be leapt over.
  visits.saveMany(Array.from({ length: 3000 }, (_, id) => ({ id, day: id < 20 ? 0 : id, rank: 1 })))
  follow(t, live)
  t.true(await isRight())
  visits.remove(2999)
  t.true(await isRight())
  visits.query().where({ day: 0 }).update({ rank: 2 })
  visits.query().where({ day: 0 }).remove()
  t.true(await isRight())
})

test('totals test only the rows that change, unless the last row with the least value leaves', async (t) => {
  const db = await openFor(t, { entities })
  const sales = db.store(Sale)
  sales.saveMany(Array.from({ length: 100 }, (_, id) => sale(id, { city: 'Oslo', amount: id >> 1 })))
  let tested = 0
  const counted = sales.query().filter(() => ++tested)
  follow(
    t,
    db.live(() => counted.groupBy(['city'], everyKind('amount'))),
  )
  const testedBy = async (write) => {
    tested = 0
    write()
    await turn()
    return tested
  }
  t.is(await testedBy(() => sales.update(50, { amount: 7 })), 2)
  t.is(await testedBy(() => sales.remove(0)), 1)
  t.is(await testedBy(() => sales.update(1, { amount: -1 })), 2)
  t.is(await testedBy(() => sales.save(sale(200, { city: 'Bern' }))), 1)
  t.is(await testedBy(() => sales.remove(200)), 1)
  t.is(await testedBy(() => sales.remove(1)), 1 + 98)
})

test('a change to a field that a result does not read leaves its function alone', async (t) => {
  const db = await openFor(t, { entities })
  const sales = db.store(Sale)
  sales.saveMany(Array.from({ length: 100 }, (_, id) => sale(id)))
  const reads = [
    (all) => all.sum('amount'),
    (all) => all.range({ lt: 9 }).count(),
    (all) => all.select('id', 'amount').toArray(),
    (all) => all.orderBy({ amount: 'asc' }).limit(5).select('shop').toArray(),
    (all) => all.limit(5).avg('amount'),
    (all) => all.where({ shop: 1 }).groupBy(['city'], everyKind('amount')),
  ]
  const ran = []
  for (const read of reads)
    follow(
      t,
      db.live(() => ran.push(read) && read(sales.query())),
    )
  ran.length = 0
  sales.query().update({ note: 'changed' })
  await turn()
  t.deepEqual(ran, [])
  sales.remove(1)
  await turn()
  t.deepEqual(new Set(ran), new Set(reads))
})
