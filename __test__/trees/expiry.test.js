import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import test from 'ava'
import fc from 'fast-check'
import { open, t as s } from 'pulka'
import { inProcess } from '../support/child.js'
import { folder, openFor } from '../support/database.js'
import { clockAt, counts, keysOf, reopenable } from './support.js'

const expiring = (more) => ({ ...counts, expire: { after: 100, ...more } })
const deadline = (tree, key) => tree.expiresAt(key)?.getTime()

async function setUp(t, more) {
  const db = await openFor(t)
  return { db, clock: clockAt(t, 1000), tree: db.tree('tree', expiring(more)) }
}

test.serial('from its deadline on, no read sees an entry', async (t) => {
  const { tree, clock } = await setUp(t)
  tree.insert('a', 1)
  tree.insert('z', 1)
  clock.tick(99)
  tree.insert('m', 2)
  t.deepEqual([tree.get('a'), tree.expired(), deadline(tree, 'a')], [1, [], 1100])
  clock.tick(1)
  t.deepEqual(
    [tree.get('a'), tree.has('a'), tree.getLt('m'), tree.getGt('m')],
    [undefined, false, undefined, undefined],
  )
  t.deepEqual(
    keysOf([tree.first(), tree.last(), ...tree, ...tree.range({ reverse: true, limit: 1 })]),
    Array(4).fill('m'),
  )
  t.deepEqual([tree.count(), [...tree.scanPrefix('a')]], [1, []])
  t.deepEqual([tree.popMin(), tree.popMax(), tree.isEmpty()], [['m', 2], undefined, true])
  t.deepEqual(tree.expired(), ['a', 'z'])
})

test.serial('a scan skips an entry that expires while it is under way', async (t) => {
  const { tree, clock } = await setUp(t)
  tree.insert('a', 1)
  tree.insert('b', 1)
  const entries = tree.range()
  entries.next()
  clock.tick(100)
  t.deepEqual([...entries], [])
})

test.serial('expired lists keys, earliest first, until sweep removes them', async (t) => {
  const { tree, clock } = await setUp(t)
  for (const key of ['c', 'a', 'b']) {
    tree.insert(key, 1)
    clock.tick(40)
  }
  clock.tick(20)
  t.deepEqual([tree.expired(), deadline(tree, 'c')], [['c', 'a'], 1100])
  t.deepEqual([tree.sweep(), tree.sweep(), tree.expired(), deadline(tree, 'c')], [2, 0, [], undefined])
  clock.setTime(0)
  t.deepEqual(keysOf(tree), ['b'])
})

const WRITES = {
  insert: (tree) => tree.insert('k', 2),
  applyBatch: (tree) => tree.applyBatch([{ type: 'insert', key: 'k', value: 2 }]),
  compareAndSwap: (tree) => tree.compareAndSwap('k', tree.first()?.[1], 2),
  updateAndFetch: (tree) => tree.updateAndFetch('k', () => 2),
  fetchAndUpdate: (tree) => tree.fetchAndUpdate('k', () => 2),
}

for (const [method, write] of Object.entries(WRITES)) {
  test.serial(`${method} gives a new entry a deadline, and moves it only with extendOnUpdate`, async (t) => {
    const { db, tree, clock } = await setUp(t, { extendOnFetch: true })
    const extended = db.tree('extended', expiring({ extendOnUpdate: true }))
    const deadlinesAfter = (ms) => {
      clock.tick(ms)
      return [tree, extended].map((one) => {
        write(one)
        return deadline(one, 'k')
      })
    }
    t.deepEqual(deadlinesAfter(0), [1100, 1100])
    t.deepEqual(deadlinesAfter(50), [1100, 1150])
    t.deepEqual(deadlinesAfter(100), [1250, 1250])
    t.deepEqual([tree.sweep(), extended.sweep()], [0, 0])
  })
}

