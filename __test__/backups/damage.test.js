// Finding a backup when it is needed: in a `CORRUPT` error, and on the command line.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { listBackups, openSync, restore, t as types } from 'pulka'
import { pulka } from '../cli/support.js'
import { fails, failsAsync } from '../support/database.js'
import { filesIn } from '../support/files.js'
import { addBallast, backUp, Note, namesIn, openNotes, places, textsIn, until, write, writeAt } from './support.js'

function assertNames(t, error, { path }) {
  t.is(error.backup, path)
  t.is(error.message.split(path).length, 2)
}

test("CORRUPT from open names this database's newest backup, with the option or without", async (t) => {
  const { root, path, to } = places(t)
  await backUp(path, { to }, ['one', 'two'])
  const [newest] = await listBackups(to)
  await backUp(join(root, 'other'), { to }, ['of another database'])
  writeFileSync(join(path, 'db'), '')
  assertNames(t, await failsAsync(t, 'CORRUPT', openNotes(path)), newest)
  const [told, json] = await Promise.all([pulka('info', path), pulka('info', path, '--json')])
  t.true(told.code === 6 && told.err.includes(newest.path))
  t.is(JSON.parse(json.err).error.backup, newest.path)

  for (const name of filesIn(path))
    writeFileSync(join(path, name), name === 'conf' ? readFileSync(join(path, name)) : '?')
  assertNames(
    t,
    fails(t, 'CORRUPT', () => openSync(path, { backups: { to } })),
    newest,
  )
  await restore(newest.path, path)
  const db = await openNotes(path)
  t.is(db.store(Note).get(1).text, 'two')
  await db.close()
  t.deepEqual(await textsIn(path), ['two', 'one'])
})

test('CORRUPT from a read or a job names it too, and damaged rows never replace a good backup', async (t) => {
  const { path, to } = places(t)
  let db = await openNotes(path, undefined, { layout: 'packed' })
  addBallast(db, 1)
  await db.compact()
  await db.close()
  await backUp(path, { to }, ['sound'])
  const [newest] = await listBackups(to)
  const blocks = join(
    path,
    namesIn(path).find((name) => name.startsWith('pulka.blocks-')),
  )
  writeFileSync(blocks, readFileSync(blocks).fill(0, 500_000, 500_100))
  const verified = await pulka('verify', path)
  t.true(verified.code === 6 && verified.err.includes(newest.path))

  const errors = []
  db = await openNotes(path, { to, every: 1, keep: 1, onError: (error) => errors.push(error) })
  assertNames(
    t,
    fails(t, 'CORRUPT', () => [...db.tree('ballast', { key: types.u32 })]),
    newest,
  )
  assertNames(t, await failsAsync(t, 'CORRUPT', db.compact()), newest)
  write(db, 'beside the damage')
  assertNames(t, await until(() => errors[0]), newest)
  await db.close()
  t.deepEqual(await listBackups(to), [newest])
})

test('CORRUPT names no backup where there is none', async (t) => {
  const { path, to } = places(t)
  await writeAt(path, 'one')
  writeFileSync(join(path, 'db'), '')
  const error = await failsAsync(t, 'CORRUPT', openNotes(path, { to }))
  t.false('backup' in error || error.message.includes('newest'))
})

test("the command line lists a folder's backups, or a database's", async (t) => {
  const { root, path, to } = places(t)
  const other = join(root, 'other')
  await backUp(path, { to }, ['one', 'two'])
  await backUp(other, { to }, ['three'])
  const listed = await listBackups(to)
  const calls = [[to], [path], [to, '--json'], [root], [join(root, 'missing')]]
  const [all, own, json, none, missing] = await Promise.all(calls.map((args) => pulka('backups', ...args)))
  const line = ({ at, path }) => `${at.toISOString().slice(0, 19).replace('T', ' ')}  scheduled  ${path}`
  t.is(own.out, `${line(listed[1])}\n${line(listed[2])}\n`)
  t.is(all.out.split('\n')[0], `${line(listed[0])}  (of ${other})`)
  t.deepEqual(JSON.parse(json.out)[1], { ...listed[1], at: listed[1].at.toISOString(), database: path })
  t.deepEqual([none.code, none.out, missing.code], [0, 'There are no backups.\n', 3])
})
