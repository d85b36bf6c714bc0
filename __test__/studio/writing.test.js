// What the studio's server writes, through the calls that its page makes.
import ava from 'ava'
import { closedDatabase, pulka } from '../cli/support.js'
import { checkFixture, formatOf, unpack } from '../formats/fixtures.js'
import { folder } from '../support/database.js'
import { Author, Book, Chapter, fillLibrary, Genre, Loan, library, Sample, sample } from './model.js'
import { issuesOf, reusedStudio, startStudio } from './support.js'

const test = ava.serial
const writing = reusedStudio(ava, ['--write'])
const SAMPLE_ID = '["a/b?c#d","-9223372036854775808"]'
const NAMES = Object.keys(sample)
const BREAKS = { onDelete: 'breakLink', onReverseDelete: 'breakLink' }
const book = (id) => ({ store: 'book', id })

test('every type comes back from a form as it was', async (t) => {
  const { db, call, entity } = await writing()
  const { cells } = await entity('sample', SAMPLE_ID)
  const fields = NAMES.map((name, at) => [name, name === 'id' ? ['copy', '7'] : cells[at]])
  t.like(await call('add', { store: 'sample', fields }), { id: '["copy","7"]' })
  t.deepEqual({ ...db.store(Sample).get(['copy', 7n]) }, { ...sample, id: ['copy', 7n] })
})

test('a form gets all its errors at once, each at its place', async (t) => {
  const { db, call, entity } = await writing()
  const { cells } = await entity('sample', SAMPLE_ID)
  const typed = {
    small: '200',
    huge: '1.5',
    blob: 'xyz',
    when: '2023-02-30',
    document: '{',
    address: ['Oslo', '-1'],
    scores: [['a', '']],
    tags: ['a', 'a'],
  }
  const changes = Object.entries(typed).map(([name, wire]) => [name, cells[NAMES.indexOf(name)], wire])
  const issues = await issuesOf(t, call('edit', { store: 'sample', id: SAMPLE_ID, changes }))
  t.deepEqual(Object.keys(issues), [
    'small',
    'huge',
    'blob',
    'when',
    'document',
    'address.zip',
    'scores[0].value',
    'tags[1]',
  ])
  t.is(issues.small, 'Expected an integer from -128 to 127 (i8), got 200')
  t.deepEqual({ ...db.store(Sample).get(sample.id) }, sample)
})

test("the app's checks, its unique indexes and its references refuse a write beside the field", async (t) => {
  const { call } = await writing()
  const edit = (target, ...change) => issuesOf(t, call('edit', { ...target, changes: [change] }))
  t.deepEqual(await edit(book('1'), 'pages', '298', '0'), { pages: 'Expected at least 1, got 0' })
  t.deepEqual(await edit(book('1'), 'authorId', '1', '9'), { authorId: 'There is no such entity in author' })
  t.deepEqual(await edit(book('1'), 'id', '1', '2'), { id: 'Another entity has this key' })
  t.regex((await edit({ store: 'author', id: '1' }, 'name', 'Jack London', 'Selma Lagerlöf')).name, /byName is unique/)
  const fields = Object.entries({ id: '1', title: 'Other', pages: '1', authorId: '1' })
  t.deepEqual(await issuesOf(t, call('add', { store: 'book', fields })), { id: 'Another entity has this key' })
  const orphan = Object.entries({ id: ['9', ''], title: 'Lost' })
  t.deepEqual(await issuesOf(t, call('add', { store: 'chapter', fields: orphan })), {
    id: 'There is no such entity in book',
  })
})

test("a new entity takes the next number, and the app's defaults", async (t) => {
  const { db, call } = await writing()
  const add = async (store, fields) => (await call('add', { store, fields: Object.entries(fields) })).id
  t.deepEqual((await call('model')).stores.find(({ name }) => name === 'book').defaults, ['copies'])
  t.is(await add('book', { title: 'Nils', pages: '500', authorId: '2', genreId: null }), '4')
  t.is(db.store(Book).get(4).copies, 3)
  t.is(await add('chapter', { id: ['4', ''], title: 'The Boy' }), '["4","2"]')
  t.is(db.store(Loan).get(await add('loan', { bookId: '4' })).bookId, 4)
})

test("an edit keeps the app's change to another field, and stops at one to the same field", async (t) => {
  const { db, call } = await writing()
  const books = db.store(Book)
  books.update(1, { pages: 300 })
  await call('edit', { ...book('1'), changes: [['title', 'White Fang', 'Fang']] })
  t.like(books.get(1), { title: 'Fang', pages: 300 })
  t.regex(
    (await issuesOf(t, call('edit', { ...book('1'), changes: [['pages', '298', '1']] }))).pages,
    /changed to "300"/,
  )
  books.update(1, { copies: 9 })
  await t.throwsAsync(call('undo'), { code: 'CONFLICT' })
  t.like(books.get(1), { title: 'Fang', pages: 300, copies: 9 })
  books.remove(2)
  await t.throwsAsync(call('edit', { ...book('2'), changes: [['pages', '232', '1']] }), { code: 'NOT_FOUND' })

  t.like(
    await call('edit', {
      ...book('1'),
      changes: [
        ['id', '1', '10'],
        ['pages', '300', '301'],
      ],
    }),
    { id: '10' },
  )
  t.deepEqual([books.get(10).pages, db.children(Book.ref(10), Chapter).length], [301, 2])
})

