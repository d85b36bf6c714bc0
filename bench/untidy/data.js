// Records like an app's: random string keys, words as unevenly spread as a language's, and a tenth not ASCII.
import { batches, random, sequence } from '../common/records.js'

const VOCABULARY = 30_000
const DRAWS = 1 << 17
const ONSETS = 'b c d f g h l m n p r s t v w br ch cl dr fl gr pl pr sh st th tr'.split(' ')
const VOWELS = 'a e i o u a e i o ea ou ai y'.split(' ')
const CODAS = ['', '', '', 'n', 'r', 's', 't', 'l', 'd', 'm', 'ng', 'ck', 'st', 'nt']
const FOREIGN = ['éèàüößçñøå', 'абвгдеклмнопрстуя', '雪山川森林風花空海道町駅店本語']
const KEY_LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-'

/** Neighbouring seeds give unrelated streams. */
function streamOf(seed) {
  const mixed = Math.imul(seed ^ (seed >>> 15), 2246822519)
  return random(Math.imul(mixed ^ (mixed >>> 13), 3266489917) >>> 0)
}

const oneOf = (pick, list) => list[pick(list.length)]

/** Common words are short. */
function wordAt(rank) {
  const pick = streamOf(rank + 1)
  const syllables = rank < 60 ? 1 : 1 + pick(rank < 2000 ? 2 : 3) + Number(rank > 500)
  return sequence(syllables, () => oneOf(pick, ONSETS) + oneOf(pick, VOWELS) + oneOf(pick, CODAS)).join('')
}

function foreignAt(rank) {
  const pick = streamOf(rank + 77_777)
  const letters = oneOf(pick, FOREIGN)
  return letters === FOREIGN[0]
    ? wordAt(rank).replace(/[aeiou]/, oneOf(pick, letters))
    : sequence(2 + pick(4), () => oneOf(pick, letters)).join('')
}

const [WORDS, FOREIGN_WORDS] = [sequence(VOCABULARY, wordAt), sequence(VOCABULARY / 10, foreignAt)]

/** A list to pick from by Zipf's law: the nth word is about 1/n as common as the first. */
const weighted = (list) => sequence(DRAWS, (at) => list[Math.floor(list.length ** (at / DRAWS)) - 1])
const [TEXT, FOREIGN_TEXT] = [weighted(WORDS), weighted(FOREIGN_WORDS)]

/** In one text of ten, about every third word is not ASCII. */
function wordsOf(pick, count) {
  const [isForeign, words] = [pick(10) === 0, []]
  while (words.length < count) words.push((isForeign && words.length % 3 === 0 ? FOREIGN_TEXT : TEXT)[pick(DRAWS)])
  return words
}

const shortKey = (pick) => sequence(16, () => oneOf(pick, KEY_LETTERS)).join('')

function uuid(pick) {
  const digits = (count) => sequence(count, () => pick(16).toString(16)).join('')
  return [digits(8), digits(4), `4${digits(3)}`, digits(4), digits(12)].join('-')
}

function item(at) {
  const pick = streamOf(at + 1)
  const [id, words] = [shortKey(pick), wordsOf(pick, 4 + pick(7))]
  const maker = [WORDS[200 + pick(80)], WORDS[900 + pick(60)]].join(' ')
  return { id, title: words.join(' '), words, maker, year: 1950 + pick(75), price: pick(100_000) / 100 }
}

const documentOf = (bytes) => (at) => {
  const pick = streamOf(at + 1)
  const [id, length] = [uuid(pick), Math.round(((0.5 + pick(1000) / 1000) * bytes) / 7.7)]
  return { id, owner: pick(2000), body: wordsOf(pick, length).join(' ') }
}

const MARKS = [...' '.repeat(20), ', ', ', ', '. ', '. ', '.\n\n', ' – ', ': ', ' (1987) ']

/** A title, and a body of about 3 KB with punctuation. It has no ø or ß, which the search engines fold differently. */
export function article(id) {
  const pick = streamOf(id + 1)
  const words = wordsOf(pick, 200 + pick(400)).map((word) => word.replace(/[øß]/, 'ö'))
  const title = words.splice(0, 2 + pick(6)).join(' ')
  return { id, title, body: words.map((word) => word + oneOf(pick, MARKS)).join('') }
}

/** The words of the articles, the commonest first. */
export const wordOfRank = (rank) => WORDS[rank]

let longText

/** About 500 KB. Making it leaves next to nothing for JavaScript to collect. */
function excerptAt(at) {
  longText ??= Array.from({ length: 120 }, (_, part) => wordsOf(streamOf(-1 - part), 1000).join(' ')).join('\n')
  const pick = streamOf(at + 1)
  const [id, start] = [uuid(pick), pick(50_000)]
  return { id, owner: pick(2000), body: longText.slice(start, start + 250_000 + pick(500_000)) }
}

/** The seven fields of ../common/records.js. Its strings are built as an app builds them, so V8 holds them in many ways. */
export function person(id) {
  const pick = streamOf(id + 1)
  const [first, last, ...words] = wordsOf(pick, 6 + pick(12))
  const name = pick(4) === 0 ? first : `  ${first} ${last} ${words[0]}`.trim()
  const [email, bio] = [
    `${last}.${shortKey(pick).slice(9)}@example.com`,
    words.reduce((text, word) => `${text} ${word}`),
  ]
  return { id, email, name, age: 18 + pick(70), score: pick(1e6) / 64, active: pick(2) === 1, bio }
}

/** `gets` is how many random reads follow the opening. */
export const SETS = {
  catalogue: { title: '100,000 records, four indexes', model: 'item', count: 100_000, gets: 40_000, make: item },
  small: {
    title: '200,000 documents of 150 B',
    model: 'document',
    count: 200_000,
    gets: 40_000,
    make: documentOf(100),
  },
  large: { title: '5,000 documents of 20 KB', model: 'document', count: 5000, gets: 1000, make: documentOf(20_000) },
}

/** Those whose memory is measured. */
export const MEMORY_SETS = {
  catalogue: SETS.catalogue,
  million: { ...SETS.catalogue, title: '1,000,000 records, four indexes', count: 1_000_000 },
  huge: { title: '1,000 documents of 500 KB', model: 'document', count: 1000, gets: 1000, make: documentOf(500_000) },
  cut: { title: 'The same, cut from one text', model: 'document', count: 1000, gets: 1000, make: excerptAt },
}

/** Batches of a thousand records, or of about a megabyte. */
export function batchesOf({ count, make }) {
  const size = Math.ceil(Math.min(1000, 2 ** 20 / JSON.stringify(make(0)).length))
  return batches(count, make, size)
}

export function keyOf({ model }, at) {
  return (model === 'item' ? shortKey : uuid)(streamOf(at + 1))
}
