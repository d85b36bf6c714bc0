// Which earlier releases open a database, and which indexes and relations are then in force.
import { join } from 'node:path'
import test from 'ava'
import { children, Entity, listBackups, migration, open, openSync, reference, restore, t as s } from 'pulka'
import { rowsIn, using } from '../migrations/support.js'
import { plain } from '../model/support.js'
import { fails, failsAsync, folder } from '../support/database.js'
import { earlier, foundByLater, HIDDEN, updated } from './support.js'

const FIELDS = { id: s.u32, title: s.string }
const note = (fields, options) => Entity('note', { ...FIELDS, ...fields }, options)
const EXTRA = { extra: s.option(s.u8) }

/** The path of a database that these releases have opened in turn. Each is a class, or the options of `open`. */
async function after(t, ...releases) {
  const path = folder(t)
  for (const release of releases) await using(path, release.entities ? release : { entities: [release] })
  return path
}

test('going back and returning write nothing', async (t) => {
  const path = await updated(t)
  const onProgress = () => t.fail('Going back took a migration')
  await using(path, { ...earlier, onProgress })
  await openSync(path, { ...earlier, relations: [], onProgress }).close()
  t.deepEqual((await foundByLater(t, path)).hidden, HIDDEN)
})

test('every release of a chain opens, and a new entity gets the newest defaults', async (t) => {
  const First = note()
  const Second = note({ size: s.u8.default(1), place: s.struct({ x: s.u8 }).default({ x: 2 }) })
  const place = s.struct({ y: s.u8.default(4), x: s.u8 })
  const Third = note({
    place: place.default({ x: 3 }),
    size: s.u8.default(1),
    at: s.option(s.date).default(() => new Date()),
  })
  // It has the same shape, with one default changed and one taken away.
  const Fourth = note({ place, size: s.u8.default(9), at: s.option(s.date) })
  const path = await after(t, First, Second, Third, Fourth)
  await rowsIn(path, First, [{ id: 1, title: 'a' }])
  await rowsIn(path, Second, [{ id: 2, title: 'b' }])
  t.deepEqual(await rowsIn(path, Fourth), [
    { id: 1, title: 'a', place: { y: 4, x: 3 }, size: 9, at: null },
    { id: 2, title: 'b', place: { y: 4, x: 2 }, size: 1, at: null },
  ])
})

const item = s.struct({ text: s.string })
const chainOf = (fields) => {
  const link = s.struct({ ...fields, next: s.option(s.lazy(() => link)) })
  return link
}
const same = { 2: migration(FIELDS, (old) => old) }

/** A release, and those that follow it. */
const SHUT_OUT = {
  'a default that is a function': [note(), note({ code: s.uuid.generated() })],
  'a wider number': [note({ n: s.u8 }), note({ n: s.u16 })],
  'a field that became optional': [note({ n: s.u8 }), note({ n: s.option(s.u8) })],
  'a new variant': [note({ kind: s.enum(['a']) }), note({ kind: s.enum(['a', 'b']) })],
  'a renamed field': [note({ a: s.u8 }), note({ b: s.u8 }, { renamed: { b: 'a' } })],
  'a name that went to another field': [
    note({ a: s.u8 }),
    note({ a: s.u8.default(0), b: s.u8 }, { renamed: { b: 'a' } }),
  ],
  'a renamed store': [note(), Entity('memo', { ...FIELDS, ...EXTRA }, { renamedFrom: 'note' })],
  'a migration function': [note(), note(EXTRA, { version: 2, migrations: same })],
  'a higher version': [note(), note(EXTRA), note(EXTRA, { version: 2 })],
  'any such change between two additions': [
    note(),
    note(EXTRA),
    note({ extra: s.option(s.u16) }),
    note({ extra: s.option(s.u16), more: s.option(s.u8) }),
  ],
  'a field added to the items of a list': [
    note({ list: s.vec(item) }),
    note({ list: s.vec(s.struct({ text: s.string, ...EXTRA })) }),
  ],
  'a field added to a recursive type': [note({ chain: chainOf({}) }), note({ chain: chainOf(EXTRA) })],
}

for (const [change, releases] of Object.entries(SHUT_OUT)) {
  test(`after ${change}, an earlier release is told of the later one`, async (t) => {
    const path = await after(t, ...releases)
    const error = await failsAsync(t, 'SCHEMA_MISMATCH', open(path, { entities: [releases[0]] }))
    t.regex(error.message, /later release/)
    t.true(error.isFromLaterRelease)
    await using(path, { entities: [releases.at(-1)], onProgress: () => t.fail('The refusal changed the store') })
  })
}

