// Phrases, which the index answers from the places of its words. Seeded random edits against a search of the text.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { ids } from '../queries/support.js'
import { openFor } from '../support/database.js'
import { textsOf } from './support.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)
const PHRASE = { match: 'phrase', prefix: false }

/** Forms of one stem stand together, and the commonest come first. */
const FORMS = [
  ['the'],
  ['of'],
  ['walk', 'walks', 'walked', 'walking'],
  ['they'],
  ['trip', 'trips'],
  ...Array.from({ length: 120 }, (_, at) => [`w${at}`]),
]
const STEMS = new Map(FORMS.flatMap((forms) => forms.map((form) => [form, forms[0]])))

const Article = Entity(
  'article',
  { id: s.u32, title: s.option(s.string), body: s.string, quotes: s.vec(s.string) },
  { indexes: { text: { search: ['title', 'body', 'quotes'], language: 'english' } } },
)

const wordsOf = (text) => text?.match(/\w+/g) ?? []

function hasPhrase(strings, words, prefix) {
  const fits = (word, at, found) =>
    STEMS.get(found) === (STEMS.get(word) ?? word) || (prefix && at === words.length - 1 && found?.startsWith(word))
  return strings.some((text) => text.some((_, from) => words.every((word, at) => fits(word, at, text[from + at]))))
}

function writerOf({ below, fraction }) {
  const pick = (list) => list[below(list.length)]
  const words = (count) => Array.from({ length: count }, () => pick(FORMS[Math.floor(FORMS.length ** fraction()) - 1]))
  const text = (most) => words(below(most + 1)).join(pick([' ', ', ']))
  const article = (id) => ({
    id,
    title: below(5) === 0 ? null : text(4),
    body: text(pick([8, 70, 70, 150, 150, 150, 150, below(20) === 0 ? 9000 : 300])),
    quotes: Array.from({ length: below(4) }, () => text(3)),
  })
  /** The edited row, and the words around the edit. */
  function edited(row) {
    if (below(8) === 0) return [{ ...article(row.id), body: pick([row.body, row.body, text(100)]) }, []]
    const body = wordsOf(row.body)
    const at = pick([0, body.length, below(body.length), below(body.length), below(body.length)])
    body.splice(at, pick([0, 0, 1, 3, 20]), ...words(pick([0, 1, 1, 4, 20])))
    return [{ ...row, body: body.join(' ') }, body.slice(Math.max(0, at - 2), at + 3)]
  }
  return { pick, words, article, edited }
}

for (const layout of ['plain', 'packed']) {
  test(`a phrase is found just where the text has it, through edits, undos and rollbacks, ${layout}`, async (t) => {
    const random = seeded(FACTOR + layout.length)
    const [{ below }, { pick, words, article, edited }] = [random, writerOf(random)]
    const db = await openFor(t, { entities: [Article], layout })
    const store = db.store(Article)
    store.saveMany(Array.from({ length: 300 }, (_, id) => article(id)))
    let phrasesFound = 0

    function check(phrases) {
      const rows = store.all().map(({ id, title, body, quotes }) => [id, [title, body, ...quotes].map(wordsOf)])
      const quote = () => {
        const all = pick(rows)[1].flat()
        return all.slice(pick([0, Math.max(0, all.length - 4), below(all.length)])).slice(0, 2 + below(4))
      }
      for (const phrase of [...phrases, words(2), words(3), quote(), quote(), quote()]) {
        if (phrase.length === 0) continue
        const prefix = below(3) === 0
        const typed = prefix ? phrase.with(-1, phrase.at(-1).slice(0, 1 + below(3))) : phrase
        const expected = rows.filter(([, strings]) => hasPhrase(strings, typed, prefix)).map(([id]) => id)
        const [query, what] = [store.query().search('text', typed.join(' '), { match: 'phrase', prefix }), `${typed}`]
        t.deepEqual(ids(query.orderBy({ id: 'asc' }).select('id').toArray()), expected, what)
        t.is(query.count(), expected.length, what)
        const ranked = store.query().search('text', typed.join(' '), { prefix }).keys(expected)
        t.deepEqual(ids(query.limit(5).toArray()), ids(ranked.limit(5).toArray()), what)
        phrasesFound += Number(expected.length > 0)
      }
    }
    /** Most edits go to a few rows, so that they pile up. It gives the words around the last ones. */
    function edit(count) {
      const around = Array.from({ length: count }, () => {
        const id = below(pick([3, 3, 330]))
        const [row, near] = edited(store.get(id) ?? article(id))
        store.save(row)
        return near
      })
      return around.slice(-3)
    }

    for (let round = 0; round < 5 * FACTOR; round++) {
      check(edit(80))
      const twice = store
        .query()
        .range({ lt: 40 })
        .toArray()
        .map((row) => edited(row)[0])
      store.saveMany([...twice, ...twice.map((row) => edited(row)[0])])
      const change = db.record(() => edit(6))
      change.undo()
      check(change.result)
      const abandoned = () => {
        check(edit(6))
        throw new Error('abandoned')
      }
      t.throws(() => db.transaction(abandoned), { message: 'abandoned' })
      const from = 3 + below(300)
      store
        .query()
        .range({ gte: from, lt: from + pick([5, 80]) })
        .remove()
      store.saveMany(Array.from({ length: 40 }, () => article(3 + below(330))))
      if (round % 2 === 0) await db.flush()
      t.deepEqual((await db.verify()).problems, [])
    }
    t.true(phrasesFound > 50)
  })
}

