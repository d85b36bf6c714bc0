import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, listBackups, open, openSync, t as types } from 'pulka'
import { checkFixture, FIXTURES, formatOf, unpack } from '../formats/fixtures.js'
import { using } from '../migrations/support.js'
import { fails, failsAsync } from '../support/database.js'
import { warningsOf } from '../support/warnings.js'
import { backUp, Note, namesIn, noteAt, openNotes, places, textIn, textsIn, writeAt } from './support.js'

const shout = (old) => ({ ...old, text: old.text.toUpperCase() })
const reasonsIn = async (to) => (await listBackups(to)).map(({ reason }) => reason)

for (const opener of [open, openSync]) {
  test(`${opener.name} backs up before it rewrites or drops a store, and each reason has its own rotation`, async (t) => {
    const { path, to } = places(t)
    await backUp(path, { to }, ['quiet'])
    const start = async (options) => (await opener(path, { backups: { to, keep: 2 }, ...options })).close()
    await start({ entities: [noteAt(2, shout)] })
    t.deepEqual(await reasonsIn(to), ['migration', 'scheduled'])
    t.deepEqual(await textsIn(to), ['quiet', 'quiet'])
    await start({ entities: [noteAt(3)] })
    await start({ drop: ['note'] })
    t.deepEqual(await reasonsIn(to), ['migration', 'migration', 'scheduled'])
    const [beforeDrop, beforeThird] = await listBackups(to)
    t.is(await textIn(beforeDrop, { entity: noteAt(3) }), 'QUIET')
    t.is(await textIn(beforeThird, { entity: noteAt(2) }), 'QUIET')
  })
}

test('no backup comes before a new store, a new index, the drop of no store, or a refusal', async (t) => {
  const { path, to } = places(t)
  const backups = { to, every: Infinity }
  await writeAt(path, 'one')
  class Indexed extends Entity('note', { id: types.u32, text: types.string }, { indexes: { byText: 'text' } }) {}
  class Tag extends Entity('tag', { id: types.u32 }) {}
  class Mistyped extends Entity('note', { id: types.u32, txt: types.string }) {}
  await using(path, { entities: [Indexed, Tag], drop: ['never'], backups })
  await failsAsync(t, 'SCHEMA_MISMATCH', open(path, { entities: [Mistyped], backups }))
  t.deepEqual(namesIn(to), [])
})

test('if the backup fails or is stopped, so is open, and nothing is migrated', async (t) => {
  const { root, path, to } = places(t)
  await writeAt(path, 'quiet')
  const [old, options] = [
    unpack('2-plain-closed', join(root, 'old')),
    { entities: [noteAt(2, shout)], backups: { to } },
  ]
  writeFileSync(to, '')
  t.regex((await failsAsync(t, 'IO', open(path, options))).message, /backup before the migration failed/)
  fails(t, 'IO', () => openSync(path, options))
  await failsAsync(t, 'IO', open(old, { backups: { to } }))
  t.is(formatOf(old), 2)

  rmSync(to)
  const stop = new AbortController()
  const opening = open(path, { ...options, signal: stop.signal, onProgress: () => stop.abort() })
  t.is(await opening.catch((reason) => reason), stop.signal.reason)
  t.is(await using(path, { entities: [Note] }, (db) => db.store(Note).get(1).text), 'quiet')
})

for (const fixture of ['1-killed', '2-plain-closed', '2-encrypted-killed']) {
  test(`the backup before an upgrade has the format of the release that wrote it: ${fixture}`, async (t) => {
    const { path, to } = places(t)
    const form = FIXTURES[fixture]
    // The upgrade and the drop share one backup.
    await using(unpack(fixture, path), { ...form, drop: ['user'], backups: { to } })
    const [backup, ...others] = await listBackups(to)
    t.deepEqual(
      [backup.reason, others, formatOf(backup.path), formatOf(path)],
      ['migration', [], Number(fixture[0]), 3],
    )
    await checkFixture(backup.path, form)
  })
}

test.serial('a migration that fails at each start rotates no earlier backup away', async (t) => {
  const { path, to } = places(t)
  const backups = { to, keep: 2, every: Infinity }
  const [Second, Broken] = [noteAt(2), noteAt(3, () => ({}))]
  const failToStart = () => warningsOf(() => t.throwsAsync(openNotes(path, backups, { entities: [Broken] })))
  await writeAt(path, 'first release')
  await using(path, { entities: [Second], backups })
  await failToStart()
  const listed = await listBackups(to)
  await failToStart()
  t.is(listed.length, 2)
  t.deepEqual(await listBackups(to), listed)

  // Between the attempts, the user goes back to the release that works.
  for (const text of ['monday', 'tuesday']) {
    await using(path, { entities: [Second] }, (db) => db.store(Second).save({ id: 1, text }))
    await failToStart()
  }
  t.deepEqual(await textsIn(to, { entity: Second }), ['tuesday', 'first release'])
})