test('a refusal names the newest backup that fits, and going back makes none', async (t) => {
  const [path, backups] = [join(folder(t), 'data'), { to: folder(t), every: Infinity }]
  const releases = [note(), note(EXTRA), note({ extra: s.option(s.u16) }), note({ extra: s.option(s.u32) })]
  for (const [at, Release] of releases.entries()) {
    await rowsIn(path, Release, [{ id: at, title: '' }], { backups })
    if (at === 1) await rowsIn(path, releases[0], [], { backups })
  }
  const listed = await listBackups(backups.to)
  t.is(listed.length, 3)
  // The first release fits the second backup too, which has only an added field. It need not know the option.
  const error = await failsAsync(t, 'SCHEMA_MISMATCH', rowsIn(path, releases[0]))
  t.is(error.backup, listed[1].path)
  t.true(error.message.includes(error.backup))
  t.is(fails(t, 'SCHEMA_MISMATCH', () => openSync(path, { entities: [releases[2]], backups })).backup, listed[0].path)
  await restore(error.backup, path)
  t.is((await rowsIn(path, releases[0])).length, 2)
})

test('a release that the user skipped is refused', async (t) => {
  const path = await after(t, note(), note({ ...EXTRA, more: s.option(s.u8) }))
  t.regex((await failsAsync(t, 'SCHEMA_MISMATCH', rowsIn(path, note(EXTRA)))).message, /later release/)
})

test('a typo is a mismatch, and is not blamed on a later release', async (t) => {
  const path = await after(t, note(), note(EXTRA))
  for (const Typo of [note({ extar: s.option(s.u8) }), Entity('note', { id: s.u32, titel: s.string })]) {
    const error = await failsAsync(t, 'SCHEMA_MISMATCH', rowsIn(path, Typo))
    t.notRegex(error.message, /later release/)
    t.false(error.isFromLaterRelease)
  }
})

test('a release that raises the version can return to an earlier order of fields for good', async (t) => {
  const Again = note({}, { version: 2, indexes: { byTitle: { on: 'title', unique: true } } })
  const path = await after(
    t,
    note(),
    Entity('note', { title: s.string, id: s.u32 }, { indexes: { byTitle: 'title' } }),
    Again,
  )
  await failsAsync(
    t,
    'UNIQUE_VIOLATION',
    rowsIn(
      path,
      Again,
      [1, 2].map((id) => ({ id, title: 'same' })),
    ),
  )
})

test('the later rules stay in force, also for a class that has not changed, and no store is dropped', async (t) => {
  const [Tag, History] = [Entity('tag', { id: s.u32, label: s.string }), Entity('history', { id: s.u32 })]
  const [Old, New] = [note({ tagId: s.option(s.u32) }), note({ tagId: s.option(s.u32), ...EXTRA })]
  const indexes = { byLabel: { on: 'label', unique: true } }
  const LaterTag = Entity('tag', { id: s.u32, label: s.string.collate('caseless') }, { indexes })
  const old = {
    entities: [Old, Tag],
    relations: [reference(Old, 'tagId', Tag, { onDelete: 'cascade' })],
    drop: ['history'],
  }
  const next = {
    entities: [New, LaterTag, History],
    relations: [reference(New, 'tagId', LaterTag, { onDelete: 'error' })],
  }
  const path = await after(t, old)
  await using(path, next, (db) => db.store(History).save({ id: 1 }))
  for (const relations of [old.relations, []]) {
    await using(path, { ...old, relations }, (db) => {
      db.store(Tag).save({ id: 1, label: 'Ski' })
      db.store(Old).save({ id: 1, title: '', tagId: 1 })
      fails(t, 'UNIQUE_VIOLATION', () => db.store(Tag).save({ id: 2, label: 'SKI' }))
      fails(t, 'NOT_FOUND', () => db.store(Old).save({ id: 2, title: '', tagId: 9 }))
      fails(t, 'INTEGRITY', () => db.store(Tag).remove(1))
    })
  }
  t.is(await using(path, next, (db) => db.store(History).count()), 1)
})

test("a later field's default must pass the later rules", async (t) => {
  const [Old, New] = [
    note(),
    note({ code: s.string.default('') }, { indexes: { byCode: { on: 'code', unique: true } } }),
  ]
  const path = await after(t, Old, New)
  await rowsIn(path, Old, [{ id: 1, title: 'a' }])
  await failsAsync(t, 'UNIQUE_VIOLATION', rowsIn(path, Old, [{ id: 2, title: 'b' }]))
})

