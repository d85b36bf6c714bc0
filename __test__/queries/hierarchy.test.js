// `descendantsOf` and `ancestorsOf`. `PULKA_FUZZ=n` runs `n` times as many random queries, from other seeds.
import test from 'ava'
import { Entity, reference, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { fails, failsAsync, openFor } from '../support/database.js'
import { underEveryPlan } from './plans.js'
import { clientOf, ids } from './support.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)

class Folder extends Entity(
  'folder',
  { id: s.u32, parentId: s.option(s.u32), size: s.u32.default(0), name: s.string.default('') },
  { indexes: { bySize: 'size', text: { search: ['name'] } } },
) {}
class File extends Entity('file', { id: s.u32, folderId: s.u32 }) {}

/** `parents` has the parent of each key from 0 on. */
async function foldersOf(t, parents, { onDelete = 'breakLink', layout } = {}) {
  const relations = [
    reference(Folder, 'parentId', Folder, { onDelete }),
    reference(File, 'folderId', Folder, { onDelete: 'cascade' }),
  ]
  const db = await openFor(t, { entities: [Folder, File], relations, layout })
  const store = db.store(Folder)
  store.saveMany(parents.map((_, id) => ({ id })))
  store.saveMany(parents.map((parentId, id) => ({ id, parentId })))
  const below = (id) => store.query().descendantsOf(Folder.ref(id), 'parentId')
  const above = (id) => store.query().ancestorsOf(Folder.ref(id), 'parentId')
  return { db, store, below, above }
}

test('descendants and ancestors leave out the start, and come in key order', async (t) => {
  const { store, below, above } = await foldersOf(t, [null, 3, 0, 0, 1, null])
  t.deepEqual([ids(below(0)), ids(below(3)), ids(below(4)), ids(below(99))], [[1, 2, 3, 4], [1, 4], [], []])
  t.deepEqual([ids(above(4)), ids(above(2)), ids(above(0)), ids(above(99))], [[0, 1, 3], [0], [], []])
  t.deepEqual(ids(below(0).ancestorsOf(store.get(4), 'parentId')), [1, 3])
  const stale = store.get(4)
  store.update(4, { parentId: 5 })
  t.deepEqual(ids(store.query().ancestorsOf(stale, 'parentId')), [5])
})

test('values and groups see only the entities that they keep', async (t) => {
  const { below } = await foldersOf(t, [null, 0, 1, 1, 2, null, 5])
  const counted = below(0).include((folder) => ({ inside: folder.referrers(Folder, 'parentId').count() }))
  t.deepEqual(ids(counted.where({ inside: { gt: 0 } }).orderBy({ inside: 'asc' })), [2, 1])
  t.deepEqual(below(1).groupBy(['parentId'], { n: 'count' }), [
    { parentId: 1, n: 2 },
    { parentId: 2, n: 1 },
  ])
})

test('a cycle ends both', async (t) => {
  const { below, above } = await foldersOf(t, [1, 2, 0, 0, 3, 5])
  t.deepEqual([ids(below(0)), ids(below(3)), ids(below(5))], [[1, 2, 3, 4], [4], []])
  t.deepEqual([ids(above(0)), ids(above(4)), ids(above(5))], [[1, 2], [0, 1, 2, 3], []])
})

test('they follow keys that are strings or several fields, and a reference that is required', async (t) => {
  const Page = Entity('page', { id: s.string, up: s.string })
  const Part = Entity(
    'part',
    { kit: s.u8, name: s.string, within: s.option(s.tuple(s.u8, s.string)) },
    { key: ['kit', 'name'] },
  )
  const relations = [reference(Page, 'up', Page), reference(Part, 'within', Part)]
  const db = await openFor(t, { entities: [Page, Part], relations })
  const ups = { '': '', a: '', 'a\0': '', ab: 'a', b: 'a\0', c: 'ab' }
  db.store(Page).saveMany(Object.entries(ups).map(([id, up]) => ({ id, up })))
  const pages = db.store(Page).query()
  t.deepEqual(ids(pages.descendantsOf(Page.ref('a'), 'up')), ['ab', 'c'])
  t.deepEqual(ids(pages.ancestorsOf(Page.ref('b'), 'up')), ['', 'a\0'])
  const within = { a: null, ab: [1, 'a'], c: [1, 'ab'] }
  db.store(Part).saveMany(Object.entries(within).map(([name, within]) => ({ kit: 1, name, within })))
  const parts = db.store(Part).query()
  t.deepEqual(parts.descendantsOf(Part.ref([1, 'a']), 'within').distinct('name'), ['ab', 'c'])
  t.deepEqual(parts.ancestorsOf(Part.ref([1, 'c']), 'within').distinct('name'), ['a', 'ab'])
})

test('a start of another store, and a field that is no reference to its own store, are refused', async (t) => {
  const { db, store } = await foldersOf(t, [null])
  const client = await clientOf(t, db, [Folder, File], { read: [File] })
  for (const step of ['descendantsOf', 'ancestorsOf']) {
    const query = store.query()
    for (const start of [0, null, { id: 0 }, File.ref(0)])
      fails(t, 'INVALID_VALUE', () => query[step](start, 'parentId'))
    for (const field of ['parent', undefined]) fails(t, 'INVALID_VALUE', () => query[step](Folder.ref(0), field))
    fails(t, 'INVALID_SCHEMA', () => query[step](Folder.ref(0), 'size'))
    fails(t, 'INVALID_SCHEMA', () => db.store(File).query()[step](File.ref(0), 'folderId'))
    await failsAsync(t, 'FORBIDDEN', client.store(Folder).query()[step](Folder.ref(0), 'parentId').count())
  }
})

test('a subtree can be updated, removed, and taken apart in a loop', async (t) => {
  const chain = Array.from({ length: 700 }, (_, id) => (id === 0 ? null : id - 1))
  const { db, store, below } = await foldersOf(t, chain, { onDelete: 'error' })
  t.is(below(599).remove(), 100)
  t.is(below(499).update({ parentId: 0 }), 100)
  let seen = 0
  for (const { id } of below(0)) seen += Number(store.update(id, { parentId: null }) !== undefined)
  t.deepEqual([seen, below(0).count(), (await db.verify()).problems], [599, 0, []])
})

test('a small subtree leads its query, and a large one only tests the few rows that another step finds', async (t) => {
  const { below, above } = await foldersOf(
    t,
    Array.from({ length: 8000 }, (_, id) => (id === 0 ? null : id >> 1)),
  )
  t.like(below(1000).explain(), { leads: 'relation', examined: 6, rows: 6, tested: [] })
  t.regex(above(7999).explain().plan[0], /^folder: ancestorsOf/)
  t.like(below(1).keys([0, 7000]).explain(), { leads: 'keys', examined: 2, rows: 1, tested: ['descendantsOf'] })
  t.like(below(1).limit(5).explain(), { leads: 'store', examined: 7 })
})

/** What a step means, given each key's parent. */
function isWithin(parents, [step, start], id) {
  const ancestorsOf = (from) => {
    const found = new Set()
    for (let at = parents.get(from); at != null && !found.has(at); at = parents.get(at)) found.add(at)
    return found
  }
  return id !== start && (step === 'ancestorsOf' ? ancestorsOf(start).has(id) : ancestorsOf(id).has(start))
}

/** Random queries, each with a function that runs it and one that works out its answer from all the rows. */
function queriesOf({ below }, count) {
  const pick = (...choices) => choices[below(choices.length)]
  const hierarchy = () => pick(['descendantsOf', below(pick(4, 30, count))], ['ancestorsOf', below(count + 5)])
  const apply = (query, [step, start]) => query[step](Folder.ref(start), 'parentId')
  return () => {
    const [first, second, size, word] = [hierarchy(), hierarchy(), below(10), pick('ice', 'fox')]
    const keys = Array.from({ length: 30 }, () => below(count))
    const childrenWithin = (folder) => apply(folder.referrers(Folder, 'parentId'), second)
    const [narrow, holds] = pick(
      [(query) => query, () => true],
      [(query) => query.where({ size }), (row) => row.size === size],
      [(query) => query.where({ size: { gt: size } }), (row) => row.size > size],
      [(query) => query.keys(keys), (row) => keys.includes(row.id)],
      [(query) => query.search('text', word), (row) => row.name === word],
      [(query) => apply(query, second), (row, { parents }) => isWithin(parents, second, row.id)],
      [
        (query) => query.whereHas(childrenWithin),
        (row, { rows, parents }) => rows.some((one) => one.parentId === row.id && isWithin(parents, second, one.id)),
      ],
    )
    const [order, offset, limit] = [pick('id', 'size'), pick(0, 0, 3), pick(4, Infinity)]
    const [ask, fromRows] = pick(
      [(query) => query.toArray(), (rows) => rows],
      [(query) => query.count(), (rows) => rows.length],
      [(query) => query.sum('size'), (rows) => rows.reduce((sum, row) => sum + row.size, 0)],
    )
    const build = (owner) =>
      narrow(apply(owner.store(Folder).query(), first))
        .orderBy({ [order]: 'asc' })
        .offset(offset)
        .limit(limit)
    function expected(rows) {
      const parents = new Map(rows.map((row) => [row.id, row.parentId]))
      const kept = rows.filter((row) => isWithin(parents, first, row.id) && holds(row, { rows, parents }))
      return fromRows(kept.sort((a, b) => a[order] - b[order]).slice(offset, offset + limit))
    }
    return { build, ask, expected, what: `${first}; ${narrow}; ${second}; ${order} ${offset} ${limit}; ${ask}` }
  }
}

for (const layout of ['plain', 'packed']) {
  test(`random queries give what a model does, under every plan and wherever they run, ${layout}`, async (t) => {
    const [random, count] = [seeded(FACTOR + layout.length), 400]
    const { below } = random
    // Most parents have a lower key. The others make cycles.
    const parentOf = (id) => (id === 0 || below(40) === 0 ? [null, below(count)][below(2)] : below(id))
    const parents = Array.from({ length: count }, (_, id) => parentOf(id))
    const { db, store } = await foldersOf(t, parents, { layout })
    const [client, next] = [await clientOf(t, db, [Folder]), queriesOf(random, count)]
    const fields = () => ({ size: below(10), name: ['ice', 'fox', ''][below(3)] })
    store.saveMany(store.all().map((row) => ({ ...row, ...fields() })))
    function change() {
      const id = below(below(2) === 0 ? 20 : count)
      const parentId = parentOf(id)
      if (below(6) === 0) store.remove(id)
      else store.save({ id, parentId: parentId !== null && store.has(parentId) ? parentId : null, ...fields() })
    }

    for (let round = 0; round < 4 * FACTOR; round++) {
      const queries = Array.from({ length: 15 }, next)
      const lives = queries.map(({ build, ask }) => db.live(() => ask(build(db))))
      const stops = lives.map((live) => live.subscribe(() => {}))
      const [snapshot, before] = [db.snapshot(), store.all()]
      for (let left = 8; left > 0; left--) {
        change()
        const rows = store.all()
        for (const [at, { expected, what }] of queries.entries()) {
          t.deepEqual(lives[at].getSnapshot(), expected(rows), `live: ${what}`)
        }
      }
      for (const { build, ask, expected, what } of queries) {
        const answer = expected(store.all())
        underEveryPlan((plan) => t.deepEqual(ask(build(db)), answer, `${plan}: ${what}`))
        const answers = [ask(build(db)), ask(build(db).filter(() => true)), ask(build(db).async()), ask(build(client))]
        t.deepEqual(await Promise.all(answers), [answer, answer, answer, answer], what)
        t.deepEqual(ask(build(snapshot)), expected(before), `snapshot: ${what}`)
      }
      for (const stop of stops) stop()
      snapshot.close()
    }
  })
}

test("a client's live result follows a move far from the rows that it shows", async (t) => {
  const { db, store } = await foldersOf(t, [null, 0, null, 2, 3])
  const client = await clientOf(t, db, [Folder])
  const leaves = client
    .store(Folder)
    .query()
    .descendantsOf(Folder.ref(0), 'parentId')
    .where({ id: { gte: 4 } })
    .live()
  const changed = () => new Promise((resolve) => t.teardown(leaves.subscribe(resolve)))
  await changed()
  t.deepEqual(ids(leaves.getSnapshot()), [])
  store.update(2, { parentId: 1 })
  await changed()
  t.deepEqual(ids(leaves.getSnapshot()), [4])
})
