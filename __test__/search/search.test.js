import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { children, Entity, open, t as s } from 'pulka'
import { clientOf, ids, rowsOf } from '../queries/support.js'
import { fails, folder, openFor } from '../support/database.js'
import { textsOf } from './support.js'

test('a search needs every word, the last as a prefix, unless it is told otherwise', async (t) => {
  const { found } = await textsOf(t, ['A winter trip', 'The trip in winter', 'Winter', 'Wintery trips'])
  t.deepEqual(found('winter tri'), [0, 1])
  t.deepEqual(found('winter tri', { prefix: false }), [])
  t.deepEqual(found('wint trip'), [])
  t.deepEqual(found('winter tri', { match: 'phrase' }), [0])
  t.deepEqual(found('trip zebra', { match: 'any' }), [0, 1])
  t.is(found('winter')[0], 2)
})

test('the input is text: case, accents and punctuation do not matter', async (t) => {
  const { db, Row, found } = await textsOf(t, ['Crème brûlée, or NOT', 'STRASSE in Łódź', "d'Artagnan's"])
  t.deepEqual(
    ['CREME bru', '"not" OR (cre\u0300me*', 'straße lodz', 'artagnan'].map((input) => found(input)),
    [[0], [0], [1], [2]],
  )
  for (const input of ['', '  ', '*"-', '\0', '\ud83d', '🙂']) t.deepEqual(found(input, { match: 'any' }), [])
  const remote = (await clientOf(t, db, [Row])).store(Row)
  t.deepEqual(ids(await remote.query().search('text', 'creme \ud83d').toArray()), [0])
  t.deepEqual(await remote.highlight('text', 'creme', '\ud83d Crème'), [[2, 7]])
})

test('Chinese, Japanese, Korean and Thai text is found by any part of it', async (t) => {
  const texts = [
    '我住在北京大学附近',
    '東京都の冬の旅とiPhone',
    'ฉันชอบกินข้าวผัด',
    '겨울여행을 갑니다',
    '北京 京大 大学',
    'カタカナ',
  ]
  const { found, marked } = await textsOf(t, texts)
  const inputs = ['北京大学', '近', '冬の旅 iph', '都', 'กินข้าว', 'ชอบ', '여행', 'ｶﾀｶﾅ', '京北']
  t.deepEqual(
    inputs.map((input) => found(input, { prefix: input.endsWith('iph') })),
    [[0], [0], [1], [1], [2], [2], [3], [5], []],
  )
  t.deepEqual(found('大学 北京').toSorted(), [0, 4])
  t.deepEqual(found('北京 大学', { match: 'phrase' }), [0])
  t.deepEqual(marked('北京大学 住', `${texts[0]}, 北京`), ['住', '北京大学'])
  t.deepEqual(marked('กินข้าว', texts[2]), ['กินข้าว'])
})

test('a language finds the other forms of a word, also while it is being typed', async (t) => {
  const texts = ['She was running', 'He runs', 'A run', 'Runners', 'dying skies']
  const { found, marked, store, db } = await textsOf(t, texts, { language: 'english' })
  t.deepEqual(found('run', { prefix: false }), [2, 1, 0])
  t.deepEqual(found('running').toSorted(), [0, 1, 2])
  t.deepEqual(found('runni'), [0])
  t.deepEqual(found('die sky'), [4])
  t.deepEqual(marked('runs', 'Running, a runner ran'), ['Running'])
  store.remove(0)
  t.deepEqual([found('running').toSorted(), (await db.verify()).problems], [[1, 2], []])
  t.deepEqual((await textsOf(t, texts)).found('running'), [0])
})

test('fuzzy allows more typos in a longer word, and ranks them last', async (t) => {
  const { found, marked } = await textsOf(t, [
    'winter',
    'a long text with the word wniter in it',
    'cat',
    'expedition',
    '2024',
  ])
  const fuzzy = (input) => found(input, { fuzzy: true })
  t.deepEqual(['wniter', 'vinter', 'wintter', 'wntr', 'cot', 'exbeditoin', '2025'].map(fuzzy), [
    [1, 0],
    [0],
    [0],
    [],
    [],
    [3],
    [],
  ])
  t.deepEqual(found('vinter'), [])
  t.deepEqual(marked('vinter', 'In Winter', { fuzzy: true }), ['Winter'])
})

test('weights rank the fields, and a phrase stays within one string', async (t) => {
  const fields = { title: s.option(s.string), body: s.string, tags: s.set(s.string).default(new Set()) }
  const rows = [
    { title: 'one', body: 'snow' },
    { title: 'snow', body: 'one' },
    { body: '', tags: new Set(['one', 'snow']) },
  ]
  const indexes = { text: { search: ['title', 'body', 'tags'], weights: { title: 3, tags: 0.5 } } }
  const { query } = await rowsOf(t, fields, rows, { indexes })
  t.deepEqual(ids(query.search('text', 'snow')), [1, 0, 2])
  t.deepEqual(
    [query.search('text', 'one snow').count(), query.search('text', 'one snow', { match: 'phrase' }).count()],
    [3, 0],
  )
})