test.serial('to a write, an expired entry is absent', async (t) => {
  const { tree, clock } = await setUp(t)
  for (const key of 'abcd') tree.insert(key, 7)
  clock.tick(100)
  t.deepEqual([tree.insert('a', 1), tree.remove('b')], [undefined, undefined])
  t.deepEqual(tree.compareAndSwap('c', 7, 1), { ok: false, current: undefined, proposed: 1 })
  t.is(
    tree.updateAndFetch('d', (n = 0) => n + 1),
    1,
  )
  t.deepEqual(tree.expired(), ['c'])
})

test.serial('an entry that expires during its update does not get a new lifetime', async (t) => {
  const { tree, clock } = await setUp(t)
  tree.insert('k', 1)
  const slow = (n) => {
    clock.tick(100)
    return n + 1
  }
  t.is(tree.updateAndFetch('k', slow), 2)
  t.deepEqual([tree.get('k'), deadline(tree, 'k')], [undefined, 1100])
})

test.serial('extendOnFetch lets get, and only get, extend a live entry', async (t) => {
  const { tree, clock } = await setUp(t, { extendOnFetch: true })
  tree.insert('k', 1)
  clock.tick(60)
  t.deepEqual([tree.has('k'), keysOf(tree), deadline(tree, 'k')], [true, ['k'], 1100])
  t.deepEqual([tree.get('k'), deadline(tree, 'k')], [1, 1160])
  t.deepEqual([tree.get('none'), deadline(tree, 'none')], [undefined, undefined])
  clock.tick(100)
  t.deepEqual([tree.get('k'), tree.expired()], [undefined, ['k']])
})

test.serial('a deadline goes with its entry', async (t) => {
  const { db, clock } = await setUp(t)
  const removals = [(x) => x.remove('k'), (x) => x.popMin(), (x) => x.clear(), (x) => db.dropTree(x.name)]
  for (const remove of removals) {
    db.tree('tree', expiring()).insert('k', 1)
    remove(db.tree('tree', counts))
    const plain = db.tree('tree', counts)
    clock.tick(100)
    t.deepEqual([deadline(plain, 'k'), plain.expired()], [undefined, []])
  }
})

test.serial('deadlines, extensions and sweeps roll back', async (t) => {
  const { db, tree, clock } = await setUp(t, { extendOnFetch: true })
  tree.insert('old', 1)
  clock.tick(50)
  tree.insert('live', 1)
  clock.tick(50)
  const undone = () => {
    tree.insert('new', 1)
    tree.get('live')
    t.is(tree.sweep(), 1)
    throw new Error('undo')
  }
  t.throws(() => db.transaction(undone), { message: 'undo' })
  t.deepEqual(
    ['old', 'live', 'new'].map((key) => deadline(tree, key)),
    [1100, 1150, undefined],
  )
})

test.serial('deadlines survive a reopen, and hold without the expire option', async (t) => {
  const held = await reopenable(t)
  const clock = clockAt(t, 1000)
  held.db.tree('tree', counts).insert('lasting', 1)
  held.db.tree('tree', expiring()).insert('k', 1)
  const tree = (await held.reopen()).tree('tree', counts)
  t.deepEqual([tree.get('k'), deadline(tree, 'k')], [1, 1100])
  clock.tick(100)
  t.deepEqual([keysOf(tree), tree.expired(), tree.sweep()], [['lasting'], ['k'], 1])
  t.deepEqual((await held.db.verify()).problems, [])
})

test.serial('a deadline survives a kill with its value', async (t) => {
  const path = folder(t)
  const program = ({ openSync, t, path }) => {
    Date.now = () => 1000
    const tree = openSync(path).tree('tree', { key: t.string, value: t.u32, expire: { after: 100 } })
    tree.insert('k', 1)
    process.kill(process.pid, 'SIGKILL')
  }
  await inProcess(program, { path })
  const db = await open(path)
  t.teardown(() => db.close())
  clockAt(t, 1099)
  const tree = db.tree('tree', counts)
  t.deepEqual([tree.get('k'), deadline(tree, 'k')], [1, 1100])
})

