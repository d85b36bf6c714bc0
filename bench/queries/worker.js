// node worker.js queries|search ENGINE FOLDER ROWS. It prints each work's time, and a digest of its results.

import { createHash } from 'node:crypto'
import { batches, pickerOf, random, sequence } from '../common/records.js'
import { mean, median } from '../common/statistics.js'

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

console.log(JSON.stringify(await { queries, search }[kind]()))
