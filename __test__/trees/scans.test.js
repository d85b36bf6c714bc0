import test from 'ava'
import { t as s } from 'pulka'
import { inWorker } from '../support/child.js'
import { fails, openFor } from '../support/database.js'
import { bytes, counts, hex, keysOf, upTo } from './support.js'

function filled(db, key, keys) {
  const tree = db.tree('tree', { key, value: s.u32 })
  tree.applyBatch(keys.map((key, value) => ({ type: 'insert', key, value })))
  return tree
}

test('a range takes each kind of bound, both directions and a limit', async (t) => {
  const tree = filled(await openFor(t), s.i8, [2, -2, 0, 1, -1])
  const scan = (options) => keysOf(tree.range(options))
  t.deepEqual(scan(), [-2, -1, 0, 1, 2])
  t.deepEqual(scan({ gt: -2, lte: 1 }), [-1, 0, 1])
  t.deepEqual(scan({ gte: -2, lt: 0, reverse: true }), [-1, -2])
  t.deepEqual(scan({ gt: -2, gte: 0, lt: undefined }), [0, 1, 2])
  t.deepEqual(scan({ reverse: true, limit: 2 }), [2, 1])
  t.deepEqual([scan({ limit: 0 }), scan({ gt: 1, lt: -1 }), scan({ gt: 0, lt: 0, reverse: true })], [[], [], []])
})

test('a prefix that ends in 0xff takes no more than its own keys', async (t) => {
  const keys = ['', '01', '01ff', '01ffff', '02', 'ff', 'ffff00'].map((key) => Buffer.from(key, 'hex'))
  const tree = filled(await openFor(t), undefined, keys)
  const scan = (prefix, options) => keysOf(tree.scanPrefix(prefix, options)).map(hex)
  t.deepEqual(scan(bytes(1, 255)), ['01ff', '01ffff'])
  t.deepEqual(scan(bytes(255), { reverse: true }), ['ffff00', 'ff'])
  t.deepEqual(scan(bytes(), { limit: 2 }), ['', '01'])
})

test('a tuple is scanned by its leading parts', async (t) => {
  const keys = [
    ['ann', 1],
    ['ann', 2],
    ['anna', 1],
    ['bo', 1],
  ]
  const tree = filled(await openFor(t), s.tuple(s.string, s.u8), keys)
  t.deepEqual(keysOf(tree.scanPrefix(['ann'])), keys.slice(0, 2))
  t.deepEqual(keysOf(tree.scanPrefix(['ann', 2])), [keys[1]])
  t.deepEqual(keysOf(tree.scanPrefix([])), keys)
})

test('a scan longer than a page gives each entry once', async (t) => {
  const tree = filled(await openFor(t), s.u32, upTo(20_000))
  t.deepEqual(keysOf(tree), upTo(20_000))
  t.deepEqual(keysOf(tree.range({ reverse: true, limit: 15_000 })), upTo(20_000).reverse().slice(0, 15_000))
})

test('a loop sees what it writes further on, and not what it removes', async (t) => {
  const tree = filled(await openFor(t), s.u32, [0, 1, 2, 4])
  const seen = []
  for (const [key] of tree) {
    seen.push(key)
    tree.remove(key)
    if (key === 0) tree.remove(1)
    if (key === 2) tree.insert(3, 0)
  }
  t.deepEqual(seen, [0, 2, 3, 4])
})

test('a scan begun in a transaction gives nothing of it after a rollback', async (t) => {
  const db = await openFor(t)
  const tree = filled(db, s.u32, [0, 2])
  const entries = tree.range()
  const undone = () => {
    tree.insert(1, 0)
    entries.next()
    throw new Error('undo')
  }
  t.throws(() => db.transaction(undone), { message: 'undo' })
  t.deepEqual(keysOf(entries), [2])
})

test('a clear ends a scan', async (t) => {
  const tree = filled(await openFor(t), s.u32, upTo(10))
  const entries = tree.range()
  entries.next()
  tree.clear()
  t.deepEqual([...entries], [])
})

for (const reverse of [false, true]) {
  for (const [name, interrupt] of Object.entries({
    closing: (db) => db.close(),
    dropping: (db) => db.dropTree('tree'),
  })) {
    test(`${name} during a ${reverse ? 'reverse' : 'forward'} scan gives CLOSED at the next step`, async (t) => {
      const db = await openFor(t)
      const tree = filled(db, s.u32, upTo(10))
      const [started, fresh] = [tree.range({ reverse }), tree.range({ reverse })]
      started.next()
      interrupt(db)
      fails(t, 'CLOSED', () => started.next())
      fails(t, 'CLOSED', () => fresh.next())
    })
  }
}

test('a scan does not go on into a new tree of the same name', async (t) => {
  const db = await openFor(t)
  const entries = filled(db, s.string, ['a', 'b']).range()
  entries.next()
  db.dropTree('tree')
  db.tree('tree', counts).insert('c', 1)
  fails(t, 'CLOSED', () => entries.next())
})

test('a drop by another thread gives CLOSED, not a short scan', async (t) => {
  const db = await openFor(t)
  const entries = filled(db, s.u32, upTo(1000)).range()
  entries.next()
  await inWorker(({ openSync, path }) => openSync(path).dropTree('tree'), { path: db.path })
  fails(t, 'CLOSED', () => [...entries])
})
