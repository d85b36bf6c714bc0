import test from 'ava'
import { seeded } from '../durability/support/random.js'
import { ids } from '../queries/support.js'
import { textsOf } from './support.js'

const WHOLE = { prefix: false }
const bare = (text) => text.normalize('NFD').replace(/(?<!и)[\u0300-\u036f]/g, '')

/** Two forms of one word. */
const FORMS = {
  arabic: ['المكتبة', 'مكتبة'],
  danish: ['søerne', 'søernes'],
  dutch: ['woorden', 'woord'],
  english: ['cafés', 'café'],
  finnish: ['kylässä', 'kylä'],
  french: ['créées', 'créée'],
  german: ['Häuser', 'Haus'],
  greek: ['πολέμου', 'πόλεμος'],
  hungarian: ['könyvből', 'könyv'],
  italian: ['parlerò', 'parlare'],
  norwegian: ['båtene', 'båt'],
  portuguese: ['informações', 'informação'],
  romanian: ['țărilor', 'țările'],
  russian: ['ёлками', 'ёлка'],
  spanish: ['comerían', 'comer'],
  swedish: ['båtarna', 'båt'],
  tamil: ['வீடுகள்', 'வீடு'],
  turkish: ['gözlükler', 'gözlük'],
}

test('in every language a word finds its other form, and is found without its accents', async (t) => {
  for (const [language, forms] of Object.entries(FORMS)) {
    const { found, marked, db, store } = await textsOf(t, [...forms, 'xyz'], { language })
    for (const [at, form] of forms.entries()) {
      t.deepEqual(found(form, WHOLE), [at, 1 - at], form)
      t.is(found(bare(form), WHOLE)[0], at, form)
      t.deepEqual(marked(form, forms.join(' xyz '), WHOLE), forms)
    }
    store.remove(0)
    t.deepEqual([found(forms[0], WHOLE), (await db.verify()).problems], [[1], []], language)
  }
})

test('Greek words that a stemmer may cut within a letter are saved and found', async (t) => {
  const texts = ['αντίθετε', 'ΑΝΤΙΘΕΤΕ', 'σύνθετε']
  const { found } = await textsOf(t, texts, { language: 'greek' })
  t.deepEqual([found('αντίθετε'), found('συνθετε')], [[0, 1], [2]])
})

test('the spellings of a word are one word, and each keeps its own stem', async (t) => {
  const { found, store, db } = await textsOf(t, ['mangées', 'mangees', 'mangé'], { language: 'french' })
  const sorted = (input, how = WHOLE) => found(input, how).toSorted()
  t.deepEqual(sorted('mangées'), [0, 1, 2])
  t.deepEqual(sorted('mangees'), [0, 1])
  t.deepEqual(sorted('mangé'), [0, 2])
  t.deepEqual(sorted('mangee', {}), [0, 1])
  t.deepEqual(sorted('langees', { fuzzy: true }), [0, 1])
  store.update(0, { text: 'mangees' })
  t.deepEqual([sorted('mangé'), (await db.verify()).problems], [[2], []])
})

test('Turkish words find their other forms however their vowels are typed', async (t) => {
  const groups = [
    ['çöl', 'çöller', 'coller'],
    ['köy', 'köylerde', 'koylerde', 'KOYLER'],
    ['kız', 'KIZLAR', 'kizlar', 'kizlari'],
    ['gün', 'günlerimiz', 'gunlerimiz'],
    ['iz', 'İZLER'],
  ]
  const texts = groups.flat()
  const { found, db } = await textsOf(t, texts, { language: 'turkish' })
  for (const forms of groups) {
    for (const form of forms)
      t.deepEqual(
        found(form, WHOLE)
          .toSorted((a, b) => a - b)
          .map((id) => texts[id]),
        forms,
        form,
      )
  }
  t.deepEqual((await db.verify()).problems, [])
})

