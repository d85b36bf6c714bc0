// What does not end a snapshot: new rows, and imports that fail.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { fileWith } from '../json/support.js'
import { fails, failsAsync, openFor } from '../support/database.js'

/** Long keys and values pass the limits with few rows. */
const Page = Entity(
  'page',
  { id: s.string, rank: s.u32, title: s.string, text: s.string },
  { indexes: { byRank: 'rank', words: { search: 'title' } } },
)
const page = (rank, text) => ({ id: `page ${rank}`, rank, title: text.slice(0, 3), text })
const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at)

function seen(from) {
  const pages = from.store(Page)
  const ranks = (query) => query.select('rank').toArray()
  return [
    pages.count(),
    pages.getMany(['page 0', 'page 1', 'page 71']).map((found) => found?.title),
    ranks(pages.query().reverse()),
    ranks(pages.query().orderBy('byRank')),
    ranks(pages.query().search('words', 'aaa')),
  ]
}

test.serial('new rows do not end a snapshot, however many', async (t) => {
  const db = await openFor(t, { entities: [Page], layout: 'packed' })
  const [pages, tree] = [db.store(Page), db.tree('tree', { key: s.string, value: s.string })]
  const long = (rank) => String((rank * 7919) % 18_000).padEnd(4000, '.')
  pages.saveMany(range(0, 50).map((rank) => page(rank, 'aaa')))
  // Too large to be copied, so the snapshot has to note each new key.
  for (const key of ['1', '5']) tree.insert(key, key.repeat(1 << 20))
  const [moment, before] = [db.snapshot(), seen(db)]
  pages.remove('page 0')
  pages.update('page 1', { title: 'bbb' })
  pages.saveMany(range(50, 9000).map((rank) => page(rank, 'aaa')))
  tree.applyBatch(range(0, 18_000).map((rank) => ({ type: 'insert', key: long(rank), value: '' })))
  pages.query().update({ title: 'ccc' })
  t.deepEqual(seen(moment), before)
  t.deepEqual(
    Array.from(moment.tree('tree', { key: s.string }), ([key]) => key),
    ['1', '5'],
  )
})

const megabyte = (letter) => letter.repeat(1 << 20)

/** Imports a megabyte for each rank. It gives the import, and snapshots from before it and from all through it. */
async function importBeside(t, db, ranks) {
  const file = fileWith(t, ranks.map((rank) => JSON.stringify({ rank })).join('\n'))
  const moments = [db.snapshot()]
  let isRunning = true
  const importing = db.store(Page).importJson(file, { map: ({ rank }) => page(rank, megabyte('b')) })
  const ended = () => (isRunning = false)
  importing.then(ended, ended)
  while (isRunning) {
    moments.push(db.snapshot())
    await new Promise((resolve) => setTimeout(resolve, 100))
  }
  return [importing, moments]
}

async function filled(t, layout) {
  const db = await openFor(t, { entities: [Page], layout })
  db.store(Page).saveMany(range(0, 70).map((rank) => page(rank, megabyte('a'))))
  return [db, seen(db)]
}

test.serial('a large import that fails ends no snapshot, whatever it had overwritten', async (t) => {
  const [db, before] = await filled(t, 'packed')
  const [importing, moments] = await importBeside(t, db, [...range(0, 80), 0])
  await failsAsync(t, 'DUPLICATE_KEY', importing)
  db.store(Page).remove('page 1')
  for (const moment of moments) t.deepEqual(seen(moment), before)
})

test.serial('a large import counts towards the limit only by the rows that it replaces', async (t) => {
  const [db, before] = await filled(t, 'packed')
  const [importing, moments] = await importBeside(t, db, [1, ...range(70, 130)])
  await importing
  const after = seen(db)
  db.store(Page).remove('page 0')
  t.deepEqual(seen(moments[0]), before)
  for (const moment of moments) t.deepEqual(seen(moment), moment.store(Page).count() === 70 ? before : after)
  await (await importBeside(t, db, range(1, 70)))[0]
  fails(t, 'LIMIT_EXCEEDED', () => seen(moments[0]))
})
