// The command line and the studio, on a database that an earlier release has open or has left.
import test from 'ava'
import { pulka, pulkaWithInput } from '../cli/support.js'
import { startStudio } from '../studio/support.js'
import { DEFAULTS, foundByLater, HIDDEN, NOTES, returning, wentBack } from './support.js'

const exported = async (path) => JSON.parse((await pulka('export', path, 'note')).out)

test('while an earlier release shares the database, tools see its fields and keep the others', async (t) => {
  const db = await wentBack(t, { share: true })
  t.deepEqual(await exported(db.path), NOTES)
  t.like(await pulkaWithInput('[{"id":1,"title":"Imported"}]', 'import', db.path, 'note', '-'), { code: 0, err: '' })

  const { call, ids, entity, stop } = await startStudio(t, db.path, ['--write'])
  await call('edit', { store: 'note', id: '2', changes: [['title', 'bells', 'edited']] })
  await call('add', { store: 'note', fields: [['title', 'Added']] })
  t.deepEqual(await ids('note', { sort: [['title', 'asc']] }), ['4', '2', '1', '3'])
  t.deepEqual((await entity('note', '2')).cells, ['2', 'edited', '1', '1'])
  t.deepEqual(await ids('pin'), ['1'])
  await stop()

  const { notes, hidden } = await returning(t, db)
  t.deepEqual(
    notes.map(({ title }) => title),
    ['Imported', 'edited', 'Trail map', 'Added'],
  )
  t.deepEqual(hidden, [...HIDDEN, DEFAULTS])
})

test('on the closed folder they see every field, and leave both releases able to open it', async (t) => {
  const db = await wentBack(t)
  await db.close()
  const before = (await pulka('schema', db.path, '--json')).out
  const rows = await exported(db.path)
  t.like(rows, HIDDEN)
  t.is((await pulkaWithInput(JSON.stringify(rows), 'import', db.path, 'note', '-')).code, 0)
  t.is((await pulka('compact', db.path, '--layout', 'plain')).code, 0)
  t.is((await pulka('schema', db.path, '--json')).out, before)
  t.deepEqual((await foundByLater(t, db.path)).hidden, HIDDEN)
})
