import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import test from 'ava'
import { listBackups, open, openSync, restore } from 'pulka'
import { programsWith } from '../support/child.js'
import { failsAsync } from '../support/database.js'
import { FORMS } from '../support/forms.js'
import { warningsOf } from '../support/warnings.js'
import {
  aWhile,
  backUp,
  DAY,
  Note,
  namesIn,
  nextBackup,
  openNotes,
  places,
  rotatedTo,
  textIn,
  textsIn,
  until,
  write,
  writeAt,
} from './support.js'

const { inWorker, run } = programsWith(import.meta.resolve('./support.js'))

for (const [form, options] of Object.entries(FORMS)) {
  test(`the newest backups stay, and an unchanged database is not copied again: ${form}`, async (t) => {
    const { path, to } = places(t)
    const [backups, start] = [{ to, every: 1, keep: 2 }, Date.now()]
    await backUp(path, backups, ['one', 'two', 'three'], options)
    const listed = await listBackups(to)
    t.deepEqual(await textsIn(to, options), ['three', 'two'])
    t.deepEqual(listed[0], { path: listed[0].path, at: listed[0].at, reason: 'scheduled' })
    t.true(listed[1].at >= start && listed[0].at >= listed[1].at && listed[0].at <= Date.now())

    const db = await openNotes(path, backups, options)
    await db.compact()
    await aWhile()
    await db.close()
    t.deepEqual(await listBackups(pathToFileURL(to)), listed)
  })
}

test('a new database gets its first backup once it has data, and no other within the day', async (t) => {
  const { path, to } = places(t)
  let db = openSync(path, { entities: [Note], backups: { to } })
  await aWhile()
  t.deepEqual(await listBackups(to), [])
  await nextBackup(to, () => write(db, 'first'))
  write(db, 'second')
  await db.close()
  db = await openNotes(path, { to })
  await aWhile()
  await db.close()
  t.deepEqual(await textsIn(to), ['first'])
})

test('an `every` beyond the range of a timer is long, and Infinity is never', async (t) => {
  const { path, to } = places(t)
  await writeAt(path, 'first')
  let db = await openNotes(path, { to, every: Infinity, keep: Infinity })
  await aWhile()
  await db.close()
  t.deepEqual(namesIn(to), [])
  await nextBackup(to, async () => {
    db = await openNotes(path, { to, every: 2 ** 60, keep: Infinity })
  })
  write(db, 'second')
  await aWhile()
  await db.close()
  t.deepEqual(await textsIn(to), ['first'])
})

test('backups go on after a sleep and after a wrong clock, and stay in their true order', async (t) => {
  const { path, to } = places(t)
  const program = async ({ openNotes, write, nextBackup, rotatedTo, DAY, path, to }) => {
    const [db, now] = [await openNotes(path, { to, keep: 3 }), Date.now]
    for (const [text, days] of Object.entries({ today: 0, 'next year': 365, 'in 1960': -25_000, tomorrow: 1.1 })) {
      await nextBackup(to, () => {
        Date.now = () => now() + days * DAY
        write(db, text)
      })
    }
    await rotatedTo(to, 3)
  }
  await run(program, { path, to })
  t.deepEqual(await textsIn(to), ['tomorrow', 'in 1960', 'next year'])
  t.true((await listBackups(to))[2].at > Date.now() + 300 * DAY)
  for (const name of namesIn(to)) t.regex(name, /^[\w-]+$/)
})

test('two opens and a worker make one backup between them, and the last to stay open carries on', async (t) => {
  const { path, to } = places(t)
  await writeAt(path, 'one')
  const errors = []
  const backups = { to, every: 1, onError: (error) => errors.push(error) }
  const [first, second] = await Promise.all([openNotes(path, backups), openNotes(path, backups)])
  const program = async ({ openNotes, until, listBackups, aWhile, path, to }) => {
    await openNotes(path, { to, every: 1 })
    await until(async () => (await listBackups(to)).length > 0)
    await aWhile()
  }
  await inWorker(program, { path, to })
  await first.close()
  await nextBackup(to, () => write(second, 'two'))
  await second.close()
  t.deepEqual([await textsIn(to), errors], [['two', 'one'], []])
})