test.serial('sweepEvery sweeps on a timer, until the tree is dropped or the database closes', async (t) => {
  const { db, tree, clock } = await setUp(t, { sweepEvery: 500 })
  tree.insert('k', 1)
  clock.tick(499)
  t.deepEqual(tree.expired(), ['k'])
  clock.tick(1)
  t.deepEqual(tree.expired(), [])
  db.dropTree('tree')
  const again = db.tree('tree', expiring())
  again.insert('k', 1)
  clock.tick(1000)
  t.deepEqual(again.expired(), ['k'])
  db.tree('tree', expiring({ sweepEvery: 500 }))
  clock.tick(500)
  t.deepEqual(again.expired(), [])
  await db.close()
  t.notThrows(() => clock.tick(1000))
})

test.serial('a sweep with nothing to do does not wait for the writer lock', async (t) => {
  const { db, tree } = await setUp(t)
  tree.insert('k', 1)
  const shared = new Int32Array(new SharedArrayBuffer(4))
  const source = `
    const { parentPort, workerData: { path, shared } } = require('node:worker_threads')
    require('pulka').openSync(path).transaction(() => {
      parentPort.postMessage('holding')
      Atomics.wait(shared, 0, 0)
    })`
  const worker = new Worker(source, { eval: true, workerData: { path: db.path, shared } })
  await once(worker, 'message')
  try {
    t.is(tree.sweep(), 0)
  } finally {
    Atomics.store(shared, 0, 1)
    Atomics.notify(shared, 0)
    await once(worker, 'exit')
  }
})

test.serial('the sweep timer does not keep the process alive', async (t) => {
  const program = ({ openSync, path }) => {
    openSync(path).tree('tree', { expire: { after: 1, sweepEvery: 1 } })
  }
  const ended = await inProcess(program, { path: folder(t) })
  t.like(ended, { code: 0, stderr: '' })
})

test.serial('expired and sweep decode nothing but the expired keys', async (t) => {
  const { db, clock } = await setUp(t)
  const decoded = []
  const codec = { encode: (text) => Buffer.from(text), decode: (raw) => decoded.push(Buffer.from(raw).toString()) }
  const tree = db.tree('many', { key: codec, value: codec, expire: { after: 100 } })
  tree.insert('old', 'value')
  clock.tick(50)
  tree.applyBatch(Array.from({ length: 2000 }, (_, at) => ({ type: 'insert', key: `${at}`, value: 'value' })))
  clock.tick(50)
  t.deepEqual([tree.expired().length, tree.sweep(), tree.count(), decoded], [1, 1, 2000, ['old']])
})

test.serial('an expiring tree equals a map of deadlines', async (t) => {
  const { db, clock } = await setUp(t)
  const step = fc.tuple(fc.constantFrom('insert', 'insert', 'get', 'remove', 'sweep'), fc.nat(6), fc.nat(40))
  const property = fc.property(
    fc.array(step, { size: 'medium' }),
    fc.boolean(),
    fc.boolean(),
    (steps, onUpdate, onFetch) => {
      const expire = { after: 100, extendOnUpdate: onUpdate, extendOnFetch: onFetch }
      const tree = db.tree('model', { key: s.u8, value: s.unit, expire })
      const deadlines = new Map()
      const passed = () =>
        [...deadlines].filter(([, at]) => at <= Date.now()).sort((a, b) => a[1] - b[1] || a[0] - b[0])
      tree.clear()
      for (const [method, key, ms] of steps) {
        clock.tick(ms)
        const isLive = deadlines.get(key) > Date.now()
        t.is(tree[method](key, null), method === 'sweep' ? passed().length : isLive ? null : undefined)
        if (method === 'insert' ? !isLive || onUpdate : method === 'get' && isLive && onFetch) {
          deadlines.set(key, Date.now() + 100)
        }
        for (const gone of { remove: [key], sweep: keysOf(passed()) }[method] ?? []) deadlines.delete(gone)
        t.deepEqual([tree.expired(), tree.count()], [keysOf(passed()), deadlines.size - passed().length])
      }
    },
  )
  fc.assert(property, { seed: 3, numRuns: 50 })
})