test('an index that the later release dropped, renamed or changed still serves the earlier one', async (t) => {
  const fields = { size: s.u8.default(0) }
  const Old = note(fields, {
    indexes: {
      byTitle: 'title',
      bySize: { on: 'size', unique: true },
      order: ['title', 'size'],
      text: { search: ['title'] },
    },
  })
  const New = note(
    { summary: s.string.default(''), ...fields },
    { indexes: { titles: 'title', order: 'summary', text: { search: ['title', 'summary'] } } },
  )
  const path = await after(t, Old)
  const rows = [
    { id: 1, title: 'wax', size: 1, summary: 'for bells' },
    { id: 2, title: 'bells', size: 1, summary: 'loud' },
  ]
  await rowsIn(path, New, rows)
  const ids = (query) => query.toArray().map(({ id }) => id)
  for (const opening of [open, openSync]) {
    const db = await opening(path, { entities: [Old] })
    const notes = db.store(Old).query()
    const queries = [
      notes.where('byTitle', 'wax'),
      notes.where('bySize', 1),
      notes.orderBy('order'),
      notes.search('text', 'bells'),
    ]
    t.deepEqual(queries.map(ids), [[1], [1, 2], [2, 1], [2]])
    db.store(Old).update(2, { title: 'sled' })
    db.store(Old).update(2, { title: 'bells' })
    await db.close()
    await using(path, { entities: [New] }, async (db) => {
      const notes = db.store(New).query()
      t.deepEqual([notes.orderBy('order'), notes.search('text', 'bells').orderBy({ id: 'asc' })].map(ids), [
        [1, 2],
        [1, 2],
      ])
      t.deepEqual((await db.verify()).problems, [])
    })
  }
})

test('a relation that the later release dropped comes back, as far as the entities allow', async (t) => {
  const [Old, New] = [note(), note(EXTRA)]
  const [Page, Link] = ['page', 'link'].map((name) => Entity(name, { id: s.tuple(s.u32, s.u32), noteId: s.u32 }))
  const Mark = Entity('mark', { id: s.u32, noteId: s.u32 })
  const cascade = { onDelete: 'cascade' }
  const old = {
    entities: [Old, Page, Link, Mark],
    relations: [children(Old, Page, cascade), children(Old, Link, cascade), reference(Mark, 'noteId', Old, cascade)],
  }
  const next = { entities: [New, Page, Link, Mark], relations: [] }
  const path = await after(t, old)
  await using(path, next, (db) => {
    db.store(New).save({ id: 1, title: '' })
    db.store(Page).save({ id: [1, 0], noteId: 1 })
    db.store(Link).saveMany([1, 7].map((noteId) => ({ id: [noteId, 0], noteId })))
    db.store(Mark).save({ id: 1, noteId: 7 })
  })
  await using(path, old, (db) => {
    t.is(db.children(Old.ref(1), Link).length, 1)
    t.is(db.remove(Old.ref(1)), 2)
  })
  await using(path, next, (db) => {
    t.deepEqual(
      [Page, Link, Mark].map((entity) => db.store(entity).count()),
      [0, 2, 1],
    )
    db.store(Page).save({ id: [8, 0], noteId: 8 })
  })
})

test('one class may go back while another goes forward', async (t) => {
  const tag = (fields, options) => Entity('tag', { id: s.u32, ...fields }, options)
  const [Old, Renamed] = [note(), tag({ name: s.string }, { renamed: { name: 'label' } })]
  const Tag = tag({ label: s.string }, { indexes: { byLabel: { on: 'label', unique: true } } })
  const path = await after(t, Old)
  await using(path, { entities: [note(EXTRA), Tag] }, (db) => db.store(Tag).save({ id: 1, label: 'ski' }))
  await using(path, { entities: [Old, Renamed] }, (db) => {
    t.deepEqual(plain(db.store(Renamed).all()), [{ id: 1, name: 'ski' }])
    fails(t, 'UNIQUE_VIOLATION', () => db.store(Renamed).save({ id: 2, name: 'ski' }))
  })
})

test('two releases in one process see the writes of each other, until a third migrates the store', async (t) => {
  const [Old, New] = [note(), note(EXTRA)]
  const path = await after(t, Old, New)
  await using(path, { entities: [New] }, (later) =>
    using(path, { entities: [Old] }, async (db) => {
      later.store(New).save({ id: 1, title: 'a', extra: 5 })
      db.store(Old).update(1, { title: 'b' })
      t.deepEqual(plain(later.store(New).all()), [{ id: 1, title: 'b', extra: 5 }])
      await rowsIn(path, note({ ...EXTRA, more: s.option(s.u8) }))
      fails(t, 'SCHEMA_MISMATCH', () => db.store(Old).get(1))
    }),
  )
})