test('a restored database is copied again only if it differs from the newest backup', async (t) => {
  const { path, to } = places(t)
  await backUp(path, { to }, ['one', 'two'])
  const [two, one] = await listBackups(to)
  rmSync(path, { recursive: true })
  await restore(two.path, path)
  const db = await openNotes(path, { to, every: 1 })
  await aWhile()
  await db.close()
  t.deepEqual(await listBackups(to), [two, one])

  // It now has as many commits as the newest backup, and other data.
  await restore(one.path, path)
  await backUp(path, { to, keep: 2 }, ['another two'])
  t.deepEqual(await textsIn(to), ['another two', 'two'])
})

test('a backup that has been written to does not count as a copy of the database', async (t) => {
  const { path, to } = places(t)
  await backUp(path, { to }, ['one'])
  await writeAt((await listBackups(to))[0].path, 'scribbled')
  await backUp(path, { to }, ['one'])
  t.deepEqual(await textsIn(to), ['one', 'scribbled'])
})

test('while the drive is missing onError hears of it, writes go on, and then backups do too', async (t) => {
  const { root, path } = places(t)
  const [drive, errors] = [join(root, 'drive'), []]
  const to = join(drive, 'my app', 'backups')
  await backUp(path, { to }, ['one'])
  renameSync(drive, `${drive}-unplugged`)
  writeFileSync(drive, '')
  const db = await openNotes(path, { to, every: 20, keep: 1, onError: (error) => errors.push(error.code) })
  await until(() => errors.length > 1)
  write(db, 'two')
  await db.close()
  t.deepEqual(new Set(errors), new Set(['IO']))

  const again = await openNotes(path, { to, every: 20, keep: 1, onError: () => errors.push('again') })
  await until(() => errors.includes('again'))
  rmSync(drive)
  t.is(await textIn(await nextBackup(to, () => {})), 'two')
  await rotatedTo(to, 1)
  await again.close()
})

test.serial('a failure is a warning without onError, and so is what onError throws', async (t) => {
  const { root, path } = places(t)
  const to = join(root, 'file')
  writeFileSync(to, '')
  const onError = async () => Promise.reject(new Error('No dialog'))
  for (const [backups, code, message] of [
    [{ to }, 'PULKA_BACKUP_FAILED', /tried again.*file/],
    [{ to, onError }, 'PULKA_LISTENER_FAILED', /No dialog/],
  ]) {
    const warnings = await warningsOf(async () => {
      const db = await openNotes(path, backups)
      await new Promise((resolve) => {
        const alive = setInterval(() => {}, 1000)
        process.once('warning', () => resolve(clearInterval(alive)))
      })
      await db.close()
    })
    t.like(warnings, [{ code }])
    t.regex(warnings[0].message, message)
  }
  await failsAsync(t, 'IO', listBackups(to))
})

test('bad options are refused before anything is made', async (t) => {
  const { root, path, to } = places(t)
  const bad = [
    ...[null, true, to, {}, { to: 7 }, { to: '' }, { to: path }, { to: join(path, 'backups') }, { to, evry: 1 }],
    ...[0, -1, Number.NaN, '1d', null].map((every) => ({ to, every })),
    ...[0, -1, 1.5, '7'].map((keep) => ({ to, keep })),
    { to, onError: 'log' },
  ]
  for (const backups of bad) await failsAsync(t, 'INVALID_VALUE', open(path, { backups }))
  await failsAsync(t, 'INVALID_VALUE', listBackups())
  t.deepEqual(namesIn(root), [])
  await (await open(path, { backups: { to: `${path}-backups` } })).close()
})

test('the schedule is a chunk that nothing loads at the start', (t) => {
  const dist = fileURLToPath(new URL('../../dist', import.meta.url))
  const scripts = namesIn(dist).filter((name) => name.endsWith('.js'))
  const having = (text) => scripts.filter((name) => readFileSync(join(dist, name), 'utf8').includes(text))
  const [chunk] = having('startBackupIfDue')
  t.deepEqual([having(`import("./${chunk}")`).length, having(`from "./${chunk}"`)], [1, []])
})
