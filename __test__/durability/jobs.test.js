import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import test from 'ava'
import { open, t as types } from 'pulka'
import { failsAsync, folder, openFor } from '../support/database.js'
import { checkFolder, openWorkload } from './support/workload.js'

const jobs = {
  verify: (db, options) => db.verify(options),
  backup: (db, options) => db.backup(`${db.path}-backup`, options),
  compact: (db, options) => db.compact(options),
}

for (const [name, job] of Object.entries(jobs)) {
  test(`${name} reports progress, while the event loop goes on reading and writing`, async (t) => {
    const path = join(folder(t), 'data')
    const { db, advance, commits } = await openWorkload(path)
    const ballast = db.tree('ballast', { key: types.u32, value: types.u32 })
    ballast.applyBatch(Array.from({ length: 20_000 }, (_, key) => ({ type: 'insert', key, value: key })))
    for (let made = 0; made < 100; made++) advance()
    const reports = []
    let isOver = false
    const finished = job(db, { onProgress: (progress) => reports.push(progress) }).finally(() => {
      isOver = true
    })
    for (; !isOver; await setImmediate()) if (commits() < 1500) advance()
    await finished
    const last = commits()
    await db.close()
    t.true(last > 101)
    t.true(reports.every(({ done, total }, at) => done <= total && done >= (reports[at - 1]?.done ?? 0)))
    t.true(reports.at(-1).done > 20_000 && reports.at(-1).done === reports.at(-1).total)
    t.is(await checkFolder(path), last)
    if (name !== 'backup') return
    const copied = await checkFolder(`${path}-backup`)
    t.true(copied >= 100 && copied <= last)
  })
}

test('a backup goes only to a new or empty folder outside the database', async (t) => {
  const [db, place] = [await openFor(t), folder(t)]
  writeFileSync(join(place, 'letter'), 'precious')
  for (const target of [place, join(place, 'letter'), db.path, join(db.path, 'inner', 'backup')]) {
    await failsAsync(t, 'IO', db.backup(target))
  }
  mkdirSync(join(place, 'empty'))
  await db.backup(join(place, 'empty'))
  await db.backup(join(place, 'new', 'deep'))
  t.deepEqual(readdirSync(place).sort(), ['empty', 'letter', 'new'])
})

for (const [size, rows] of [
  [1 << 20, 12],
  [20_000, 300],
  [100, 10_000],
]) {
  test(`compact brings overwritten values of ${size} bytes within 1.5 times a fresh load`, async (t) => {
    async function sizeAfter(passes, last) {
      const db = await open(folder(t))
      const tree = db.tree('rows', { key: types.u32 })
      for (let pass = passes; pass > 0; pass--) {
        // Earlier passes write more rows, which the last one removes.
        const write = (key) => (pass > 1 || key < rows ? tree.insert(key, Buffer.alloc(size, pass)) : tree.remove(key))
        db.transaction(() => {
          for (let key = 0; key < 2 * rows; key++) write(key)
        })
        await db.verify()
      }
      await last?.(db)
      t.is([...tree].filter(([, value]) => Buffer.alloc(size, 1).equals(value)).length, rows)
      const bytes = db.sizeOnDisk()
      await db.close()
      return bytes
    }
    const fresh = await sizeAfter(1)
    const compacted = await sizeAfter(3, (db) => db.compact())
    t.true(compacted <= 1.5 * fresh, `${compacted} against ${fresh}`)
  })
}

test('close waits for jobs that are under way', async (t) => {
  const path = join(folder(t), 'data')
  const { db, advance } = await openWorkload(path)
  advance()
  const running = Object.values(jobs).map((job) => job(db))
  await db.close()
  await Promise.all(running)
  t.is(await checkFolder(`${path}-backup`), 1)
})
