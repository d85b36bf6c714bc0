import test from 'ava'
import { children, Entity, open, reference, t as s } from 'pulka'
import { fails, failsAsync, folder } from '../support/database.js'

const row = (fields, options) => Entity('row', { id: s.u32, ...fields }, options)
const First = row({ n: s.u8 })

async function using(path, options, use = () => {}) {
  const db = await open(path, options)
  try {
    return await use(db)
  } finally {
    await db.close()
  }
}
const read = (path, Row, options) =>
  using(path, { entities: [Row], ...options }, (db) =>
    db
      .store(Row)
      .all()
      .map((one) => ({ ...one })),
  )

async function filled(t, size = 2) {
  const path = folder(t)
  const rows = Array.from({ length: size }, (_, id) => ({ id, n: 7 }))
  await using(path, { entities: [First] }, (db) => db.store(First).saveMany(rows))
  return { path, rows }
}

test('reordered, widened, optional and defaulted fields migrate by themselves', async (t) => {
  const { path } = await filled(t)
  const Next = row({ note: s.option(s.string), n: s.u64, on: s.bool.default(true) })
  t.deepEqual((await read(path, Next))[1], { id: 1, note: null, n: 7n, on: true })
})

test('any other change is refused, naming the field', async (t) => {
  const { path, rows } = await filled(t)
  t.regex((await failsAsync(t, 'SCHEMA_MISMATCH', read(path, row({ n: s.u8, added: s.u8 })))).message, /added/)
  t.deepEqual(await read(path, First), rows)
})

test('skipped versions run in order, with progress, and the older program is refused', async (t) => {
  const { path } = await filled(t, 20_000)
  const migrations = { 2: (old) => ({ ...old, n: old.n + 1 }), 3: ({ id, n }) => ({ id, text: `${n}` }) }
  const done = []
  const onProgress = (progress) => progress.store === 'row' && done.push(progress.done)
  const rows = await read(path, row({ text: s.string }, { version: 3, migrations }), { onProgress })
  t.deepEqual([rows.length, rows.at(-1), done.at(-1)], [20_000, { id: 19_999, text: '8' }, 20_000])
  await failsAsync(t, 'SCHEMA_MISMATCH', read(path, First))
})

test('a throw in the middle leaves the old data whole', async (t) => {
  const { path, rows } = await filled(t, 10_000)
  const step = (old) => {
    if (old.id === 9_000) throw new Error('midway')
    return { ...old, n: 0 }
  }
  await t.throwsAsync(read(path, row({ n: s.u8 }, { version: 2, migrations: { 2: step } })), { message: /midway/ })
  t.deepEqual(await read(path, First), rows)
})

test('a new index is built at open, and a unique one over duplicates changes nothing', async (t) => {
  const { path, rows } = await filled(t)
  await failsAsync(t, 'UNIQUE_VIOLATION', read(path, row({ n: s.u8 }, { indexes: { byN: { on: 'n', unique: true } } })))
  t.deepEqual(await read(path, First), rows)
  const Next = row({ n: s.u8 }, { indexes: { byN: 'n' } })
  t.is(await using(path, { entities: [Next] }, (db) => db.store(Next).query().where('byN', 7).count()), 2)
})

test('relations are added, kept, changed and dropped', async (t) => {
  const { path } = await filled(t, 3)
  const Part = Entity('part', { id: s.tuple(s.u32, s.u32) })
  const entities = [First, Part]
  await using(path, { entities, relations: [children(First, Part)] }, (db) => {
    for (const id of [0, 1]) db.saveChild(First.ref(id), Part, {})
  })
  await using(path, { entities: [First] }, (db) => fails(t, 'INTEGRITY', () => db.store(First).remove(0)))
  const relations = [children(First, Part, { onDelete: 'cascade' })]
  t.is(await using(path, { entities, relations }, (db) => db.remove(First.ref(0))), 2)
  t.is(await using(path, { entities, relations: [] }, (db) => db.remove(First.ref(1))), 1)
})

test('a widened key keeps its children, links and references', async (t) => {
  const path = folder(t)
  const model = (id) => {
    const Owner = Entity('owner', { id })
    const Part = Entity('part', { id: s.tuple(id, s.u32), maker: id })
    const relations = [children(Owner, Part, { onDelete: 'cascade' }), reference(Part, 'maker', Owner)]
    return { entities: [Owner, Part], relations }
  }
  const [before, after] = [model(s.u8), model(s.u32)]
  await using(path, before, (db) => {
    const [Owner, Part] = before.entities
    db.store(Owner).saveMany([{ id: 1 }, { id: 2 }, { id: 3 }])
    db.link(db.saveChild(Owner.ref(1), Part, { maker: 2 }), Owner.ref(3))
  })
  await using(path, after, async (db) => {
    const [Owner, Part] = after.entities
    t.deepEqual((await db.verify()).problems, [])
    t.deepEqual(db.related(Owner.ref(3), Part)[0].id, [1, 0])
    fails(t, 'INTEGRITY', () => db.store(Owner).remove(2))
    t.is(db.remove(Owner.ref(1)), 2)
    t.is(db.store(Owner).saveNext({}).id, 4)
  })
})

