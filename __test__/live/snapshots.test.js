import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { fails, failsAsync, folder, openFor } from '../support/database.js'
import { board, PREFS, Task, task } from './support.js'

test('a snapshot is as of the last commit, can only be read, and ends with a close', async (t) => {
  const [db, path] = [await board(t, 2), join(folder(t), 'tasks.json')]
  const moment = db.transaction(() => db.store(Task).remove(0) && db.snapshot())
  const tasks = moment.store(Task)
  t.deepEqual([tasks.count(), tasks.get(0).id, moment.tree('none').count(), db.treeNames()], [2, 0, 0, []])
  t.is(await tasks.exportJson(path), 2)
  const writes = [
    () => tasks.save(task(5)),
    () => tasks.query().remove(),
    () => tasks.importJson(path),
    () => tasks.watch(),
    () => moment.remove(Task.ref(1)),
    () => moment.tree('prefs', PREFS).insert('a', 1),
  ]
  for (const write of writes) await failsAsync(t, 'FORBIDDEN', async () => write())
  t.is(db.store(Task).count(), 1)
  const other = db.snapshot()
  moment[Symbol.dispose]()
  moment.close()
  fails(t, 'CLOSED', () => tasks.get(1))
  t.is(other.store(Task).count(), 1)
  await db.close()
  fails(t, 'CLOSED', () => other.store(Task).count())
  other.close()
})

test('a snapshot outlasts a migration', async (t) => {
  const Row = Entity('row', { id: s.u8, n: s.u8 })
  const db = await openFor(t, { entities: [Row] })
  db.store(Row).save({ id: 1, n: 2 })
  const moment = db.snapshot()
  await (await open(db.path, { entities: [Entity('row', { id: s.u64, n: s.u64 })] })).close()
  t.deepEqual({ ...moment.store(Row).get(1) }, { id: 1, n: 2 })
})

const Page = Entity('page', { id: s.u8, text: s.string })
const pages = (letter, count) => Array.from({ length: count }, (_, id) => ({ id, text: letter.repeat(1 << 20) }))

test('a snapshot past its limit fails, and the writer does not', async (t) => {
  const db = await openFor(t, { entities: [Page], layout: 'packed' })
  const store = db.store(Page)
  store.saveMany(pages('a', 70))
  const moment = db.snapshot()
  for (const letter of 'bc') store.saveMany(pages(letter, 60))
  t.is(moment.store(Page).get(0).text[0], 'a')
  store.saveMany(pages('d', 70))
  t.is(fails(t, 'LIMIT_EXCEEDED', () => moment.store(Page).get(0)).limit, 64 << 20)
  t.is(store.get(69).text[0], 'd')
})

test('past the limit of all snapshots the oldest fails, and a closed one counts for nothing', async (t) => {
  const db = await openFor(t, { entities: [Page], layout: 'packed' })
  const store = db.store(Page)
  store.saveMany(pages('a', 55))
  const moments = Array.from('012345', (text) => {
    store.save({ id: 200, text })
    return db.snapshot()
  })
  moments.pop().close()
  store.saveMany(pages('b', 55))
  fails(t, 'LIMIT_EXCEEDED', () => moments[0].store(Page).count())
  const seen = moments.slice(1).map((moment) => moment.store(Page).get(200).text + moment.store(Page).get(54).text[0])
  t.deepEqual(seen, ['1a', '2a', '3a', '4a'])
})

test('an export is of one moment, however much is written meanwhile', async (t) => {
  const [db, path] = [await openFor(t, { entities: [Page], layout: 'packed' }), join(folder(t), 'pages.jsonl')]
  writeFileSync(path, '')
  db.store(Page).saveMany(pages('a', 70))
  const exported = db.store(Page).exportJson(path)
  db.store(Page).saveMany(pages('b', 71))
  t.is(await exported, 70)
  t.false(readFileSync(path).includes('bb'))
})
