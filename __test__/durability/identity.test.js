// The engine knows its own files: which journal is whose, and whether its folder is still there.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, t as types } from 'pulka'
import { fails, failsAsync, folder } from '../support/database.js'
import { digestOf, filesIn } from '../support/files.js'
import { crash, run } from './support/script.js'
import { isUnix, testIf } from './support/system.js'
import { checkFolder, fillFolder, openWorkload } from './support/workload.js'

// Windows does not let a folder with open files be moved or deleted, nor a locked file be overwritten.
const unlocked = testIf(isUnix)
const marks = (db) => db.tree('rows', { key: types.u32, value: types.u32 })

/** A database that was backed up at 100 commits, and killed at 400 with the last 100 in its journal. */
async function killedAfterBackup(t) {
  const [path, backup] = [folder(t), join(folder(t), 'backup')]
  await fillFolder(path, 100)
  const program = async ({ openWorkload, path, backup }) => {
    const first = await openWorkload(path)
    await first.db.backup(backup)
    for (let made = 0; made < 200; made++) first.advance()
    await first.db.compact()
    await first.db.close()
    const { db, advance } = await openWorkload(path)
    for (let made = 0; made < 100; made++) advance()
    await db.flush()
    process.kill(process.pid, 'SIGKILL')
  }
  await crash(program, { path, backup })
  return { path, backup }
}

test("a backup that is copied into place gets neither the old journal nor the old snapshots' pages", async (t) => {
  const { path, backup } = await killedAfterBackup(t)
  cpSync(backup, path, { recursive: true })
  t.is(await checkFolder(path), 100)
  await fillFolder(path, 10)
  t.is(await checkFolder(path), 110)
})

test("a backup's data under another database's state is refused, and left alone", async (t) => {
  const { path, backup } = await killedAfterBackup(t)
  cpSync(backup, path, { recursive: true, filter: (name) => !name.endsWith('pulka.state') })
  const before = digestOf(path)
  await failsAsync(t, 'CORRUPT', open(path))
  t.deepEqual(digestOf(path), before)
})

test('the journal of a twin database is not replayed, though its commits would fit', async (t) => {
  const [path, twin] = [folder(t), folder(t)]
  await fillFolder(path, 20)
  cpSync(path, twin, { recursive: true })
  const program = async ({ openWorkload, path, commits }) => {
    const { advance } = await openWorkload(path)
    for (let made = 0; made < commits; made++) advance()
    process.kill(process.pid, 'SIGKILL')
  }
  await crash(program, { path, commits: 0 })
  await crash(program, { path: twin, commits: 5 })
  cpSync(join(twin, 'pulka.journal.0'), join(path, 'pulka.journal.0'))
  t.is(await checkFolder(path), 20)
  t.is(await checkFolder(twin), 25)
})

const mishaps = {
  deleted: (path) => rmSync(path, { recursive: true }),
  emptied: (path) => readdirSync(path).map((name) => rmSync(join(path, name), { recursive: true })),
  moved: (path) => renameSync(path, `${path}-moved`),
  'replaced by a backup': (path) => {
    rmSync(path, { recursive: true })
    cpSync(`${path}-backup`, path, { recursive: true })
  },
  'overwritten by a backup': (path) => {
    for (const name of filesIn(`${path}-backup`))
      writeFileSync(join(path, name), readFileSync(join(`${path}-backup`, name)))
  },
}

for (const [mishap, happen] of Object.entries(mishaps)) {
  async function prepare(t, options) {
    const path = join(folder(t), 'data')
    const db = await open(path, options)
    marks(db).insert(1, 1)
    await db.backup(`${path}-backup`)
    marks(db).insert(2, 2)
    await db.verify()
    happen(path)
    return { path, db }
  }

  for (const durability of ['process', 'disk']) {
    unlocked(`a folder that is ${mishap} confirms nothing more (${durability})`, async (t) => {
      const { path, db } = await prepare(t, { durability })
      t.regex(fails(t, 'IO', () => marks(db).insert(3, 3)).message, /deleted, moved or replaced/)
      for (const call of [db.flush(), db.compact(), db.backup(`${path}-late`), db.close()].map((it) =>
        failsAsync(t, 'IO', it),
      )) {
        await call
      }
      t.is(existsSync(path), !['deleted', 'moved'].includes(mishap))
    })
  }

  unlocked(`an open of a folder that was ${mishap} does not share the old engine`, async (t) => {
    const { path, db } = await prepare(t)
    const second = await open(path)
    const expected = mishap.includes('backup') ? [1] : []
    t.deepEqual(
      [...marks(second)].map(([key]) => key),
      expected,
    )
    marks(second).insert(4, 4)
    fails(t, 'IO', () => marks(db).insert(3, 3))
    await failsAsync(t, 'IO', db.close())
    marks(second).insert(5, 5)
    await second.close()
    const read = async ({ open, t, path }) => [...(await open(path)).tree('rows', { key: t.u32 })].map(([key]) => key)
    t.deepEqual(await run(read, { path }), [...expected, 4, 5])
  })
}

unlocked('a folder that was moved opens at its new place, with every write that had returned', async (t) => {
  const path = join(folder(t), 'data')
  const { db, advance } = await openWorkload(path)
  for (let made = 0; made < 50; made++) advance()
  renameSync(path, `${path}-moved`)
  t.is(await checkFolder(`${path}-moved`), 50)
  await failsAsync(t, 'IO', db.close())
})

unlocked('a journal that is deleted while it is written is noticed at the next sync', async (t) => {
  const path = folder(t)
  const db = await open(path)
  marks(db).insert(1, 1)
  rmSync(join(path, 'pulka.journal.0'))
  await failsAsync(t, 'IO', db.flush())
  await failsAsync(t, 'IO', db.close())
})

for (const origin of ['closed', 'killed']) {
  test(`copies by a sync client, and the system's litter, do no harm to a ${origin} database`, async (t) => {
    const { path, backup } = await killedAfterBackup(t)
    const place = origin === 'closed' ? backup : path
    const litter = ['.DS_Store', 'Thumbs.db', '._db', join('blobs', '.DS_Store'), join('blobs', 'desktop.ini')]
    const copies = filesIn(place).flatMap((name) => [`${name} (conflicted copy)`, `${name} 2`, `${name}.icloud`])
    for (const name of [...litter, ...copies]) writeFileSync(join(place, name), 'half a file')
    const { db, check } = await openWorkload(place)
    await db.compact()
    await check()
    await db.close()
    t.is(await checkFolder(place), origin === 'closed' ? 100 : 400)
    const kept = filesIn(place).filter((name) => readFileSync(join(place, name), 'latin1') === 'half a file')
    t.is(kept.length, litter.length + copies.length)
  })
}

test('a folder with only litter counts as empty, and a backup names what is in its way', async (t) => {
  const [path, target] = [folder(t), folder(t)]
  for (const name of ['.DS_Store', 'Thumbs.db', 'Desktop.ini', '._photo']) writeFileSync(join(path, name), 'litter')
  mkdirSync(join(target, '.stfolder'))
  const db = await open(path)
  t.false(db.wasRecovered)
  t.regex((await failsAsync(t, 'IO', db.backup(target))).message, /\.stfolder/)
  await db.close()
})
