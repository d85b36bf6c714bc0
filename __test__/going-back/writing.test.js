// An earlier release loses none of a later one's fields, whichever way it writes.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { rowsIn, using } from '../migrations/support.js'
import { clientOf, plain } from '../model/support.js'
import { fails, folder } from '../support/database.js'
import { Book, DEFAULTS, earlier, HIDDEN, NOTES, Note, Page, returning, wentBack } from './support.js'

const changed = (note) => ({ ...note, title: `${note.title}, and more` })
const CHANGED = NOTES.map(changed)

function fileWith(t, name, text) {
  const path = join(folder(t), name)
  writeFileSync(path, text)
  return path
}

const clientFor = (t, db) => clientOf(t, db, { write: earlier.entities }, earlier.entities)

/** Each turns `NOTES` into `CHANGED`. */
const OVERWRITES = {
  save: (notes) => CHANGED.map((note) => notes.save(note)),
  saveMany: (notes) => notes.saveMany([...NOTES, ...CHANGED]),
  update: (notes) => CHANGED.map(({ id, title }) => notes.update(id, { title })),
  upsert: (notes) => CHANGED.map(({ id, title }) => notes.upsert({ id, title })),
  upsertMany: (notes) => notes.upsertMany(CHANGED.map(({ id, title }) => ({ id, title }))),
  "a query's update": (notes) => notes.query().update(changed),
  'a transaction': (notes, db) => db.transaction(() => notes.all().map((note) => notes.save(changed(note)))),
  'a redo'(notes, db, t) {
    const change = db.record(() => notes.saveMany(CHANGED))
    change.undo()
    t.deepEqual(plain(notes.all()), NOTES)
    change.redo()
  },
  'a merged undo'(notes, db) {
    const change = db.record(() => notes.query().update({ stars: 9 }))
    notes.query().update(changed)
    change.undo({ merge: true })
  },
  'an undone removal'(notes, db) {
    notes.saveMany(CHANGED)
    db.record(() => notes.query().remove()).undo()
  },
  'an import of JSON': (notes, _, t) => notes.importJson(fileWith(t, 'notes.json', JSON.stringify(CHANGED))),
  'an import of CSV'(notes, _, t) {
    const lines = CHANGED.map(({ id, title, stars, bookId }) => `${id},"${title}",${stars},${bookId ?? ''}\n`)
    return notes.importCsv(fileWith(t, 'notes.csv', `id,title,stars,bookId\n${lines.join('')}`))
  },
  async "a client's writes"(_, db, t) {
    const notes = (await clientFor(t, db)).store(Note)
    t.deepEqual({ ...(await notes.save(CHANGED[0])) }, CHANGED[0])
    await notes.update(2, { title: CHANGED[1].title })
    await notes.query().where({ id: 3 }).update({ title: CHANGED[2].title })
  },
  async "a client's recorded batch"(_, db, t) {
    const change = await (await clientFor(t, db)).record((batch) => batch.store(Note).saveMany(CHANGED))
    await change.undo()
    await change.redo()
  },
}

for (const [name, overwrite] of Object.entries(OVERWRITES)) {
  test(`${name} keeps the later fields`, async (t) => {
    const db = await wentBack(t)
    await overwrite(db.store(Note), db, t)
    t.deepEqual(plain(db.store(Note).all()), CHANGED)
    const { notes, pages, pins } = await returning(t, db)
    t.deepEqual(
      notes,
      CHANGED.map((note, at) => ({ ...note, ...HIDDEN[at] })),
    )
    t.deepEqual([pages[0].ink, pins.length], [7, 1])
  })
}

test('a new entity gets null or the default in each later field', async (t) => {
  const db = await wentBack(t)
  const notes = db.store(Note)
  notes.insert({ id: 4, title: 'Inserted' })
  t.deepEqual({ ...notes.saveNext({ title: 'Next' }) }, { id: 5, title: 'Next', stars: 0, bookId: null })
  t.deepEqual({ ...db.saveChild(Note.ref(5), Page, { text: 'New' }) }, { id: [5, 1], text: 'New' })
  // The placeholder of a numbered record must not take the fields of the entity that has that key.
  notes.rekey(3, 0)
  await notes.importJson(fileWith(t, 'new.json', '[{"title":"Numbered"},{"id":1,"title":"Skipped"}]'), {
    keys: 'next',
    ifExists: 'skip',
  })
  fails(t, 'DUPLICATE_KEY', () => notes.insert(NOTES[0]))
  const { hidden, pages } = await returning(t, db)
  t.deepEqual(hidden, [HIDDEN[2], HIDDEN[0], HIDDEN[1], DEFAULTS, DEFAULTS, DEFAULTS])
  t.is(pages[1].ink, 1)
})

