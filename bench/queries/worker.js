// node worker.js queries|search|articles ENGINE FOLDER ROWS. It prints each work's time, and a digest of its results.

import { createHash } from 'node:crypto'
import { batches, pickerOf, random, sequence } from '../common/records.js'
import { mean, median } from '../common/statistics.js'
import { article, wordOfRank } from '../untidy/data.js'

const [kind, engine, folder, size] = process.argv.slice(2)
const rows = Number(size)
const { openOrders, openNotes } = await import(`../engines/${engine}-queries.js`)

const PASSES = 3
const STATUSES = ['new', 'paid', 'sent', 'closed']
const SYLLABLES =
  'ba be da di el en fa fo ga gu ha hi in ja ka ko la le ma mi na no or pa pi ra ro sa se so st ta tr un va we yo zu'.split(
    ' ',
  )

/** 50,000 made-up words, the common ones short. */
const VOCABULARY = sequence(50_000, (rank) => {
  let word = ''
  for (let left = rank + SYLLABLES.length; left > 0; left = Math.floor(left / SYLLABLES.length)) {
    word += SYLLABLES[(left * 7) % SYLLABLES.length]
  }
  return word
})

/** A word's frequency falls as its rank rises, as in real text. */
const wordFrom = (pick) => VOCABULARY[Math.floor((VOCABULARY.length + 1) ** (pick(1e9) / 1e9)) - 1]
const textOf = (pick, count) => sequence(count, () => wordFrom(pick)).join(' ')

const batchesOf = (count, make) => batches(count, make, 5000)

function order(id) {
  const pick = pickerOf(id)
  const [customerId, status, region] = [pick(rows / 10), STATUSES[pick(4)], `region ${pick(20)}`]
  return {
    id,
    customerId,
    status,
    region,
    placed: pick(1e9),
    freight: pick(1e6) / 4,
    items: pick(100),
    note: textOf(pick, 6),
  }
}

function note(id) {
  const pick = pickerOf(id)
  return { id, title: textOf(pick, 1 + pick(4)), body: textOf(pick, 2 + pick(10)) }
}

/** After a pass to warm up: the mean over the inputs of each one's median time, and the greatest of those medians. */
function timeInputs(inputs, run, spell = (result) => result) {
  const digest = createHash('sha256')
  for (const input of inputs) digest.update(JSON.stringify(spell(run(input), input)))
  const once = (input) => {
    const start = performance.now()
    run(input)
    return performance.now() - start
  }
  const passes = sequence(PASSES, () => inputs.map(once))
  const times = inputs.map((_, at) => median(passes.map((pass) => pass[at])))
  const milliseconds = mean(times)
  return { milliseconds, slowest: Math.max(...times), result: digest.digest('hex') }
}

async function queries() {
  const db = await openOrders(folder, STATUSES, {
    customers: batchesOf(rows / 10, (id) => ({ id, name: textOf(pickerOf(id), 2) })),
    orders: batchesOf(rows, order),
    lines: batchesOf(rows, (id) => ({ id, orderId: pickerOf(rows + id)(rows), quantity: id % 7 })),
  })
  const pick = random(1)
  const pages = sequence(300, () => ({ status: STATUSES[pick(4)], before: 5e7 + pick(9e8), freight: 50_000 }))
  const ids = (found) => found.map((row) => row.id)
  const works = {
    page: timeInputs(pages, db.page, (found) =>
      found.map((row) => [row.id, row.customer?.name ?? row.name, row.lineCount]),
    ),
    unindexed: timeInputs([3, 50, 97], (items) => db.unindexed(items, 225_000), ids),
    top: timeInputs([1, 2, 3], db.top, ids),
    grouped: timeInputs([1, 2, 3], db.grouped),
  }
  await db.close()
  return { works }
}

async function search() {
  const db = await openNotes(folder, batchesOf(rows, note))
  const pick = random(2)
  const typed = sequence(30, () => note(pick(rows)).body.split(' '))
  // The engines weigh rare words a little differently, so their results are compared by their number.
  const found = (best, words) => [best.length, db.count(words)]
  const works = {
    build: { milliseconds: db.buildMilliseconds },
    letters: timeInputs(
      typed.map(([word], at) => [word.slice(0, 1 + (at % 2))]),
      db.best,
      found,
    ),
    word: timeInputs(
      typed.map(([word]) => [word]),
      db.best,
      found,
    ),
    pair: timeInputs(
      typed.map(([first, second]) => [first, second.slice(0, 3)]),
      db.best,
      found,
    ),
  }
  await db.close()
  return { works, megabytes: db.indexBytes / 1e6 }
}

/** The mean time of one write, each in a commit of its own. The time to make them all durable is included. */
async function timeWrites(db, inputs, write) {
  const start = performance.now()
  for (const input of inputs) write(input)
  await db.flush()
  return { milliseconds: (performance.now() - start) / inputs.length }
}

async function articles() {
  const db = await openNotes(folder, batches(rows, article))
  const pick = random(3)
  const pairs = (first, second) => sequence(30, () => [wordOfRank(first()), wordOfRank(second())])
  const [commonest, frequent, rare] = [() => pick(5), () => pick(200), () => 5000 + pick(20_000)]
  const quotes = sequence(60, (at) =>
    article(pick(rows))
      .body.match(/[\p{L}\d]+/gu)
      .slice(50, 52 + (at % 5)),
  )
    // The engines split Chinese and Japanese differently.
    .filter((words) => /^[a-z]+$/.test(words.join('')))
  const cut = quotes.map((words) => words.with(-1, words.at(-1).slice(0, 3)))
  const counted = (words) => db.phrase(words).count()
  const found = (best, words) => [best.length, db.count(words)]
  const works = {
    build: { milliseconds: db.buildMilliseconds },
    commonest: timeInputs(pairs(commonest, commonest), counted),
    frequent: timeInputs(pairs(frequent, frequent), counted),
    rare: timeInputs(pairs(rare, commonest), counted),
    quoted: timeInputs(quotes, counted),
    unfinished: timeInputs(cut, (words) => db.phrase(words, true).count()),
    ranked: timeInputs(quotes, (words) => db.phrase(words).best().length),
    word: timeInputs(
      quotes.map((words) => words.slice(0, 1)),
      db.best,
      found,
    ),
    pair: timeInputs(
      cut.map((words) => words.slice(-2)),
      db.best,
      found,
    ),
  }
  const old = sequence(Math.min(rows, 300), (at) => article(Math.floor((at * rows) / Math.min(rows, 300))))
  const withWord = ({ body }) => `${body.slice(0, 600)}${body.slice(600).replace(' ', ' meanwhile ')}`
  works.insert = await timeWrites(db, sequence(old.length, article, rows), db.insert)
  works.type = await timeWrites(
    db,
    old.map((one) => ({ ...one, body: withWord(one) })),
    db.update,
  )
  works.rewrite = await timeWrites(
    db,
    old.map(({ id }) => ({ ...article(2 * rows + id), id })),
    db.update,
  )
  works.remove = await timeWrites(db, old, db.remove)
  await db.close()
  return { works, megabytes: db.indexBytes / 1e6 }
}

console.log(JSON.stringify(await { queries, search, articles }[kind]()))