test('a search ignores what differs between keyboards, in the text and in the input', async (t) => {
  const alike = [
    ['ภาษา\u200bไทย', 'ภาษาไทย'],
    ['မြန်မာ\u200b\u200bစာ', 'မြန်မာစာ'],
    ['東京\ufeff大学', '東京大学'],
    ['\u06a9تاب', '\u0643تاب'],
    ['فارس\u06cc', 'فارس\u064a', 'فارس\u0649'],
    ['خان\u06c0', 'خان\u0647', 'خان\u06c1'],
    ['\u0671ل\u06e1ح\u064eم\u06e1د\u064f', 'الحمد', 'ال\u08f0حم\u0618د\u06e5', 'الح\ufe76مد'],
    ['۱۴۰۳', '١٤٠٣'],
    [..."'’‘`´ʼʻʹ＇"].map((apostrophe) => `п${apostrophe}ять`),
  ]
  const texts = alike.flat()
  for (const options of [{}, { language: 'arabic' }]) {
    const { query, marked } = await textsOf(t, texts, options)
    for (const group of alike) {
      for (const input of group) {
        const found = query.search('text', input, { match: 'phrase', prefix: false }).toArray()
        t.deepEqual(found.map(({ text }) => text).sort(), group.toSorted(), input)
        for (const text of group) t.deepEqual(marked(input, `x ${text} x`), text.split(/(?<=п).(?=я)/))
      }
    }
  }
})

test('a zero-width space still parts spaced words, and is not marked after a match', async (t) => {
  const { found, marked } = await textsOf(t, ['snow\u200bshoe'])
  t.deepEqual([found('shoe'), found('snowshoe')], [[0], []])
  t.deepEqual(marked('ภาษา', 'ภาษา\u200bไทย'), ['ภาษา'])
  t.deepEqual(marked('京', '東京\u200b大学'), ['京'])
})

test('no typo changes a digit, in any script', async (t) => {
  const texts = ['२०२४', '२०२५', '১২৩৪৫', '১২৩৫৪', 'order1234', 'order1235']
  const { found, marked } = await textsOf(t, texts)
  const fuzzy = { fuzzy: true }
  t.deepEqual(
    ['२०२४', '১২৩৪৫', 'order1234', 'odrer1235'].map((input) => found(input, fuzzy)),
    [[0], [2], [4], [5]],
  )
  t.deepEqual(marked('२०२४', texts.join(' '), fuzzy), ['२०२४'])
})

test('a last word that ends in a symbol is complete, and one that ends in punctuation is not', async (t) => {
  const { found, marked } = await textsOf(t, ['F# and F++', 'Fjords', '50% off', '500 km'])
  for (const input of ['F#', 'f++ ', '"F＋＋"']) t.deepEqual(found(input), [0], input)
  for (const input of ['50%', '50€']) t.deepEqual(found(input), [2], input)
  for (const input of ['fj*', '"fj"', 'fj, ', '#fj']) t.deepEqual(found(input), [1], input)
  t.deepEqual(found('F# an'), [0])
  t.deepEqual(marked('F#', 'Fjords in F#'), ['F'])
})

test('a text is highlighted just when the search finds it, and pages join up', async (t) => {
  const { below } = seeded(Number(process.env.PULKA_FUZZ ?? 1))
  const pick = (list) => list[below(list.length)]
  const word = () =>
    pick(['göl', 'gol', 'GÖL', 'kır', 'KIR', 'kir', 'ไท', 'م']) +
    pick(['', 'ler', 'lar', 'ü', 'u', 'de', '\u200bย', '2', 'ی', 'ي', '+'])
  const texts = Array.from({ length: 120 }, () => `${word()}${pick(' ʼ\u200b')}${word()}`)
  const { query, marked, db } = await textsOf(t, texts, { language: 'turkish' })
  t.deepEqual((await db.verify()).problems, [])
  for (let round = 0; round < 60; round++) {
    const input = below(2) ? word() : `${word()} ${word()}`
    const how = { match: pick(['any', 'phrase']), prefix: below(2) > 0, fuzzy: below(2) > 0 }
    const search = query.search('text', input, how)
    const [rows, what] = [search.toArray(), JSON.stringify([input, how])]
    const highlighted = [...texts.keys()].filter((id) => marked(input, texts[id], how).length > 0)
    t.deepEqual(ids(rows).sort(), highlighted.sort(), what)
    if (rows.length > 0) t.deepEqual(ids(search.after(rows[0])), ids(rows.slice(1)), what)
  }
})
