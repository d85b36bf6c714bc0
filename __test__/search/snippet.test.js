import test from 'ava'
import { seeded } from '../durability/support/random.js'
import { clientOf } from '../queries/support.js'
import { fails, failsAsync } from '../support/database.js'
import { textsOf } from './support.js'

const FILLER = 'Nothing of note happens here, and the days go by. '.repeat(6)

/** `shown` gives a snippet's text, with brackets around each span. */
async function snippetsOf(t, texts = [], options = {}) {
  const opened = await textsOf(t, texts, options)
  const shown = (input, whole, how) => {
    const { text, spans } = opened.store.snippet('text', input, whole, how)
    const bracket = (marked, [start, end]) =>
      `${marked.slice(0, start)}[${marked.slice(start, end)}]${marked.slice(end)}`
    return spans.reduceRight(bracket, text)
  }
  return { ...opened, shown }
}

test('a snippet is the passage around a match, cut between words', async (t) => {
  const { store, shown } = await snippetsOf(t)
  const text = `${FILLER}We planned a winter trip to the north. ${FILLER}`
  t.is(shown('winter tri', text, { length: 44 }), 'by. We planned a [winter] [trip] to the north.')
  t.is(shown('winter', `A winter. ${FILLER}`, { length: 30 }), 'A [winter]. Nothing of note')
  t.is(shown('winter', `${FILLER}Winter!`, { length: 30 }), 'and the days go by. [Winter]!')
  const { length } = store.snippet('text', 'winter', text).text
  t.true(length > 150 && length <= 160)
})

test('the best passage has the most different words, then the most matches, and then comes first', async (t) => {
  const { shown } = await snippetsOf(t, [], { language: 'english' })
  const best = (input, ...passages) => shown(input, passages.join(` ${FILLER}`), { length: 20 }).match(/\[.*\]/)[0]
  t.is(best('winter trip', 'trip, trips, tripped', 'trips in winter'), '[trips] in [winter]')
  t.is(best('trip trip winter', 'trip trip trip', 'winter trip'), '[winter] [trip]')
  t.is(best('trip', 'Trip', 'trips and TRIP', 'trip or trip'), '[trips] and [TRIP]')
  t.is(best('北京 大学', '北京和北京', '北京大学'), '[北京大学]')
})

test('a snippet takes the options of the search, and shows no phrase in part', async (t) => {
  const { shown } = await snippetsOf(t)
  const text = `trip in winter ${FILLER}a winter trip, or a winter trip ${FILLER}`
  t.is(shown('winter trip', text, { match: 'phrase', length: 25 }), 'by. a [winter] [trip], or a')
  t.is(shown('wniter', text, { fuzzy: true, length: 6 }), '[winter]')
  t.is(shown('wint', text, { prefix: false, length: 7 }), 'trip in')
})

test('a text that fits is given whole, and one without a match from its start', async (t) => {
  const { store, shown } = await snippetsOf(t)
  t.deepEqual(store.snippet('text', 'trip', ' A trip \n'), { text: ' A trip \n', spans: [[3, 7]] })
  t.is(shown('zebra', FILLER, { length: Infinity }), FILLER)
  for (const input of ['zebra', '', '?!'])
    t.is(shown(input, `\n\n${FILLER}`, { length: 28 }), 'Nothing of note happens')
  for (const text of ['', null, ' '.repeat(500)]) t.deepEqual(store.snippet('text', 'a', text), { text: '', spans: [] })
})

test('a snippet cuts text without spaces, and parts no emoji and no letter from its marks', async (t) => {
  const { shown } = await snippetsOf(t)
  t.regex(
    shown('北京', `${'今天天气很好。'.repeat(30)}我住在北京附近。${'明天下雨。'.repeat(30)}`, { length: 12 }),
    /住在\[北京\]附近/,
  )
  const [family, flag] = ['👨‍👩‍👧', '🇳🇴']
  t.is(shown('ski', `${family.repeat(20)}ski${flag.repeat(20)}`, { length: 24 }), `${family}[ski]${flag.repeat(3)}`)
  t.is(shown('zebra', 'e\u0301'.repeat(100), { length: 5 }), 'e\u0301e\u0301')
  t.is(shown('zebra', family.repeat(3), { length: 7 }), '')
})

