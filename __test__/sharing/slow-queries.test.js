import test from 'ava'
import { folder } from '../support/database.js'
import { attached, Note, shared, started } from './support.js'

const ROWS = 20_000

test('thousands of calls behind slow queries are answered in order', async (t) => {
  const origins = new Set()
  const db = await shared(t, { slowQueryMs: 0, onSlowQuery: ({ from }) => origins.add(from) })
  db.store(Note).saveMany(Array.from({ length: ROWS }, (_, id) => ({ id, text: 'old' })))
  const notes = (await attached(t, db.path)).store(Note)
  const counts = []
  const saves = Array.from({ length: 3000 }, (_, id) => {
    if (id % 1000 === 0) counts.push(notes.query().where({ text: 'new' }).count())
    return notes.save({ id, text: 'new' })
  })
  await Promise.all(saves)
  t.deepEqual(await Promise.all(counts), [0, 1000, 2000])
  t.deepEqual([...origins], ['client'])
})

test('the owner exits though a client never stops asking slow queries', async (t) => {
  const path = folder(t)
  const program = async ({ open, entities, Note, path }) => {
    const db = await open(path, { entities, share: true })
    db.store(Note).saveMany(Array.from({ length: 20_000 }, (_, id) => ({ id, text: 'old' })))
    console.log('ready')
    process.stdin.resume()
  }
  const owner = await started(t, program, { path })
  const slow = (await attached(t, path)).store(Note).query().where({ text: 'new' })
  const ask = async () => {
    for (;;) await slow.count()
  }
  const askers = Promise.allSettled([ask(), ask(), ask()])
  await slow.count()
  owner.stdin.end()
  t.deepEqual(await owner.ended, [0, null])
  t.is((await askers)[0].reason.code, 'CLOSED')
})
