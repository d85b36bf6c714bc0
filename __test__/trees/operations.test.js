import test from 'ava'
import { t as s } from 'pulka'
import { inWorker } from '../support/child.js'
import { fails, openFor } from '../support/database.js'
import { counts, keysOf } from './support.js'

async function treeOf(t, entries = {}, options = counts) {
  const db = await openFor(t)
  const tree = db.tree('tree', options)
  for (const [key, value] of Object.entries(entries)) tree.insert(key, value)
  return { db, tree }
}

test('insert and remove return the previous value', async (t) => {
  const { tree } = await treeOf(t)
  t.true(tree.isEmpty())
  t.is(tree.insert('a', 0), undefined)
  t.is(tree.insert('a', 2), 0)
  t.deepEqual([tree.get('a'), tree.has('a'), tree.count(), tree.isEmpty()], [2, true, 1, false])
  t.is(tree.remove('a'), 2)
  t.is(tree.remove('a'), undefined)
  t.deepEqual([tree.get('a'), tree.has('a'), tree.count()], [undefined, false, 0])
})

test('getLt and getGt leave out the key itself', async (t) => {
  const { tree } = await treeOf(t, { b: 1, d: 2 })
  t.deepEqual(
    ['', 'b', 'c', 'd', 'e'].map((key) => tree.getLt(key)?.[0]),
    [undefined, undefined, 'b', 'b', 'd'],
  )
  t.deepEqual(
    ['', 'b', 'c', 'd', 'e'].map((key) => tree.getGt(key)?.[0]),
    ['b', 'd', 'd', undefined, undefined],
  )
})

test('first and last look at the ends, and popMin and popMax take them', async (t) => {
  const { tree } = await treeOf(t, { b: 2, a: 1, c: 3 })
  t.deepEqual(tree.first(), ['a', 1])
  t.deepEqual(tree.last(), ['c', 3])
  t.deepEqual(tree.popMin(), ['a', 1])
  t.deepEqual(tree.popMax(), ['c', 3])
  t.deepEqual(tree.popMax(), ['b', 2])
  t.deepEqual([tree.popMin(), tree.popMax(), tree.first(), tree.last()], Array(4).fill(undefined))
})

test('a pop finds what was inserted or restored behind an earlier pop', async (t) => {
  const { db, tree } = await treeOf(t, { c: 1, d: 1, e: 1, f: 1, g: 1 })
  tree.popMin()
  tree.popMax()
  tree.insert('a', 1)
  tree.insert('z', 1)
  const undone = () => {
    t.deepEqual(keysOf([tree.popMin(), tree.popMin(), tree.popMax(), tree.popMax()]), ['a', 'd', 'z', 'f'])
    throw new Error('undo')
  }
  t.throws(() => db.transaction(undone), { message: 'undo' })
  db.transaction(() => {
    tree.insert('e', 2)
    t.throws(() => db.transaction(undone), { message: 'undo' })
    t.deepEqual(keysOf(tree), ['a', 'd', 'e', 'f', 'z'])
  })
})

test('compareAndSwap creates, replaces and removes, and otherwise says what is there', async (t) => {
  const { tree } = await treeOf(t)
  t.deepEqual(tree.compareAndSwap('k', 1, 2), { ok: false, current: undefined, proposed: 2 })
  t.deepEqual(tree.compareAndSwap('k', undefined, undefined), { ok: true })
  t.deepEqual(tree.compareAndSwap('k', undefined, 0), { ok: true })
  t.deepEqual(tree.compareAndSwap('k', undefined, 5), { ok: false, current: 0, proposed: 5 })
  t.deepEqual(tree.compareAndSwap('k', 0, 1), { ok: true })
  t.deepEqual(tree.compareAndSwap('k', 0, undefined), { ok: false, current: 1, proposed: undefined })
  t.deepEqual(tree.compareAndSwap('k', 1, undefined), { ok: true })
  t.true(tree.isEmpty())
})

test('a null value is an entry, unlike undefined', async (t) => {
  const { tree } = await treeOf(t, { k: null }, { key: s.string, value: s.option(s.u8) })
  t.deepEqual(tree.compareAndSwap('k', undefined, 1), { ok: false, current: null, proposed: 1 })
  t.deepEqual(tree.compareAndSwap('k', null, 1), { ok: true })
  t.is(
    tree.updateAndFetch('k', () => null),
    null,
  )
  t.true(tree.has('k'))
})

