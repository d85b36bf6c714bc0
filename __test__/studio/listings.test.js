// A large store is listed in slices, and sorted by the studio. Each page must be what the database's own query gives.
import test from 'ava'
import fc from 'fast-check'
import { Entity, t as s } from 'pulka'
import { becomes, sharedStudio } from './support.js'

class Item extends Entity(
  'item',
  {
    id: s.tuple(s.string, s.i32),
    rank: s.option(s.i8),
    score: s.f64,
    plain: s.string,
    caseless: s.string.collate('caseless'),
    natural: s.option(s.string.collate('natural')),
    kind: s.enum(['z', 'a', 'm']),
    when: s.date,
    // Heavy first rows make short slices, so a few hundred rows are a large store.
    ballast: s.bytes,
  },
  { indexes: { byRank: 'rank' } },
) {}

const word = fc.constantFrom(
  'apple',
  'Apple',
  'Émile',
  'emile',
  'v2',
  'v10',
  'v02',
  'Zod',
  '',
  '\uffee',
  '🛷',
  'Straße',
  'strasse',
  'かき',
  'かぎ',
  '1½',
  '2',
  'ı',
)
const item = fc.record({
  id: fc.tuple(word, fc.integer({ min: -500, max: 500 })),
  rank: fc.option(fc.integer({ min: -2, max: 2 })),
  score: fc.constantFrom(Number.NaN, 0, -0, 1.5, -Infinity, Infinity),
  plain: word,
  caseless: word,
  natural: fc.option(word),
  kind: fc.constantFrom('z', 'a', 'm'),
  when: fc.date({ noInvalidDate: true }),
})

const items = (count, seed) =>
  fc.sample(item, { numRuns: count, seed }).map((one) => ({ ...one, ballast: new Uint8Array() }))
const heavy = items(3, 0).map((one, at) => ({ ...one, id: ['', at - 1000], ballast: new Uint8Array(100_000) }))

const SORTS = [
  [],
  ...['id', 'rank', 'score', 'plain', 'caseless', 'natural', 'kind', 'when'].map((field, at) => [
    [field, at % 2 ? 'asc' : 'desc'],
  ]),
  [
    ['kind', 'asc'],
    ['rank', 'desc'],
  ],
]
const NARROWINGS = [
  [{}, (query) => query],
  [{ where: [[['kind'], 'not', 'a']] }, (query) => query.where({ kind: { not: 'a' } })],
  [{ where: [[['rank'], 'equals', '1']] }, (query) => query.where({ rank: 1 })],
  [
    { search: 'ZOD' },
    (query) => query.filter(({ id, plain, caseless, natural }) => [id[0], plain, caseless, natural].includes('Zod')),
  ],
]

test('every page of every view is that of the query, before and after the app writes', async (t) => {
  const { db, rows } = await sharedStudio(t, [], { entities: [Item], layout: 'packed' }, (db) =>
    db.store(Item).saveMany([...heavy, ...items(120, 1)]),
  )
  const store = db.store(Item)
  let seed = 1
  for (const [view, narrow] of NARROWINGS) {
    for (const sort of SORTS.filter((_, at) => view === NARROWINGS[0][0] || at < 3)) {
      async function check() {
        const query = sort.reduce((so, [field, direction]) => so.orderBy({ [field]: direction }), narrow(store.query()))
        const all = query
          .select('id')
          .toArray()
          .map(({ id }) => JSON.stringify(id.map(String)))
        for (const offset of [Math.floor(all.length / 2), 0, all.length - 4]) {
          const page = async () => {
            const found = await rows('item', { ...view, sort }, offset, 70)
            return { view, sort, total: found.total, ids: found.rows.map(({ id }) => id) }
          }
          await becomes(t, page, { view, sort, total: all.length, ids: all.slice(offset, offset + 70) })
        }
      }
      await check()
      const [first, second] = store
        .query()
        .offset(++seed * 4)
        .limit(2)
        .toArray()
      store.saveMany([...items(2, seed), { ...items(1, -seed)[0], id: first.id }])
      store.remove(second.id)
      await check()
    }
  }
})

test('a search without an index ignores what a search index does, and no more', async (t) => {
  class Word extends Entity('word', { id: s.u32, text: s.string }) {}
  const texts = ['Straße', 'Łódź', 'かき', 'かぎ', 'ข่าว', 'ขาว', 'п\u02bcять', '\u06a9تاب']
  const { rows } = await sharedStudio(t, [], { entities: [Word] }, (db) =>
    db.store(Word).saveMany(texts.map((text, id) => ({ id, text }))),
  )
  for (const [id, search] of ['STRASS', 'lodz', 'カキ', 'かぎ', 'ข่าว', 'ขาว', "п'ять", '\u0643تاب'].entries()) {
    const found = await rows('word', { search })
    t.deepEqual(
      found.rows.map((row) => JSON.parse(row.id)),
      [id],
      search,
    )
  }
})

test('a listing that falls too far behind the writes is built again', async (t) => {
  class Count extends Entity('count', { id: s.u32, n: s.u32 }) {}
  const counts = (from, length) => Array.from({ length }, (_, at) => ({ id: from + at, n: from + at }))
  const { db, ids } = await sharedStudio(t, [], { entities: [Count] }, (db) =>
    db.store(Count).saveMany(counts(0, 11_000)),
  )
  const pages = async () =>
    [
      await ids('count', { sort: [['n', 'desc']] }, 10_500, 1),
      await ids('count', { sort: [['id', 'desc']] }, 10_500, 1),
    ].flat()
  t.deepEqual(await pages(), ['499', '499'])
  db.store(Count).saveMany(counts(11_000, 25_000))
  await becomes(t, pages, ['25499', '25499'])
})
