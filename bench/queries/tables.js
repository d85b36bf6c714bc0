// Queries and search beside SQLite with the same indexes, at two sizes.

import { runScript, withFolder } from '../common/children.js'
import { shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'

const WORKER = 'queries/worker.js'
const ENGINES = ['pulka', 'better-sqlite3']

/** For each work: its title, and the least speed over SQLite's that it must have, if any. */
const QUERIES = {
  page: ['A filtered, ordered page of 50, with a reference and a count', 1.5],
  unindexed: ['A condition that no index serves', 1],
  top: ['The top 20 by a field with no index', 1],
  grouped: ['A sum for each of 20 groups', 1],
}
const SEARCHES = {
  letters: ['The best 20 for the first one or two letters of a word', 1],
  word: ['The best 20 for one word, as a prefix', 1],
  pair: ['The best 20 for a word and a prefix', 1],
  build: ['Building the search index', 0.7],
}
const ARTICLE_WORKS = {
  commonest: ['Counting a phrase of two of the five commonest words', 0.33],
  frequent: ['Counting a phrase of two of the 200 commonest words', 0.33],
  rare: ['Counting a phrase of a rare word and a common one', 0.33],
  quoted: ['Counting a phrase of 2 to 6 words from a text', 0.33],
  unfinished: ['The same, when its last word is a prefix', 0.33],
  ranked: ['The best 20 for a phrase of 2 to 6 words', 0.33],
  word: SEARCHES.word,
  pair: SEARCHES.pair,
  build: SEARCHES.build,
  insert: ['Saving a new article'],
  type: ['Adding a word in the middle of one'],
  rewrite: ['Replacing its whole text'],
  remove: ['Removing it'],
}

function measure(kind, rows) {
  const [ours, theirs] = ENGINES.map((engine) => {
    console.error(`Queries: ${kind}, ${engine}, ${withCommas(rows)} rows`)
    return withFolder((folder) => runScript(WORKER, kind, engine, folder, rows))
  })
  for (const [work, { result }] of Object.entries(ours.works)) {
    if (result !== theirs.works[work].result) throw new Error(`The engines disagree on the result of ${work}`)
  }
  return { ours, theirs }
}

function timeRows(works, rows, { ours, theirs }) {
  return Object.entries(works).map(([work, [title, least]]) => {
    const times = [ours, theirs].map((side) => side.works[work].milliseconds)
    const ratio = times[1] / times[0]
    if (least) hold(`${title}, ${withCommas(rows)} rows`, `${least} times better-sqlite3`, ratio >= least)
    return [
      title,
      withCommas(rows),
      ...times.map((time) => `${figure(time)} ms`),
      ratio < 1 ? `**${ratio.toFixed(2)}**` : ratio.toFixed(1),
    ]
  })
}

/** `most` is the size that the index may have, over FTS5's. */
function diskRow(rows, { ours, theirs }, most) {
  const holds = ours.megabytes <= most * theirs.megabytes
  hold(`The search index of ${withCommas(rows)} records`, `${most} times FTS5's disk`, holds)
  const sizes = [ours, theirs].map(({ megabytes }) => `${figure(megabytes)} MB`)
  return ['The search index on disk', withCommas(rows), ...sizes, '']
}

const HEAD = ['Work', 'Rows', ...ENGINES, 'Speed over SQLite']
const sized = (sizes, fraction) => sizes.map((size) => shrunk(size, fraction))

export function queriesTable(fraction) {
  return table(
    HEAD,
    sized([100_000, 1_000_000], fraction).flatMap((rows) => timeRows(QUERIES, rows, measure('queries', rows))),
  )
}

export function searchTable(fraction) {
  const lines = sized([100_000, 200_000, 1_000_000], fraction).flatMap((rows) => {
    const measured = measure('search', rows)
    const { ours, theirs } = measured
    const slowest = [ours, theirs].map(({ works }) =>
      Math.max(works.letters.slowest, works.word.slowest, works.pair.slowest),
    )
    if (rows === 200_000) hold('The slowest search of 200,000 records', '16 ms', slowest[0] < 16)
    return [
      ...timeRows(SEARCHES, rows, measured),
      ['The slowest of those searches', withCommas(rows), ...slowest.map((time) => `${figure(time)} ms`), ''],
      diskRow(rows, measured, 1.5),
    ]
  })
  return table(HEAD, lines)
}

export function articlesTable(fraction) {
  const rows = shrunk(50_000, fraction)
  const measured = measure('articles', rows)
  return table(HEAD, [...timeRows(ARTICLE_WORKS, rows, measured), diskRow(rows, measured, 1.3)])
}
