// A folder stays within three times a fresh load of its data, plus 20 MB, without `compact()`.
import { randomBytes } from 'node:crypto'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import test from 'ava'
import { Entity, open, t as types } from 'pulka'
import { folder } from '../support/database.js'
import { filesIn } from '../support/files.js'
import { crash } from './support/script.js'

const SPARE = 20e6
const rows = (db, name = 'rows') => db.tree(name, { key: types.u32 })
const sizeOf = (path) => filesIn(path).reduce((sum, name) => sum + statSync(join(path, name)).size, 0)

function fill(db, count, size) {
  const [tree, value] = [rows(db), randomBytes(size)]
  db.transaction(() => {
    for (let key = 0; key < count; key++) tree.insert(key, value)
  })
}

/** The bytes of the rows stand in for a fresh load, which takes more. */
async function expectInProportion(t, db, bytes) {
  const [path, most] = [db.path, 3 * bytes + SPARE]
  // One look decides: a reclaim that begins later takes space for its copy.
  let size = db.sizeOnDisk()
  for (let waits = 0; size > most && waits < 1200; waits++, size = db.sizeOnDisk()) await setTimeout(100)
  t.true(size <= most, `${size} bytes while open, for ${bytes}`)
  t.deepEqual(await db.verify(), { ok: true, problems: [] })
  await db.close()
  t.true(sizeOf(path) <= most, `${sizeOf(path)} bytes when closed, for ${bytes}`)
}

for (const [size, saves] of [
  [100_000, 300],
  [1e6, 40],
  [6e6, 9],
]) {
  test.serial(`autosaving a value of ${size} bytes`, async (t) => {
    const db = await open(folder(t))
    // Each check moves the save into sled, as a pause between two saves would.
    for (let save = 0; save < saves; save++) {
      fill(db, 1, size)
      await db.verify()
    }
    await expectInProportion(t, db, size)
  })
}

const removals = {
  'clear()': [0, (db) => rows(db).clear()],
  dropTree: [0, (db) => db.dropTree('rows')],
  'removing nine rows in ten': [0.1, (db) => [...rows(db)].map(([key]) => key % 10 && rows(db).remove(key))],
  'overwriting with small values': [0, (db) => fill(db, rows(db).count(), 1)],
}

for (const [what, [share, remove]] of Object.entries(removals)) {
  for (const size of [2000, 400_000]) {
    test.serial(`${what}, of ${size} bytes each`, async (t) => {
      const db = await open(folder(t))
      fill(db, 40e6 / size, size)
      await db.verify()
      t.true(db.sizeOnDisk() > 40e6)
      db.transaction(() => remove(db))
      await expectInProportion(t, db, 40e6 * share)
    })
  }
}

test.serial('a migration', async (t) => {
  const path = folder(t)
  const Before = Entity('note', { id: types.u32, text: types.string })
  const first = await open(path, { entities: [Before] })
  first.store(Before).saveMany(Array.from({ length: 10_000 }, (_, id) => ({ id, text: 'x'.repeat(4000) })))
  await first.close()
  const migrations = { 2: ({ id, text }) => ({ id, length: text.length }) }
  const After = Entity('note', { id: types.u32, length: types.u32 }, { version: 2, migrations })
  await expectInProportion(t, await open(path, { entities: [After] }), 120_000)
})

test.serial('thousands of trees, also in a backup', async (t) => {
  const [db, backup] = [await open(folder(t)), folder(t)]
  for (let tree = 0; tree < 2500; tree++) rows(db, `conversation number ${tree}`).insert(0, randomBytes(100))
  await db.backup(backup)
  t.true(sizeOf(backup) < 3e6)
  await expectInProportion(t, db, 250_000)
})

test.serial('many short runs that close', async (t) => {
  const path = folder(t)
  let largest = 0
  for (let run = 0; run < 80; run++) {
    const db = await open(path)
    rows(db, 'runs').insert(run, randomBytes(100))
    fill(db, 1, 300_000)
    await db.close()
    largest = Math.max(largest, sizeOf(path))
  }
  t.true(largest < SPARE, `${largest} bytes`)
})

test.serial('many short runs that are killed', async (t) => {
  const path = folder(t)
  const program = async ({ open, t, path, run }) => {
    const tree = (await open(path)).tree('rows', { key: t.u32 })
    for (let key = 0; key < 30; key++) tree.insert(key * 1000, Buffer.alloc(100_000, run))
    process.kill(process.pid, 'SIGKILL')
  }
  for (let run = 1; run <= 16; run++) {
    await crash(program, { path, run })
    t.true(sizeOf(path) < 9e6 + SPARE, `${sizeOf(path)} bytes after run ${run}`)
  }
  const db = await open(path)
  t.true([...rows(db)].every(([, value]) => value[0] === 16))
  await db.close()
})

test.serial('reads and writes go on, and stay right, while space is given back', async (t) => {
  const db = await open(folder(t), { cacheBytes: 0 })
  const kept = db.tree('kept', { key: types.u32, value: types.u32 })
  kept.applyBatch(Array.from({ length: 20_000 }, (_, key) => ({ type: 'insert', key, value: 0 })))
  fill(db, 20_000, 2000)
  await db.verify()
  rows(db).clear()
  const expected = new Uint32Array(20_000)
  for (let turn = 1; db.sizeOnDisk() > SPARE && turn < 60_000; turn++) {
    const [read, written] = [(turn * 7919) % 20_000, (turn * 104_729) % 20_000]
    if (kept.get(read) !== expected[read]) t.fail(`row ${read} in turn ${turn}`)
    kept.insert(written, turn)
    expected[written] = turn
    await setTimeout(1)
  }
  t.deepEqual(
    [...kept].map(([, value]) => value),
    [...expected],
  )
  await expectInProportion(t, db, 160_000)
})
