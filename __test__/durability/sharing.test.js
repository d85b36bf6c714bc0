import { once } from 'node:events'
import { readdirSync, symlinkSync } from 'node:fs'
import { join, relative, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { open, openSync, t as types } from 'pulka'
import { canLinkFolders, failsAsync, folder } from '../support/database.js'
import { run, start, startWorker } from './support/script.js'
import { checkFolder, openWorkload } from './support/workload.js'

const numbers = { key: types.string, value: types.u32 }

test('every spelling of a path shares one engine, which the last close ends', async (t) => {
  const place = folder(t)
  const [path, link] = [join(place, 'data'), join(place, 'link')]
  const first = await open(path)
  // Wine cannot make a junction.
  const links = canLinkFolders() ? [link] : []
  for (const link of links) symlinkSync(path, link, 'junction')
  const spellings = [...links, path + sep, [path, '..', 'data'].join(sep), relative('.', path), pathToFileURL(path)]
  const others = await Promise.all(spellings.map((spelling) => open(spelling)))
  first.transaction(() => {
    for (const db of others) db.tree('tree', numbers).updateAndFetch('opens', (opens = 0) => opens + 1)
  })
  await first.close()
  for (const db of others) {
    t.is(db.path, path)
    t.is(db.tree('tree', numbers).get('opens'), spellings.length)
    await db.close()
  }
  t.false(readdirSync(path).some((name) => name.includes('journal')))
})

test('transactions of worker threads are serializable', async (t) => {
  const path = folder(t)
  const program = async ({ openWorkload, path }) => {
    const { db, advance } = await openWorkload(path)
    const mine = Array.from({ length: 300 }, advance)
    await db.close()
    return mine
  }
  const workers = Array.from({ length: 4 }, () => startWorker(program, { path }))
  const results = await Promise.all(workers.map((worker) => once(worker, 'message')))
  t.is(new Set(results.flat(2)).size, 1200)
  t.is(await checkFolder(path), 1200)
})

test('a scan never sees part of a commit from another thread', async (t) => {
  const db = await open(folder(t))
  const tree = db.tree('tree', numbers)
  const program = async ({ open, t, path }) => {
    const db = await open(path)
    const tree = db.tree('tree', { key: t.string, value: t.u32 })
    for (let value = 0; ; value++) db.transaction(() => [...'abcdefgh'].map((key) => tree.insert(key, value)))
  }
  const worker = startWorker(program, { path: db.path })
  const [seen, mixed] = [new Set(), []]
  while (seen.size < 500) {
    const values = [...tree].map(([, value]) => value)
    if (values.length % 8 !== 0 || new Set(values).size > 1) mixed.push(values)
    seen.add(values[0])
  }
  await worker.terminate()
  await db.close()
  t.deepEqual(mixed, [])
})

test('a second process gets LOCKED, until the first is gone', async (t) => {
  const path = folder(t)
  const program = async ({ openWorkload, path }) => {
    ;(await openWorkload(path)).advance()
    console.log('open')
    setInterval(() => {}, 1000)
  }
  const child = start(program, { path })
  await once(child.stdout, 'data')
  t.like(await failsAsync(t, 'LOCKED', open(path)), { path })
  t.throws(() => openSync(path), { code: 'LOCKED', message: /another process/ })
  child.kill('SIGKILL')
  await once(child, 'close')
  t.is(await checkFolder(path), 1)
})

test('another process can open the folder as soon as close resolves, whatever handles are left', async (t) => {
  const path = folder(t)
  const { db, advance } = await openWorkload(path)
  advance()
  const scan = db.tree('marks').range()
  scan.next()
  await db.close()
  t.is(await run(({ checkFolder, path }) => checkFolder(path), { path }), 1)
})

test('an open that overlaps a close gets a working database', async (t) => {
  const path = folder(t)
  let db = await open(path)
  for (let round = 1; round <= 30; round++) {
    t.is(
      db.tree('tree', numbers).updateAndFetch('rounds', (rounds = 0) => rounds + 1),
      round,
    )
    ;[, db] = await Promise.all([db.close(), open(path)])
  }
  await db.close()
})
