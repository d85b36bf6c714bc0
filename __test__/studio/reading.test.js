// What the studio's server reads, through the calls that its page makes.
import { join } from 'node:path'
import ava from 'ava'
import { open } from 'pulka'
import { closedDatabase, pulka } from '../cli/support.js'
import { folder } from '../support/database.js'
import { Author, Book, fillLibrary, Genre, library, Sample, sample } from './model.js'
import { becomes, reusedStudio, sharedStudio, startStudio } from './support.js'

const test = ava.serial
const reading = reusedStudio(ava)
const SAMPLE_ID = '["a/b?c#d","-9223372036854775808"]'

test('conditions, orders and searches choose the rows', async (t) => {
  const { ids, rows } = await reading()
  const where = (store, ...conditions) => ids(store, { where: conditions })
  t.deepEqual(await where('book', [['pages'], 'gte', '298'], [['genreId'], 'notNull', '']), ['1'])
  t.deepEqual(await where('book', [['genreId'], 'isNull', '']), ['3'])
  t.deepEqual(await where('chapter', [['id'], 'equals', '[1, 1]']), ['["1","1"]'])
  const holding = [
    [['address', 'city'], 'prefix', 'Trom'],
    [['tags'], 'has', 'b'],
    [['doubles'], 'has', 'NaN'],
    [['doubles'], 'notEmpty', ''],
    [['huge'], 'equals', String(sample.huge)],
    [['when'], 'gt', '2024-05-17 09:30'],
    [['blob'], 'suffix', '0xfeff'],
    [['flag'], 'equals', 'true'],
    [['payment'], 'not', 'cash'],
  ]
  t.deepEqual(await where('sample', ...holding), [SAMPLE_ID])
  t.deepEqual(await where('sample', [['huge'], 'equals', String(sample.huge - 1n)]), [])
  t.deepEqual(
    await ids('book', {
      sort: [
        ['authorId', 'desc'],
        ['pages', 'asc'],
      ],
    }),
    ['3', '2', '1'],
  )
  t.deepEqual(await ids('book', { search: 'wil' }), ['2'])
  // With no search index, any part of any text counts.
  t.deepEqual(await ids('author', { search: 'ERLOF sel' }), ['2'])
  t.deepEqual(await ids('author', { search: '1' }), ['1'])
  t.deepEqual((await rows('book')).rows[2].labels, [null, null, null, null, 'Selma Lagerlöf', null])
})

test("an entity lists its relatives in both directions, and each group is a view of the other's store", async (t) => {
  const { entity, ids } = await reading()
  const groups = async (store, id) => {
    const found = (await entity(store, id)).groups
    for (const { kind, name, direction, store: other, relatives } of found.filter(({ kind }) =>
      /children|referrers|links/.test(kind),
    )) {
      t.deepEqual(
        await ids(other, { scope: { store, id, kind, name, direction } }),
        relatives.map(({ id }) => id),
      )
    }
    return found.map(({ kind, direction, store, relatives }) =>
      [kind, direction, store, ...relatives.map(({ id, label }) => label ?? id)].filter(Boolean).join(', '),
    )
  }
  t.deepEqual(await groups('author', '1'), [
    'sibling, bio, =1+1',
    'referrers, book, White Fang, The Call of the Wild',
    'links, in, author, Selma Lagerlöf',
  ])
  t.deepEqual(await groups('author', '2'), [
    'sibling, bio',
    'referrers, book, Gösta Berling',
    'links, out, author, Jack London',
  ])
  t.deepEqual(await groups('book', '1'), ['children, chapter, The Trail, The She-Wolf', 'referrers, loan'])
  t.deepEqual(await groups('chapter', '["1","0"]'), ['parent, book, White Fang'])
  t.is(await entity('book', '9'), null)
})

test('a large value is clipped for the page, and downloads whole', async (t) => {
  const large = {
    ...sample,
    text: 'é'.repeat(600_000),
    blob: new Uint8Array(300_000).fill(7),
    doubles: Array(5000).fill(0.5),
  }
  const { db, url, rows, entity } = await reading()
  db.store(Sample).save(large)
  t.true(JSON.stringify(await rows('sample')).length < 2000)
  const [, text, , , , , , doubles, blob] = (await entity('sample', SAMPLE_ID)).cells
  t.deepEqual(
    [text, doubles, blob].map(({ size }) => size),
    [600_000, 5000, 300_000],
  )
  t.true((await entity('sample', SAMPLE_ID, ['text'])).cells[1].head.length > 100 * text.head.length)
  const download = (field) =>
    fetch(`${url}download/value?${new URLSearchParams({ store: 'sample', id: SAMPLE_ID, field })}`)
  t.is(await (await download('text')).text(), large.text)
  t.deepEqual(await (await download('doubles')).json(), large.doubles)
  const bytes = await download('blob')
  t.regex(bytes.headers.get('content-disposition'), /^attachment;.*sample-blob\.bin$/)
  t.true(Buffer.from(await bytes.arrayBuffer()).equals(large.blob))
})