test('a match that is longer than the snippet is cut short, unless another fits', async (t) => {
  const { shown } = await snippetsOf(t)
  t.is(shown('snow', `the snow${'y'.repeat(50)} end`, { length: 8 }), '[snowyyyy]')
  t.is(shown('snow', `the snow${'y'.repeat(50)} or snow`, { length: 8 }), 'or [snow]')
  t.is(shown('one two three', 'say one two three', { match: 'phrase', length: 10 }), '[one] [two]')
})

test('a snippet of any text is a part of it that fits, with the spans of highlight', async (t) => {
  const { store } = await textsOf(t, [])
  const { below } = seeded(1)
  const pieces = [
    'snow',
    'snowy',
    'ice',
    "don't",
    'Cafe\u0301',
    '🙂',
    '👍🏽',
    '東京都',
    'กินข้าว',
    ' ',
    ' ',
    ' ',
    ', ',
    '\r\n',
  ]
  const graphemes = new Intl.Segmenter('en', { granularity: 'grapheme' })
  for (let left = 600; left > 0; left--) {
    const whole = Array.from({ length: below(60) }, () => pieces[below(pieces.length)] + ' '.repeat(below(2))).join('')
    const [input, length] = [['snow', 'ice cafe', '京都', 'zebra'][below(4)], 1 + below(80)]
    const { text, spans } = store.snippet('text', input, whole, { length })
    const all = store.highlight('text', input, whole)
    const cuts = [...Array.from(graphemes.segment(whole), ({ index }) => index), whole.length]
    const isAt = (start) => {
      const end = start + text.length
      const clipped = all.map((span) => span.map((offset) => Math.min(Math.max(offset, start), end) - start))
      return (
        whole.startsWith(text, start) && cuts.includes(end) && `${clipped.filter(([a, b]) => a < b)}` === `${spans}`
      )
    }
    const what = JSON.stringify({ whole, input, length, text, spans })
    t.true(text.length <= length && cuts.some(isAt), what)
    if (all.some(([start, end]) => end - start <= length)) t.true(spans.length > 0, what)
  }
})

test('bad arguments of snippet are refused', async (t) => {
  const { store } = await textsOf(t, [])
  for (const length of [0, -1, 1.5, Number.NaN, '20', null]) {
    t.regex(fails(t, 'INVALID_VALUE', () => store.snippet('text', 'a', 'a', { length })).message, /length of a snippet/)
  }
  for (const options of [160, { lenght: 5 }, { match: 'some' }]) {
    fails(t, 'INVALID_VALUE', () => store.snippet('text', 'a', 'a', options))
  }
  fails(t, 'INVALID_VALUE', () => store.snippet('text', 'a', undefined))
  fails(t, 'INVALID_VALUE', () => store.snippet('text', 1, 'a'))
  fails(t, 'INVALID_SCHEMA', () => store.snippet('other', 'a', 'a'))
  fails(t, 'LIMIT_EXCEEDED', () => store.snippet('text', 'a', 'a'.repeat(4_000_001)))
})

test('snapshots, live results and clients give snippets', async (t) => {
  const { db, Row, store } = await textsOf(t, [`${FILLER}A winter trip`])
  const client = await clientOf(t, db, [Row])
  const of = (owner, { text }) => owner.store(Row).snippet('text', 'winter', text, { length: 13 })
  const [first, second] = [
    { text: 'A winter trip', spans: [[2, 8]] },
    { text: 'Winter', spans: [[0, 6]] },
  ]
  const snapshot = db.snapshot()
  t.teardown(() => snapshot.close())
  const local = db.live(() => of(db, store.get(0)))
  const remote = client.live(async (view) => of(view, await view.store(Row).get(0)))
  const changed = () => new Promise((resolve) => t.teardown(remote.subscribe(resolve)))
  await changed()
  t.deepEqual([local.getSnapshot(), remote.getSnapshot(), await of(client, store.get(0))], [first, first, first])
  store.save({ id: 0, text: 'Winter' })
  await changed()
  t.deepEqual([local.getSnapshot(), remote.getSnapshot()], [second, second])
  t.deepEqual(of(snapshot, snapshot.store(Row).get(0)), first)
  t.deepEqual(await of(client, { text: '\ud83d winter' }), { text: '\ufffd winter', spans: [[2, 8]] })
  await failsAsync(t, 'INVALID_VALUE', client.store(Row).snippet('text', 'a', 'a', { length: 0 }))
  await failsAsync(t, 'FORBIDDEN', of(await clientOf(t, db, [Row], { read: [] }), { text: 'a' }))
})