test('a move takes the later fields along, and later references follow it', async (t) => {
  const db = await wentBack(t)
  t.deepEqual({ ...db.store(Note).rekey(1, 9) }, { ...NOTES[0], id: 9 })
  t.deepEqual({ ...db.adopt(Note.ref(2), Page.ref([9, 0]), { keepIndex: true }) }, { id: [2, 0], text: 'Warm it' })
  db.store(Book).rekey(2, 5)
  const { hidden, pages, pins } = await returning(t, db)
  t.deepEqual(hidden, [HIDDEN[1], HIDDEN[2], { ...HIDDEN[0], sourceId: 5 }])
  t.deepEqual([pages, pins], [[{ id: [2, 0], text: 'Warm it', ink: 7 }], [{ id: 1, noteId: 9 }]])
})

test('a removal follows the later relations, into fields and stores that the release does not know', async (t) => {
  const db = await wentBack(t)
  db.store(Book).remove(1)
  t.is(db.remove(Note.ref(1)), 3)
  const { notes, pins } = await returning(t, db)
  t.deepEqual(notes, [
    { ...NOTES[1], ...HIDDEN[1], bookId: null },
    { ...NOTES[2], ...HIDDEN[2], sourceId: null },
  ])
  t.deepEqual(pins, [])
})

test('an import of many commits keeps the later fields, and its watcher sees its own', async (t) => {
  const db = await wentBack(t)
  const events = db.store(Page).watch({ buffer: 100 })
  const text = 'x'.repeat(1 << 20)
  const lines = Array.from({ length: 50 }, (_, at) => JSON.stringify({ id: [1, at], text }))
  await db.store(Page).importJson(fileWith(t, 'pages.jsonl', lines.join('\n')))
  t.deepEqual({ ...(await events.next()).value.value }, { id: [1, 0], text })
  const { pages } = await returning(t, db)
  t.deepEqual(
    pages.map(({ ink }) => ink),
    [7, ...Array(49).fill(1)],
  )
})

test('expiry and onUpdate work on the fields that the release has', async (t) => {
  const fields = { id: s.u32, edits: s.u32.onUpdate(() => ++edits), until: s.option(s.date) }
  let edits = 0
  const [Old, New] = [fields, { tag: s.string.default(''), ...fields }].map((all) =>
    Entity('draft', all, { expire: { at: 'until' } }),
  )
  const path = folder(t)
  await rowsIn(path, Old)
  await rowsIn(path, New, [
    { id: 1, tag: 'kept' },
    { id: 2, tag: 'gone' },
  ])
  await using(path, { entities: [Old] }, (db) => {
    db.store(Old).save(db.store(Old).get(1))
    db.store(Old).update(2, { until: new Date(1) })
    t.is(db.store(Old).sweep(), 1)
  })
  t.deepEqual(await rowsIn(path, New), [{ tag: 'kept', id: 1, edits: 3, until: null }])
})

test('a field that was added inside a struct stays for as long as that struct does', async (t) => {
  const releaseOf = (place, item) =>
    Entity('trip', {
      id: s.u32,
      start: place,
      end: s.option(place),
      pair: s.tuple(s.string, place),
      stops: s.map(s.string, place),
      state: s.enum({ planned: s.unit, at: place, near: place }),
      items: s.vec(item),
    })
  const Old = releaseOf(s.struct({ name: s.string }), s.struct({ count: s.u8, what: s.string }))
  const New = releaseOf(
    s.struct({ height: s.u16.default(5), name: s.string }),
    s.struct({ what: s.string, count: s.u8 }),
  )
  const items = [1, 2].map((count) => ({ what: 'rope', count }))
  const trip = (id, place) => ({
    id,
    start: place,
    end: place,
    pair: ['a', place],
    stops: new Map([['b', place]]),
    state: { type: 'at', value: place },
    items,
  })
  const [path, high, low] = [folder(t), { name: 'Hut', height: 900 }, { name: 'Camp', height: 5 }]
  await rowsIn(path, Old)
  await rowsIn(path, New, [trip(1, high), { ...trip(2, high), end: null }])

  await using(path, { entities: [Old] }, (db) => {
    const [trips, hut, camp] = [db.store(Old), { name: 'Hut' }, { name: 'Camp' }]
    t.deepEqual({ ...trips.get(1) }, trip(1, hut))
    const found = trips.query().where({ start: { equals: hut }, end: { name: 'Hut' } })
    t.deepEqual(found.select('end').toArray(), [{ end: hut }])
    trips.save(trip(1, camp))
    const stops = new Map(Object.entries({ a: camp, b: hut }))
    trips.update(2, { end: camp, stops, state: { type: 'near', value: camp } })
  })
  const stops = new Map(Object.entries({ a: low, b: high }))
  t.deepEqual(await rowsIn(path, New), [
    trip(1, { ...high, name: 'Camp' }),
    { ...trip(2, high), end: low, stops, state: { type: 'near', value: low } },
  ])
})
