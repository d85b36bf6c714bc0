// Things that plain sled gets wrong, and that no other test here meets.
import test from 'ava'
import { open, t as types } from 'pulka'
import { folder, openFor } from '../support/database.js'
import { crash, run } from './support/script.js'
import { hasOwnAllocator, testIf } from './support/system.js'

test('the keys on which reverse scans of sled panic are read backwards from the disk', async (t) => {
  const [path, options] = [folder(t), { key: types.i64, value: types.unit }]
  const keys = Array.from({ length: 39 }, (_, at) => BigInt(at - 18))
  let db = await open(path)
  for (const key of keys) db.tree('tree', options).insert(key, null)
  await db.close()
  db = await open(path, { cacheBytes: 0 })
  const tree = db.tree('tree', options)
  t.deepEqual(
    [...tree.range({ reverse: true })].map(([key]) => key),
    keys.toReversed(),
  )
  t.deepEqual(
    keys.map((key) => tree.getLt(key)?.[0]),
    [undefined, ...keys.slice(0, -1)],
  )
  t.deepEqual(
    keys.map(() => tree.popMax()[0]),
    keys.toReversed(),
  )
  await db.close()
})

test('a watcher that nobody reads does not hold up writers', async (t) => {
  const tree = (await openFor(t)).tree('tree', { key: types.u32, value: types.unit })
  tree.watch()
  for (let key = 0; key < 5000; key++) tree.insert(key, null)
  t.is(tree.count(), 5000)
})

test('flushes under load, and plain calls on another database inside a transaction, all return', async (t) => {
  const [db, other] = [await openFor(t), await openFor(t)]
  const trees = [db, other].map((one) => one.tree('tree', { key: types.u32 }))
  const flushes = Array.from({ length: 200 }, (_, key) => {
    db.transaction(() => trees.map((tree) => tree.insert(key, new Uint8Array(5000))))
    return db.flush()
  })
  await Promise.all(flushes)
  t.deepEqual(
    trees.map((tree) => tree.count()),
    [200, 200],
  )
})

for (const removal of ['clear', 'dropTree']) {
  test(`${removal} is whole after a kill while sled works on it`, async (t) => {
    const path = folder(t)
    const program = async ({ open, t, path, removal }) => {
      const db = await open(path)
      const tree = db.tree('tree', { key: t.u32, value: t.u32 })
      tree.applyBatch(Array.from({ length: 20_000 }, (_, key) => ({ type: 'insert', key, value: key })))
      await db.verify()
      if (removal === 'clear') tree.clear()
      else db.dropTree('tree')
      db.verify()
      setTimeout(() => process.kill(process.pid, 'SIGKILL'), 5)
    }
    await crash(program, { path, removal })
    const db = await open(path)
    t.deepEqual(db.treeNames(), removal === 'clear' ? ['tree'] : [])
    t.deepEqual([...db.tree('tree')], [])
    t.true((await db.verify()).ok)
    await db.close()
  })
}

testIf(hasOwnAllocator)('reading far more than the cache holds does not keep it in memory', async (t) => {
  const path = folder(t)
  const db = await open(path)
  const tree = db.tree('tree', { key: types.u32 })
  for (let key = 0; key < 50_000; key++) tree.insert(key, new Uint8Array(4000))
  await db.close()
  const program = async ({ open, path }) => {
    const before = process.memoryUsage.rss()
    await (await open(path, { cacheBytes: 8 << 20 })).verify()
    return process.memoryUsage.rss() - before
  }
  const grown = await run(program, { path })
  t.true(grown < 150e6, `${grown} bytes for 200 MB of rows`)
})
