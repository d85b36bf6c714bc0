// Failures that can be brought about on every system, without preloading a library or mounting a disk.
import { closeSync, existsSync, openSync, readdirSync, readlinkSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, t as types } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { isUnix, testIf } from './support/system.js'
import { checkFolder, fillFolder, openWorkload } from './support/workload.js'

const large = Buffer.alloc(400_000, 7)

for (const ending of ['goes on', 'is closed and opened again']) {
  test(`after a large value cannot be written, the database ${ending} in the same process`, async (t) => {
    const path = folder(t)
    let db = await open(path)
    const blobs = join(path, 'blobs')
    rmSync(blobs, { recursive: true })
    writeFileSync(blobs, 'in the way')
    db.tree('rows', { key: types.u32 }).insert(1, large)
    await failsAsync(t, 'IO', db.verify())
    if (ending !== 'goes on') await failsAsync(t, 'IO', db.close())
    rmSync(blobs)
    if (ending !== 'goes on') db = await open(path)
    const rows = db.tree('rows', { key: types.u32 })
    rows.insert(2, large)
    t.deepEqual(await db.verify(), { ok: true, problems: [] })
    t.true(large.equals(rows.get(1)) && large.equals(rows.get(2)))
    await db.close()
  })
}

test('no file is open once close has resolved, so the folder can be renamed on any system', async (t) => {
  const path = join(folder(t), 'data')
  const { db, advance } = await openWorkload(path)
  for (let made = 0; made < 100; made++) advance()
  await db.compact()
  advance()
  await db.close()
  const links = existsSync('/proc/self/fd') ? readdirSync('/proc/self/fd').map((fd) => `/proc/self/fd/${fd}`) : []
  const isOurs = (link) => {
    try {
      return readlinkSync(link).startsWith(path)
    } catch {
      return false
    }
  }
  t.deepEqual(links.filter(isOurs), [])
  renameSync(path, `${path}-moved`)
  t.is(await checkFolder(`${path}-moved`), 101)
})

// Only Windows lets one program keep others from a file, as its virus scanners and backup tools do.
const held = testIf(!isUnix)
/** libuv's flag for sharing a file with nobody. */
const EXCLUSIVE = 0x10000000

held('while another program holds any one file, open gives IO or works, and nothing is lost', async (t) => {
  const path = folder(t)
  await fillFolder(path, 50)
  const codes = new Set()
  for (const name of readdirSync(path).filter((name) => name !== 'blobs')) {
    const holder = openSync(join(path, name), EXCLUSIVE)
    const opening = open(path).then((db) => db.close())
    codes.add(await opening.catch((error) => error.code))
    closeSync(holder)
  }
  codes.delete(undefined)
  t.deepEqual([...codes], ['IO'])
  t.is(await checkFolder(path), 50)
})

held('open waits for a program that holds a file for a moment', async (t) => {
  const path = folder(t)
  await fillFolder(path, 50)
  for (const name of ['db', 'pulka.state', 'pulka.lock']) {
    const holder = openSync(join(path, name), EXCLUSIVE)
    setTimeout(() => closeSync(holder), 100)
    t.is(await checkFolder(path), 50, name)
  }
})