test('a tree is listed from any position, and by a prefix', async (t) => {
  const key = (at) => Buffer.from(`k${String(at).padStart(4, '0')}`)
  const inserts = Array.from({ length: 7000 }, (_, at) => ({
    type: 'insert',
    key: key(at),
    value: Uint8Array.of(at % 256),
  }))
  const { db, call } = await sharedStudio(t, [], {}, (db) => db.tree('log').applyBatch(inserts))
  const keysAt = async (offset, prefix = '') => {
    const { total, rows } = await call('entries', { tree: 'log', prefix, offset, limit: 2 })
    return [total, ...rows.map(({ id }) => Buffer.from(id, 'hex').toString())]
  }
  for (const at of [4500, 1999, 4000, 6000, 0]) t.deepEqual(await keysAt(at), [7000, `${key(at)}`, `${key(at + 1)}`])
  t.deepEqual(await keysAt(6999), [7000, 'k6999'])
  db.tree('log').remove(key(0))
  t.deepEqual(await keysAt(4500), [6999, 'k4501', 'k4502'])
  t.deepEqual(await keysAt(99, 'k12'), [100, 'k1299'])
  t.deepEqual(await keysAt(0, '0x6b333333'), [10, 'k3330', 'k3331'])
  t.deepEqual((await call('entry', { tree: 'log', id: key(255).toString('hex') })).cells[1], 'ff')
  await t.throwsAsync(call('entries', { tree: 'missing', prefix: '', offset: 0, limit: 1 }), { code: 'NOT_FOUND' })
  t.deepEqual(db.treeNames(), ['log'])
  db.tree().insert(key(1), key(2))
  t.deepEqual((await call('status')).trees, [
    ['', 1],
    ['log', 6999],
  ])
  t.is((await call('entries', { tree: '', prefix: '', offset: 0, limit: 1 })).rows.length, 1)
})

test('a closed database exports, verifies, measures and backs up', async (t) => {
  const path = await closedDatabase(t, library, fillLibrary)
  const expected = (await pulka('export', path, 'sample')).out
  const { url, call } = await startStudio(t, path)
  const exported = async (store, format) =>
    Buffer.from(await (await fetch(`${url}download/export?store=${store}&format=${format}`)).arrayBuffer()).toString()
  t.deepEqual(JSON.parse(await exported('sample', 'array')), JSON.parse(expected))
  t.is(await exported('genre', 'lines'), '{"id":"adventure"}\n{"id":"saga"}\n')
  t.is(await exported('bio', 'csv'), "\ufeffid,text\r\n1,'=1+1\r\n")
  t.deepEqual(await call('verify'), { findings: [] })
  const { parts } = await call('space')
  t.like(
    parts.find(({ name }) => name === 'byName'),
    { kind: 'index', store: 'author', rows: 2 },
  )
  const target = join(folder(t), 'copy')
  t.deepEqual(await call('backup', { path: target }), { path: target })
  await t.throwsAsync(call('backup', { path: target }), { message: /empty/ })
  const copy = await open(target, library)
  t.teardown(() => copy.close())
  t.is(copy.store(Book).count(), 3)
})

test('when the app ends, the studio leaves the folder free, and finds the app again', async (t) => {
  const { db, path, call, ids } = await sharedStudio(t)
  const first = await call('status')
  db.store(Genre).save({ id: 'poetry' })
  const second = await call('status')
  t.not(second.revision, first.revision)
  t.is(new Map(second.stores).get('genre'), 3)
  await db.close()
  await becomes(t, async () => (await call('status')).hasEnded, true)
  await t.throwsAsync(ids('genre'), { code: 'CLOSED' })
  const again = await open(path, { ...library, share: true })
  t.teardown(() => again.close())
  again.store(Author).save({ id: 3, name: 'Tove Jansson' })
  t.like(await call('status'), { hasEnded: false, epoch: first.epoch + 1 })
  t.deepEqual(await ids('author'), ['1', '2', '3'])
})
