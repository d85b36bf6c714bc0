// node worker.js FOLDER ROWS. It prints the figures of tables.js.

import { connect, serve } from '../../dist/electron.js'
import { Entity, open, t } from '../../dist/index.js'
import { LAYOUT_OPTIONS } from '../common/checkout.js'
import { time } from '../common/gauges.js'
import { batches, random, record, sequence } from '../common/records.js'
import { median } from '../common/statistics.js'

const [folder, rows] = [process.argv[2], Number(process.argv[3])]
const [PAGES, LISTS, SAVES] = [100, 200, 2000]

const fields = { id: t.u32, list: t.u16, rank: t.u32, shelf: t.u16, name: t.string, bio: t.string, edits: t.u32 }
class Item extends Entity('item', fields, { indexes: { byPlace: ['list', 'rank'] } }) {}

function item(id) {
  const { name, bio } = record(id)
  return { id, list: id % LISTS, rank: Math.imul(id, 2654435761) >>> 0, shelf: id % LISTS, name, bio, edits: 0 }
}

const db = await open(folder, { entities: [Item], ...LAYOUT_OPTIONS })
const items = db.store(Item)
for (const batch of batches(rows, item)) items.saveMany(batch)
await db.compact()

const pick = random(1)
const turn = () => new Promise(setImmediate)
const pageOf = (from, list) => from.store(Item).query().where({ list }).orderBy({ rank: 'desc' }).limit(50)
/** Rows of the lists that no page shows. */
const others = sequence(SAVES, () => item(pick(rows / LISTS) * LISTS + PAGES + pick(LISTS - PAGES)))
let edits = 0

/** Microseconds for each. */
const timeSaves = (afterEach, count = SAVES) =>
  time(count, async () => {
    for (const row of others.slice(0, count)) {
      items.save({ ...row, edits: ++edits })
      if (afterEach) await turn()
    }
    await turn()
  })

/** Subscribes to each, and gives `use` a function that resolves at the next delivery. */
async function whileLive(lives, use) {
  let heard
  const stops = lives.map((live) => live.subscribe(() => heard?.()))
  while (lives.some((live) => live.getSnapshot() === undefined)) await turn()
  const result = await use(() => new Promise((resolve) => (heard = resolve)))
  for (const stop of stops) stop()
  return result
}

const delay = (lives) =>
  whileLive(lives, async (delivery) => {
    const times = []
    for (let round = 0; round < 600; round++) {
      const page = lives[pick(lives.length)].getSnapshot()
      const [row, delivered, start] = [page[pick(page.length)], delivery(), performance.now()]
      items.save({ ...row, edits: ++edits })
      await delivered
      times.push(performance.now() - start)
      await turn()
    }
    return median(times)
  })

const pages = (from) => sequence(PAGES, (list) => pageOf(from, list).live())
const shelf = (number) => items.query().where({ shelf: number }).orderBy({ rank: 'desc' }).limit(50).live()
const timeBoth = async () => [await timeSaves(false), await timeSaves(true)]
const rounds = []
for (let round = 0; round < 15; round++) rounds.push([await timeBoth(), await whileLive(pages(db), timeBoth)])
const ratio = (at) => median(rounds.map(([bare, live]) => live[at] / bare[at]))

const { port1, port2 } = new MessageChannel()
const stopServing = serve(db, port1, { read: [Item] })
const figures = {
  bare: median(rounds.map(([bare]) => bare[0])),
  unconcerned: ratio(0),
  unconcernedTurn: ratio(1),
  local: await delay(pages(db)),
  remote: await delay(pages(await connect(port2, { entities: [Item] }))),
}
stopServing()
figures.unindexed = await delay([shelf(0)])
figures.filtered = await delay([db.live(() => items.filter(({ id }) => id % (rows / 50) === 0))])
figures.unindexedSave = await whileLive(sequence(PAGES, shelf), () => timeSaves(true, 500))
figures.snapshot = median(
  sequence(2000, () => {
    const start = performance.now()
    db.snapshot().close()
    return (performance.now() - start) * 1000
  }),
)
await db.close()
console.log(JSON.stringify(figures))