test('on a closed database, an edit changes no other byte of the entity', async (t) => {
  const path = await closedDatabase(t, library, fillLibrary)
  const exported = async () => (await pulka('export', path, 'sample')).out
  const before = await exported()
  const { call, entity, stop } = await startStudio(t, path, ['--write'])
  t.false((await call('model')).stores.some(({ isChecked }) => isChecked))
  const target = { store: 'sample', id: SAMPLE_ID }
  // JSON that parsing and printing would not give back.
  const [old, exact] = [JSON.stringify(sample.document), '{ "n": 12345678901234567890, "m": 1.0 }']
  await call('edit', { ...target, changes: [['document', old, exact]] })
  await call('edit', { ...target, changes: [['small', '-128', '5']] })
  t.is((await entity('sample', SAMPLE_ID)).cells[NAMES.indexOf('document')], exact)
  await stop()
  t.is(
    await exported(),
    before.replace('"small":-128', '"small":5').replace(JSON.stringify(old), JSON.stringify(exact)),
  )
})

test('a removal shows its cascade, its blockers and the references that it clears, and can be undone', async (t) => {
  const { db, call } = await writing()
  const plan = (store, id) => call('planRemoval', { store, ids: [id] })
  const totals = (groups) => Object.fromEntries(groups.map(({ store, total }) => [store, total]))
  t.like((await plan('author', '2')).blockers, [{ store: 'loan', total: 1, relation: 'by their bookId' }])
  t.deepEqual((await plan('genre', 'adventure')).clears, [{ store: 'book', field: 'genreId', total: 2 }])
  const stale = await plan('author', '1')
  t.deepEqual(totals(stale.removes), { author: 1, bio: 1, book: 2, chapter: 2 })

  db.saveChild(Book.ref(2), Chapter, { title: 'Into the Primitive' })
  const remove = ({ digest }) => call('remove', { store: 'author', ids: ['1'], digest })
  await t.throwsAsync(remove(stale), { code: 'CONFLICT' })
  t.deepEqual(await remove(await plan('author', '1')), { summary: 'Removed author 1 and 6 more' })
  const counts = () => [Author, Book, Chapter].map((entity) => db.store(entity).count())
  t.deepEqual(counts(), [1, 1, 0])
  await call('undo')
  t.deepEqual([counts(), db.isLinked(Author.ref(1), Author.ref(2))], [[2, 3, 3], true])
  await call('redo')
  t.deepEqual(counts(), [1, 1, 0])
})

test('unlinking removes one link, and leaves the others between the same two', async (t) => {
  const { db, call } = await writing()
  const ends = { from: book('2'), to: { store: 'genre', id: 'saga' } }
  await call('link', { ...ends, ...BREAKS })
  await call('link', { ...ends, ...BREAKS, name: 'main', onReverseDelete: 'error' })
  db.link(Genre.ref('saga'), Book.ref(2), { name: 'best' })
  const links = () =>
    db
      .links(Book.ref(2))
      .map(({ name, onReverseDelete }) => `${name} ${onReverseDelete}`)
      .sort()
  await call('unlink', ends)
  t.deepEqual(links(), ['best breakLink', 'main error'])
  await t.throwsAsync(call('unlink', ends), { code: 'NOT_FOUND' })
  await call('undo')
  await call('unlink', { ...ends, name: 'main' })
  t.deepEqual(links(), ['best breakLink', 'null breakLink'])
})

test('a folder of format 1 stays so until the first change', async (t) => {
  const path = unpack('1-closed', folder(t))
  const add = { store: 'tag', fields: Object.entries({ id: '9', label: 'new' }) }
  for (const [args, code] of [
    [[], 'FORBIDDEN'],
    [['--write'], 'INVALID_VALUE'],
  ]) {
    const { call, rows, entity, stop } = await startStudio(t, path, args)
    for (const { name } of (await call('model')).stores)
      for (const { id } of (await rows(name, {}, 0, 1)).rows) t.like(await entity(name, id), { id })
    await Promise.all(['status', 'space', 'verify'].map((name) => call(name)))
    await t.throwsAsync(call('add', { ...add, fields: [['id', 'nine']] }), { code })
    await stop()
    t.is(formatOf(path), 1)
  }
  const { call, notes, stop } = await startStudio(t, path, ['--write'])
  await call('add', add)
  t.is((await call('model')).format, 3)
  await stop()
  t.regex(notes(), /from format 1 to format 3/)
  await checkFixture(path)
})
