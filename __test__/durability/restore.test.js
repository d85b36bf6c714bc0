import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { open, restore } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { digestOf } from '../support/files.js'
import { crash } from './support/script.js'
import { checkFolder, fillFolder } from './support/workload.js'

/** A database of 300 commits, and its backup at 200. */
async function backedUp(t) {
  const [path, backup] = ['data', 'backup'].map((name) => join(folder(t), name))
  await fillFolder(path, 200)
  const db = await open(path)
  await db.backup(backup)
  await db.close()
  await fillFolder(path, 100)
  return { path, backup }
}

const ours = (path) => readdirSync(path).flatMap((name) => name.match(/^pulka\.[a-z.]+/) ?? [])
const CLOSED = ['pulka.blocks', 'pulka.lock', 'pulka.state']

const targets = {
  'a closed database': () => {},
  'a killed database': (path) => {
    const program = async ({ openWorkload, path }) => {
      const { db, advance } = await openWorkload(path)
      advance()
      await db.flush()
      process.kill(process.pid, 'SIGKILL')
    }
    return crash(program, { path })
  },
  'a damaged database': (path) => ['db', 'conf', 'pulka.state'].map((name) => writeFileSync(join(path, name), 'ruin')),
  'a missing folder': (path) => rmSync(path, { recursive: true }),
}

for (const [target, prepare] of Object.entries(targets)) {
  test(`restore replaces ${target}, and only reads the backup`, async (t) => {
    const { path, backup } = await backedUp(t)
    await prepare(path)
    const before = [readdirSync(backup), digestOf(backup)]
    await restore(pathToFileURL(backup), path)
    t.deepEqual(ours(path).sort(), CLOSED)
    t.is(await checkFolder(path), 200)
    t.deepEqual([readdirSync(backup), digestOf(backup)], before)
  })
}

test('restore refuses what is open, missing, damaged or unrelated, and changes nothing', async (t) => {
  const { path, backup } = await backedUp(t)
  for (const place of [path, backup]) {
    const db = await open(place)
    await failsAsync(t, 'LOCKED', restore(backup, path))
    await db.close()
  }
  const before = digestOf(path)
  await failsAsync(t, 'NOT_FOUND', restore(`${backup}-missing`, path))
  await failsAsync(t, 'NOT_FOUND', restore(folder(t), path))
  await failsAsync(t, 'INVALID_VALUE', restore(backup))
  await failsAsync(t, 'IO', restore(path, path))
  await failsAsync(t, 'IO', restore(backup, join(backup, 'inside')))
  t.false(existsSync(join(backup, 'inside')))

  const letters = folder(t)
  writeFileSync(join(letters, 'letter'), 'precious')
  await failsAsync(t, 'IO', restore(backup, letters))
  t.deepEqual(readdirSync(letters), ['letter'])

  const log = readFileSync(join(backup, 'db'))
  writeFileSync(join(backup, 'db'), log.toString('latin1').replaceAll('commit 19', 'commit 91'), 'latin1')
  t.regex((await failsAsync(t, 'CORRUPT', restore(backup, path))).message, /backup is damaged/)
  t.deepEqual(digestOf(path), before)
})

// These moments are too brief for random kills to be sure of meeting.
const dataFiles = (path) => readdirSync(path).filter((name) => name !== 'pulka.lock')
const moments = {
  'before the copy is whole': [300, (path, copy) => renameSync(copy, join(path, 'pulka.scratch'))],
  'while the old files are removed': [
    200,
    (path, copy) => {
      renameSync(copy, join(path, 'pulka.ready'))
      rmSync(join(path, 'db'))
    },
  ],
  'while the new files are moved in': [
    200,
    (path, copy) => {
      for (const name of dataFiles(path)) rmSync(join(path, name), { recursive: true })
      renameSync(join(copy, 'conf'), join(path, 'conf'))
      renameSync(copy, join(path, 'pulka.moving'))
    },
  ],
}

for (const [moment, [commits, interrupt]] of Object.entries(moments)) {
  test(`a restore that stopped ${moment} is whole or absent, and leaves no litter`, async (t) => {
    const { path, backup } = await backedUp(t)
    cpSync(backup, `${backup}-copy`, { recursive: true })
    interrupt(path, `${backup}-copy`)
    t.is(await checkFolder(path), commits)
    t.deepEqual(ours(path).sort(), CLOSED)
  })
}
