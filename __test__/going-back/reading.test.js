// An earlier release sees its own fields, whichever way it reads. The random queries run on one too.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { settle } from '../electron/support.js'
import { follow, turn } from '../live/support.js'
import { clientOf, plain } from '../model/support.js'
import { fails, folder } from '../support/database.js'
import { Book, earlier, NOTES, Note, Page, wentBack } from './support.js'

const [WAX, BELLS, MAP] = NOTES

test('gets and relatives have only its fields, in its order', async (t) => {
  const db = await wentBack(t, { encryptionKey: new Uint8Array(32).fill(7) })
  const notes = db.store(Note)
  t.deepEqual(Object.entries(notes.get(1)), Object.entries(WAX))
  t.deepEqual(notes.getMany([3, 4, 2]), [new Note(MAP), undefined, new Note(BELLS)])
  t.deepEqual(plain(db.children(Note.ref(1), Page)), [{ id: [1, 0], text: 'Warm it' }])
  t.deepEqual({ ...db.parent(Page.ref([1, 0]), Note) }, WAX)
  t.deepEqual(plain(db.related(Book.ref(1), Note, { name: 'bookId' })), [WAX, BELLS])
})

test('queries name its fields, and follow the later collation', async (t) => {
  const db = await wentBack(t)
  const notes = db.store(Note).query()
  t.deepEqual(plain(notes.orderBy('byTitle').toArray()), [BELLS, MAP, WAX])
  t.deepEqual(plain(notes.where({ title: 'WAX', stars: { gt: 2 } }).toArray()), [WAX])
  for (const found of [notes.where('byTitle', 'wax'), notes.where({ title: 'wax' })])
    t.deepEqual({ ...found.first() }, WAX)
  t.deepEqual(plain(notes.search('text', 'trail').toArray()), [MAP])
  const byStars = notes.orderBy({ stars: 'desc', title: 'asc' })
  for (const last of [new Note(MAP), Note.ref(3), MAP]) t.deepEqual(plain(byStars.after(last).toArray()), [WAX, BELLS])
  t.deepEqual(await byStars.select('bookId', 'id').async().first(), { bookId: null, id: 3 })
  t.deepEqual(notes.groupBy(['bookId'], { stars: { sum: 'stars' } }), [
    { bookId: null, stars: 3 },
    { bookId: 1, stars: 4 },
  ])
  const books = db
    .store(Book)
    .query()
    .include((book) => ({ notes: book.referrers(Note, 'bookId').where({ stars: 1 }) }))
  t.deepEqual(plain(books.first().notes), [BELLS])
})

test('calculated values are of its fields', async (t) => {
  const db = await wentBack(t)
  const pages = db
    .store(Page)
    .query()
    .include((page) => ({ twice: page.parent(Note).field('stars').times(2) }))
  t.deepEqual(plain(pages.where({ twice: 6 }).toArray()), [{ id: [1, 0], text: 'Warm it', twice: 6 }])
  const notes = db
    .store(Note)
    .query()
    .include((note) => ({
      rank: note.field('stars').plus(note.field('id')),
      book: note.reference('bookId', Book).field('name'),
    }))
  t.deepEqual(notes.orderBy({ rank: 'desc' }).groupBy(['book'], { rank: { sum: 'rank' } }), [
    { book: null, rank: 6 },
    { book: 'Book 1', rank: 7 },
  ])
})

test('what only the later release has is unknown to a query', async (t) => {
  const notes = (await wentBack(t)).store(Note)
  fails(t, 'INVALID_VALUE', () => notes.query().where({ color: 'red' }))
  fails(t, 'INVALID_SCHEMA', () => notes.query().where('bySlug', 'wax'))
  fails(t, 'INVALID_VALUE', () => notes.save({ ...WAX, color: 'red' }))
})

test('watchers, live results and snapshots have its fields', async (t) => {
  const db = await wentBack(t)
  const notes = db.store(Note)
  const events = notes.watch({ previous: true })
  const moment = db.snapshot()
  const best = notes.query().where({ stars: { gte: 3 } })
  const results = [
    () => plain(best.orderBy({ title: 'asc' }).toArray()),
    () => best.filter(({ title }) => title.length === 5).count(),
    () => best.sum('stars'),
  ].map((read) => follow(t, db.live(read)))
  await turn()

  const bells = { ...notes.update(2, { stars: 5 }) }
  notes.remove(3)
  await turn()
  t.deepEqual(
    results.map((seen) => seen.at(-1)),
    [[bells, WAX], 1, 8],
  )
  const { value, previous } = (await events.next()).value
  t.deepEqual(plain([value, previous]), [bells, BELLS])
  t.deepEqual(plain(moment.store(Note).all()), NOTES)
  moment.close()
})

test('an export has its fields', async (t) => {
  const [notes, files] = [(await wentBack(t)).store(Note), folder(t)]
  await notes.exportJson(join(files, 'notes.json'))
  await notes.exportCsv(join(files, 'notes.csv'))
  t.deepEqual(JSON.parse(readFileSync(join(files, 'notes.json'))), NOTES)
  t.regex(readFileSync(join(files, 'notes.csv'), 'utf8'), /id,title,stars,bookId\r?\n1,Wax,3,1\r?\n/)
})

test('a client has its fields', async (t) => {
  const db = await wentBack(t)
  const client = await clientOf(t, db, { read: earlier.entities }, earlier.entities)
  const notes = client.store(Note)
  t.deepEqual({ ...(await notes.get(1)) }, WAX)
  const events = notes.watch()
  const results = follow(t, notes.query().where({ stars: 3 }).live())
  await settle(client)
  const bells = { ...db.store(Note).update(2, { stars: 3 }) }
  t.deepEqual({ ...(await events.next()).value.value }, bells)
  await settle(client)
  t.deepEqual(results.map(plain), [
    [WAX, MAP],
    [WAX, bells, MAP],
  ])
})