test('a phrase of a rare word and a common one is found in each of many blocks', async (t) => {
  const texts = Array.from({ length: 4000 }, (_, at) => (at % 797 === 0 ? 'the rare of' : `of the${at % 3 || ''} end`))
  const { found } = await textsOf(t, texts)
  const rare = [0, 797, 1594, 2391, 3188, 3985]
  t.deepEqual([found('rare of', PHRASE), found('the rare', PHRASE), found('of rare', PHRASE)], [rare, rare, []])
  t.deepEqual(found('rare o', { match: 'phrase' }), rare)
  t.is(found('of the', { match: 'phrase' }).length, 4000 - rare.length)
})

test('a phrase may repeat a word, and have typos', async (t) => {
  const { found } = await textsOf(t, ['very very good', 'very good, very', 'winter is very good'])
  t.deepEqual([found('very very', PHRASE), found('very very very', PHRASE)], [[0], []])
  t.deepEqual(found('very good very', PHRASE), [1])
  t.deepEqual(found('wniter is vrey', { ...PHRASE, fuzzy: true }), [2])
})

test('a phrase stays right while one text is edited in hundreds of places', async (t) => {
  const words = Array.from({ length: 400 }, (_, at) => `old${at}`)
  const { db, store, found } = await textsOf(t, [words.join(' ')])
  for (let edit = 0; edit < 150; edit++) {
    const at = 1 + ((edit * 151) % (words.length - 1))
    const parted = words.slice(at - 1, at + 1).join(' ')
    words.splice(at, 0, `new${edit}`)
    store.save({ id: 0, text: words.join(' ') })
    t.deepEqual([found(words.slice(at - 1, at + 2).join(' '), PHRASE), found(parted, PHRASE)], [[0], []])
  }
  t.deepEqual(found(words.join(' '), PHRASE), [0])
  t.deepEqual((await db.verify()).problems, [])
})

/** Without the zeros that a journal file may end in. */
function journalBytes({ path }) {
  const names = readdirSync(path).filter((name) => name.startsWith('pulka.journal'))
  return names.reduce((sum, name) => sum + readFileSync(join(path, name)).findLastIndex((byte) => byte > 0), 0)
}

test('a word that is put into a long text writes little beside that text', async (t) => {
  const words = Array.from({ length: 2100 }, (_, at) => `word${at}`)
  const { db, store } = await textsOf(t, [words.join(' ')])
  const before = journalBytes(db)
  const text = words.toSpliced(10, 0, 'new').join(' ')
  store.save({ id: 0, text })
  t.true(journalBytes(db) - before < text.length + 1000)
})

test('a live phrase follows an edit that only moves words', async (t) => {
  const filler = Array.from({ length: 100 }, (_, at) => `w${at}`).join(' ')
  const { db, store, query } = await textsOf(t, [`a winter trip ${filler}`, 'trip winter'])
  const live = db.live(() => ids(query.search('text', 'winter trip', PHRASE).orderBy({ id: 'asc' })))
  t.teardown(live.subscribe(() => {}))
  const after = (id, text) => store.save({ id, text }) && live.getSnapshot()
  t.deepEqual(live.getSnapshot(), [0])
  t.deepEqual(after(1, 'winter trip'), [0, 1])
  t.deepEqual(after(0, `a winter long trip ${filler}`), [1])
  t.deepEqual(after(0, `a winter trip ${filler}`), [0, 1])
})