test('updateAndFetch gives the new value, fetchAndUpdate the old, and undefined removes', async (t) => {
  const { tree } = await treeOf(t)
  const seen = []
  const increment = (n) => {
    seen.push(n)
    return (n ?? 0) + 1
  }
  const remove = () => undefined
  t.is(tree.fetchAndUpdate('n', increment), undefined)
  t.is(tree.updateAndFetch('n', increment), 2)
  t.is(tree.fetchAndUpdate('n', increment), 2)
  t.deepEqual(seen, [undefined, 1, 2])
  t.is(tree.fetchAndUpdate('n', remove), 3)
  t.is(tree.updateAndFetch('n', remove), undefined)
  t.false(tree.has('n'))
})

test('fetchAndUpdate gives the old value though the update changes it in place', async (t) => {
  const { db, tree } = await treeOf(t, { k: [1] }, { key: s.string, value: s.vec(s.u8) })
  const raw = db.tree('raw', { key: s.string })
  raw.insert('k', Uint8Array.of(1))
  const overwrite = (list) => list.fill(9)
  t.deepEqual([tree.fetchAndUpdate('k', overwrite), tree.get('k')], [[1], [9]])
  t.deepEqual([raw.fetchAndUpdate('k', overwrite), raw.get('k')], [Uint8Array.of(1), Uint8Array.of(9)])
})

test('an update that throws is rethrown, and its other writes are undone', async (t) => {
  const { tree } = await treeOf(t, { a: 1 })
  const error = new RangeError('no')
  const update = () => {
    tree.insert('b', 2)
    throw error
  }
  t.throws(() => tree.updateAndFetch('a', update), { is: error })
  t.deepEqual([...tree], [['a', 1]])
})

test('merge runs the operator on the key, the value and the operand', async (t) => {
  const merge = (key, text, more) => (more === null ? undefined : `${text ?? key}+${more}`)
  const { db, tree } = await treeOf(t, {}, { key: s.string, value: s.string, merge })
  t.is(tree.merge('k', 1), 'k+1')
  t.is(tree.merge('k', 2), 'k+1+2')
  t.is(tree.merge('k', null), undefined)
  t.false(tree.has('k'))
  fails(t, 'INVALID_SCHEMA', () => db.tree('tree', counts).merge('k', 1))
})

test('a batch applies in order, whole or not at all', async (t) => {
  const { tree } = await treeOf(t, { old: 1 })
  const batch = [
    { type: 'insert', key: 'a', value: 1 },
    { type: 'remove', key: 'a' },
    { type: 'remove', key: 'old' },
    { type: 'insert', key: 'b', value: 1 },
    { type: 'insert', key: 'b', value: 2 },
  ]
  fails(t, 'INVALID_VALUE', () => tree.applyBatch([...batch, { type: 'insert', key: 'c', value: -1 }]))
  tree.applyBatch([])
  t.deepEqual([...tree], [['old', 1]])
  tree.applyBatch(batch.values())
  t.deepEqual([...tree], [['b', 2]])
})

test('clear empties one tree, and a rollback brings everything back', async (t) => {
  const { db, tree } = await treeOf(t, { a: 1, b: 2 })
  const other = db.tree('tree2', counts)
  other.insert('a', 1)
  const undone = () => {
    tree.clear()
    tree.insert('c', 3)
    t.deepEqual(keysOf(tree), ['c'])
    throw new Error('undo')
  }
  t.throws(() => db.transaction(undone), { message: 'undo' })
  t.deepEqual(keysOf(tree), ['a', 'b'])
  tree.clear()
  t.deepEqual([[...tree], tree.count(), other.count()], [[], 0, 1])
})

test('threads lose no update, and never pop one entry twice', async (t) => {
  const db = await openFor(t)
  const jobs = Array.from({ length: 900 }, (_, key) => key)
  db.tree('queue', { key: s.u32, value: s.unit }).applyBatch(jobs.map((key) => ({ type: 'insert', key, value: null })))
  const work = async ({ open, t, path }) => {
    const db = await open(path)
    const queue = db.tree('queue', { key: t.u32, value: t.unit })
    const sums = db.tree('sums', { key: t.string, value: t.u32, merge: (_, sum, more) => (sum ?? 0) + more })
    const popped = []
    for (let round = 0; round < 300; round++) {
      popped.push((round % 2 ? queue.popMin() : queue.popMax())[0])
      sums.updateAndFetch('updated', (n = 0) => n + 1)
      sums.merge('merged', 1)
      for (let seen = sums.get('swapped'); !sums.compareAndSwap('swapped', seen, (seen ?? 0) + 1).ok; ) {
        seen = sums.get('swapped')
      }
    }
    await db.close()
    return popped
  }
  const popped = await Promise.all([0, 1, 2].map(() => inWorker(work, { path: db.path })))
  t.deepEqual(
    popped.flat().sort((a, b) => a - b),
    jobs,
  )
  t.deepEqual(Object.fromEntries(db.tree('sums', counts)), { merged: 900, swapped: 900, updated: 900 })
})