test('two handles that open at once migrate the folder once', async (t) => {
  const { path } = await filled(t, 5000)
  const Next = row({ n: s.u8 }, { version: 2, migrations: { 2: (old) => ({ ...old, n: old.n + 1 }) } })
  const handles = await Promise.all([0, 1].map(() => open(path, { entities: [Next] })))
  for (const db of handles) t.is(db.store(Next).get(4999).n, 8)
  for (const db of handles) await db.close()
})

test('a handle with the old schema is refused once another has migrated', async (t) => {
  const { path } = await filled(t)
  await using(path, { entities: [First] }, async (db) => {
    await read(path, row({ note: s.option(s.string), n: s.u32 }))
    fails(t, 'SCHEMA_MISMATCH', () => db.store(First).get(0))
    fails(t, 'SCHEMA_MISMATCH', () => db.store(First).save({ id: 0, n: 1 }))
  })
})

test('a function may change the type of the key, but not merge two keys', async (t) => {
  const { path, rows } = await filled(t)
  const keyedBy = (key) =>
    row({ id: s.string, n: s.u8 }, { version: 2, migrations: { 2: (old) => ({ ...old, id: key(old) }) } })
  await failsAsync(
    t,
    'DUPLICATE_KEY',
    read(
      path,
      keyedBy(() => 'same'),
    ),
  )
  t.deepEqual(await read(path, First), rows)
  t.deepEqual(
    await read(
      path,
      keyedBy(({ id }) => `k${id}`),
    ),
    [
      { id: 'k0', n: 7 },
      { id: 'k1', n: 7 },
    ],
  )
})

for (const layout of ['plain', 'packed']) {
  test(`new keys may be other rows' old ones, beside rows that change and rows that stay: ${layout}`, async (t) => {
    const [path, rows] = [folder(t), Array.from({ length: 9000 }, (_, id) => ({ id, n: id % 251 }))]
    await using(path, { entities: [First], layout }, (db) => db.store(First).saveMany(rows))
    const move = ({ id, n }) => (id < 3000 ? { id, n: id < 1500 ? n : 255 } : { id: id + 2500, n })
    const Second = row({ n: s.u8 }, { version: 2, migrations: { 2: move } })
    t.deepEqual(await read(path, Second), rows.map(move))
    t.deepEqual((await using(path, { entities: [Second] }, (db) => db.verify())).problems, [])
  })
}

test('a new reference is checked against the stored rows', async (t) => {
  const { path } = await filled(t)
  const Target = Entity('target', { id: s.u8 })
  const options = { entities: [First, Target], relations: [reference(First, 'n', Target)] }
  await failsAsync(t, 'INTEGRITY', using(path, options))
  await using(path, { entities: [Target] }, (db) => db.store(Target).save({ id: 7 }))
  t.is(await using(path, options, (db) => db.related(Target.ref(7), First).length), 2)
})

test('a variant that is put in the middle of an enum keeps values, and reorders their index', async (t) => {
  const path = folder(t)
  const sized = (...names) => row({ size: s.enum(names) }, { indexes: { bySize: 'size' } })
  const [Before, After] = [sized('small', 'large'), sized('small', 'medium', 'large')]
  await using(path, { entities: [Before] }, (db) =>
    ['large', 'small'].map((size) => db.store(Before).saveNext({ size })),
  )
  const sizes = await using(path, { entities: [After] }, (db) => {
    db.store(After).saveNext({ size: 'medium' })
    return Array.from(db.store(After).query().orderBy('bySize'), ({ id, size }) => `${id} ${size}`)
  })
  t.deepEqual(sizes, ['1 small', '2 medium', '0 large'])
  await failsAsync(t, 'SCHEMA_MISMATCH', read(path, Before))
})

test('the last phase reports one total, and reaches it', async (t) => {
  const { path } = await filled(t, 60_000)
  const reports = []
  const Next = row({ n: s.u16 }, { indexes: { byN: 'n' } })
  await using(path, { entities: [Next], onProgress: (progress) => progress.store ?? reports.push(progress) })
  t.deepEqual([...new Set(reports.map(({ total }) => total))], [120_000])
  t.is(reports.at(-1).done, 120_000)
})

test('a plain tree with entries cannot become a store, and the error says what can convert one', async (t) => {
  const path = folder(t)
  await using(path, {}, (db) => db.tree('row').insert(Uint8Array.of(1), Uint8Array.of(2)))
  t.regex((await failsAsync(t, 'INVALID_SCHEMA', read(path, First))).message, /importReindeer/)
  t.is(await using(path, {}, (db) => db.tree('row').count()), 1)
})
