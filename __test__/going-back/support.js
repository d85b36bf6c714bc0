// Two releases of one app. The later adds and reorders fields, and adds indexes, a collation, a store and relations.
import { join } from 'node:path'
import { children, Entity, open, reference, t as s } from 'pulka'
import { using } from '../migrations/support.js'
import { plain } from '../model/support.js'
import { folder } from '../support/database.js'

const indexes = { byTitle: 'title', text: { search: ['title'] } }

export class Book extends Entity('book', { id: s.u32, name: s.string }) {}
export class Note extends Entity(
  'note',
  { id: s.u32, title: s.string, stars: s.u8.default(0), bookId: s.option(s.u32) },
  { indexes },
) {}
export class Page extends Entity('page', { id: s.tuple(s.u32, s.u32), text: s.string }) {}

export const earlier = {
  entities: [Book, Note, Page],
  relations: [
    reference(Note, 'bookId', Book, { onDelete: 'breakLink' }),
    children(Note, Page, { onDelete: 'cascade' }),
  ],
}

export class LaterNote extends Entity(
  'note',
  {
    color: s.string.default('white'),
    bookId: s.option(s.u32),
    id: s.u32,
    slug: s.option(s.string),
    stars: s.u8.default(0),
    title: s.string.collate('caseless'),
    sourceId: s.option(s.u32),
  },
  { indexes: { ...indexes, bySlug: { on: 'slug', unique: true }, byColor: ['color', 'stars'] } },
) {}
export class LaterPage extends Entity('page', { id: s.tuple(s.u32, s.u32), text: s.string, ink: s.u8.default(1) }) {}
export class Pin extends Entity('pin', { id: s.u32, noteId: s.u32 }) {}

export const later = {
  entities: [Book, LaterNote, LaterPage, Pin],
  relations: [
    reference(LaterNote, 'bookId', Book, { onDelete: 'breakLink' }),
    reference(LaterNote, 'sourceId', Book, { onDelete: 'breakLink' }),
    children(LaterNote, LaterPage, { onDelete: 'cascade' }),
    reference(Pin, 'noteId', LaterNote, { onDelete: 'cascade' }),
  ],
}

/** The notes as the earlier release sees them. */
export const NOTES = [
  { id: 1, title: 'Wax', stars: 3, bookId: 1 },
  { id: 2, title: 'bells', stars: 1, bookId: 1 },
  { id: 3, title: 'Trail map', stars: 3, bookId: null },
]
/** What only the later one sees of each. */
export const HIDDEN = [
  { color: 'red', slug: 'wax', sourceId: 2 },
  { color: 'blue', slug: 'bells', sourceId: null },
  { color: 'green', slug: null, sourceId: 1 },
]
export const DEFAULTS = { color: 'white', slug: null, sourceId: null }

/** The path of a closed database that each release has opened in turn. */
export async function updated(t, options) {
  const path = join(folder(t), 'data')
  await using(path, { ...earlier, layout: 'packed', ...options })
  await using(path, { ...later, ...options }, (db) => {
    db.store(Book).saveMany([1, 2].map((id) => ({ id, name: `Book ${id}` })))
    db.store(LaterNote).saveMany(NOTES.map((note, at) => ({ ...note, ...HIDDEN[at] })))
    db.store(LaterPage).save({ id: [1, 0], text: 'Warm it', ink: 7 })
    db.store(Pin).save({ id: 1, noteId: 1 })
  })
  return path
}

/** That database, open in the earlier release. */
export async function wentBack(t, options) {
  const db = await open(await updated(t, options), { ...earlier, ...options })
  t.teardown(() => db.close())
  return db
}

/** Closes the database, and gives all that the later release then finds. That must take no migration, and be sound. */
export async function returning(t, db) {
  await db.close()
  return foundByLater(t, db.path)
}

export function foundByLater(t, path) {
  return using(path, { ...later, onProgress: () => t.fail('Returning took a migration') }, async (db) => {
    t.deepEqual((await db.verify()).problems, [])
    const [notes, pages, pins] = [LaterNote, LaterPage, Pin].map((entity) => plain(db.store(entity).all()))
    return { notes, pages, pins, hidden: notes.map(({ color, slug, sourceId }) => ({ color, slug, sourceId })) }
  })
}