test('highlights are whole words, in UTF-16 units', async (t) => {
  const { store, marked } = await textsOf(t, [])
  t.deepEqual(store.highlight('text', 'winter tri', '🙂 A trip, in Wi\u0301nter'), [
    [5, 9],
    [14, 21],
  ])
  t.deepEqual(marked('a b', 'a c b, a b', { match: 'phrase' }), ['a', 'b'])
  t.deepEqual([store.highlight('text', '', 'a'), store.highlight('text', 'a', null)], [[], []])
  fails(t, 'INVALID_VALUE', () => store.highlight('text', 'a', 1))
})

test('a page goes on after a row that has since been removed, and a loop may write', async (t) => {
  const { query, store } = await textsOf(
    t,
    Array.from({ length: 400 }, (_, at) => `snow ${'x '.repeat(at % 40)}`),
  )
  const search = query.search('text', 'snow')
  const all = search.toArray()
  store.remove(all[14].id)
  t.deepEqual(search.after(all[14]).limit(10).toArray(), all.slice(15, 25))
  t.deepEqual(ids(search.after({ id: all[20].id }).limit(3)), ids(all.slice(21, 24)))
  fails(t, 'NOT_FOUND', () => search.after({ id: all[14].id }).first())
  const seen = []
  for (const row of search) seen.push(store.update(row.id, { text: `${row.text} and more words` }).id)
  t.deepEqual(seen, ids(all.toSpliced(14, 1)))
})

test('every way to write keeps the index, and a rollback leaves it as it was', async (t) => {
  const Book = Entity('book', { id: s.u32 })
  const Page = Entity(
    'page',
    { id: s.tuple(s.u32, s.u32), text: s.string },
    { indexes: { text: { search: ['text'] } } },
  )
  const db = await openFor(t, { entities: [Book, Page], relations: [children(Book, Page, { onDelete: 'cascade' })] })
  const found = (input) => ids(db.store(Page).query().search('text', input)).join(' ')
  db.store(Book).saveMany([{ id: 1 }, { id: 2 }])
  const page = db.saveChild(Book.ref(1), Page, { text: 'snow' })
  t.throws(() =>
    db.transaction(() => {
      db.store(Page).update(page.id, { text: 'rain' })
      t.deepEqual([found('rain'), found('snow')], ['1,0', ''])
      throw new Error('undo')
    }),
  )
  fails(t, 'NOT_FOUND', () =>
    db.store(Page).saveMany([
      { id: [1, 5], text: 'rain' },
      { id: [9, 6], text: 'rain' },
    ]),
  )
  t.deepEqual([found('rain'), found('snow')], ['', '1,0'])
  db.adopt(Book.ref(2), page)
  const file = join(folder(t), 'pages.json')
  writeFileSync(file, JSON.stringify([{ id: [1, 7], text: 'snow' }]))
  await db.store(Page).importJson(file)
  t.is(found('snow'), '1,7 2,1')
  db.remove(Book.ref(2))
  t.deepEqual([found('snow'), (await db.verify()).problems], ['1,7', []])
})

test('a search index is built, changed and dropped at open, and follows a migration', async (t) => {
  const path = folder(t)
  async function foundUnder(options, input) {
    const Row = Entity('row', { id: s.u32, text: s.string }, options)
    const db = await open(path, { entities: [Row] })
    if (db.store(Row).count() === 0)
      db.store(Row).saveMany(Array.from({ length: 3000 }, (_, id) => ({ id, text: `trips n${id}` })))
    const count = input && db.store(Row).query().search('text', input).count()
    t.deepEqual((await db.verify()).problems, [])
    await db.close()
    return count
  }
  const indexes = { text: { search: ['text'], language: 'english' } }
  await foundUnder({})
  t.is(await foundUnder({ indexes: { text: { search: ['text'] } } }, 'trip n29'), 0)
  t.is(await foundUnder({ indexes }, 'trip n29'), 111)
  t.is(await foundUnder({ indexes, version: 2, migrations: { 2: (old) => ({ ...old, text: 'sleds' }) } }, 'sled'), 3000)
  await foundUnder({ version: 2 })
})

test('a search index is checked when it is declared', (t) => {
  const declare = (text) => () => Entity('row', { id: s.u32, body: s.string }, { indexes: { text } })
  const cases = [
    [{ search: [] }, /at least one/],
    [{ search: ['id'] }, /cannot search "id"/],
    [{ search: ['bdy'] }, /no field/],
    [{ search: ['body'], unique: true }, /no option "unique"/],
    [{ search: ['body'], weights: { id: 2 } }, /no option "id"/],
    [{ search: ['body'], weights: { body: 0 } }, /a weight from/],
    [{ search: ['body'], language: 'English' }, /Did you mean "english"/],
  ]
  for (const [text, message] of cases) t.regex(fails(t, 'INVALID_SCHEMA', declare(text)).message, message)
})
