// Seeded random writes and searches against BM25 in plain JavaScript.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { ids } from '../queries/support.js'
import { openFor } from '../support/database.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)
const WEIGHTS = { title: 2.5, body: 1 }
const FITS = { exact: 1, completion: 0.7, typo: 0.3 }

const wordsOf = (text) => text.split(' ').filter(Boolean)

function slips(a, b) {
  const table = Array.from({ length: a.length + 1 }, (_, i) => [i])
  for (let j = 1; j <= b.length; j++) {
    table[0][j] = j
    for (let i = 1; i <= a.length; i++) {
      const swapped =
        i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? table[i - 2][j - 2] + 1 : Infinity
      table[i][j] = Math.min(
        table[i - 1][j] + 1,
        table[i][j - 1] + 1,
        table[i - 1][j - 1] + (a[i - 1] !== b[j - 1]),
        swapped,
      )
    }
  }
  return table[a.length][b.length]
}

/** The score of each row that matches, by its key. */
function scores(rows, input, { match, prefix, fuzzy }) {
  const words = wordsOf(input).map((word, at, all) => {
    const [isPrefix, known] = [prefix && at === all.length - 1, new Map()]
    const measure = (term) => {
      if (term === word) return FITS.exact
      if (isPrefix && term.startsWith(word)) return FITS.completion
      return fuzzy && slips(word, term) <= Math.min(2, word.length >> 2) ? FITS.typo : 0
    }
    return { name: `${word} ${isPrefix}`, fit: (term) => known.get(term) ?? known.set(term, measure(term)).get(term) }
  })
  const texts = rows.map((row) =>
    Object.keys(WEIGHTS).flatMap((field) => wordsOf(row[field]).map((term) => ({ term, field }))),
  )
  const average = texts.flat().length / rows.length
  const totals = rows.map(() => ({ score: 0, hasAll: true }))
  for (const { fit } of new Map(words.map((word) => [word.name, word])).values()) {
    const hits = texts.map((terms) => terms.filter(({ term }) => fit(term) > 0))
    const holders = hits.filter((own) => own.length > 0).length
    const rarity = Math.log(1 + (rows.length - holders + 0.5) / (holders + 0.5))
    hits.forEach((own, at) => {
      const frequency = own.reduce((sum, { field }) => sum + WEIGHTS[field], 0)
      const best = Math.max(0, ...own.map(({ term }) => fit(term)))
      totals[at].score +=
        (rarity * best * frequency * 2.2) / (frequency + 1.2 * (0.25 + (0.75 * texts[at].length) / average))
      totals[at].hasAll &&= own.length > 0
    })
  }
  const hasPhrase = (terms) => terms.some((_, from) => words.every(({ fit }, at) => fit(terms[from + at] ?? '') > 0))
  const matches = (row, { score, hasAll }) =>
    ({ any: score > 0, all: hasAll, phrase: hasAll && [row.title, row.body].map(wordsOf).some(hasPhrase) })[match]
  return new Map(rows.flatMap((row, at) => (matches(row, totals[at]) ? [[row.id, totals[at].score]] : [])))
}

test('searches rank by BM25 through any history of writes, and their pages join up', async (t) => {
  const { below, fraction } = seeded(FACTOR)
  const vocabulary = Array.from({ length: 150 }, () =>
    Array.from({ length: 1 + below(9) }, () => 'abc'[below(3)]).join(''),
  )
  const text = (most) =>
    Array.from({ length: below(most + 1) }, () => vocabulary[Math.floor(150 ** fraction()) - 1]).join(' ')
  const indexes = { text: { search: ['title', 'body'], weights: WEIGHTS } }
  const Row = Entity('row', { id: s.u32, title: s.string, body: s.string }, { indexes })
  const db = await openFor(t, { entities: [Row] })
  const [store, rows] = [db.store(Row), new Map()]
  function save(keys) {
    const batch = keys.map((id) => ({ id, title: (below(2) && rows.get(id)?.title) || text(2), body: text(6) }))
    store.saveMany(batch)
    for (const row of batch) rows.set(row.id, row)
  }
  save(Array.from({ length: 400 }, (_, at) => 2 * at))

  for (let round = 0; round < 12 * FACTOR; round++) {
    for (const size of [1, 1, 1, 150]) save(Array.from({ length: size }, () => below(900)))
    const [from, span] = [below(900), round % 6 === 5 ? 700 : 60]
    store
      .query()
      .range({ gte: from, lt: from + span })
      .remove()
    for (let id = from; id < from + span; id++) rows.delete(id)
    t.deepEqual((await db.verify()).problems, [])

    for (let left = 15; left > 0; left--) {
      const input = `${text(2)} ${vocabulary[below(40)].slice(0, 1 + below(9))}`
      const options = { match: ['all', 'any', 'phrase'][below(3)], prefix: below(3) > 0, fuzzy: below(3) === 0 }
      const [expected, query] = [
        scores([...rows.values()], input, options),
        store.query().search('text', input, options),
      ]
      const [found, what] = [query.toArray(), JSON.stringify([input, options])]
      t.deepEqual(ids(found).sort(), [...expected.keys()].sort(), what)
      const isMisplaced = (row, at) => {
        const [before, own] = [found[at - 1], row].map((one) => expected.get(one?.id))
        const isTwin = before === own && found[at - 1].title === row.title && found[at - 1].body === row.body
        return own > before * 1.0001 || (isTwin && found[at - 1].id > row.id)
      }
      t.is(found.findIndex(isMisplaced), -1, what)
      t.is(query.count(), found.length)
      t.deepEqual(ids(query.reverse()), ids(found).reverse(), what)
      const at = below(found.length)
      if (found.length > 0) t.deepEqual(ids(query.after(found[at]).limit(9)), ids(found.slice(at + 1, at + 10)), what)
    }
  }
})
