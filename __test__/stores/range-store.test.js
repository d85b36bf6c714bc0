import test from 'ava'
import fc from 'fast-check'
import { json, t as s } from 'pulka'
import { RangeStore } from 'pulka/stores'
import { inWorker } from '../support/child.js'
import { fails, openFor } from '../support/database.js'
import { reopenable, upTo } from '../trees/support.js'

async function rangeOf(t, size, options) {
  const db = await openFor(t)
  const ranges = new RangeStore(db, options)
  ranges.define('pool', size)
  return { db, ranges }
}

test('assign takes the lowest free position', async (t) => {
  const { ranges } = await rangeOf(t, 4)
  const assign = (value) => ranges.assign('pool', value)
  t.deepEqual(['a', 'b', 'c'].map(assign), [0, 1, 2])
  t.deepEqual([ranges.release('pool', 1), ranges.release('pool', 0), ranges.release('pool', 0)], [true, true, false])
  t.deepEqual([ranges.get('pool', 0), ranges.get('pool', 2), ranges.get('pool', 9)], [undefined, 'c', undefined])
  t.false(ranges.release('pool', 9))
  t.deepEqual(['d', 'e', 'e'].map(assign), [0, 1, 3])
  t.deepEqual(ranges.entries('pool'), [...['d', 'e', 'c', 'e'].entries()])
})

for (const size of [1, 31, 32, 33, 1024, 1025]) {
  test(`a range of ${size} is full after ${size} values, and can then grow`, async (t) => {
    const { ranges } = await rangeOf(t, size)
    const assign = () => ranges.assign('pool', 'x')
    t.deepEqual(upTo(size).map(assign), upTo(size))
    t.like(fails(t, 'RANGE_FULL', assign), { range: 'pool', size })
    ranges.release('pool', size - 1)
    t.is(assign(), size - 1)
    ranges.define('pool', Number.MAX_SAFE_INTEGER)
    t.is(assign(), size)
  })
}

test('a range shrinks only over free positions', async (t) => {
  const { ranges } = await rangeOf(t, 100)
  for (const value of 'abc') ranges.assign('pool', value)
  t.is(fails(t, 'INVALID_VALUE', () => ranges.define('pool', 2)).position, 2)
  ranges.release('pool', 2)
  ranges.define('pool', 2)
  fails(t, 'RANGE_FULL', () => ranges.assign('pool', 'c'))
})

test('ranges and stores keep apart, and survive a reopen and a second define', async (t) => {
  const held = await reopenable(t)
  const assignInEach = (db) =>
    [new RangeStore(db), new RangeStore(db, { name: 'other' })].flatMap((ranges) =>
      ['pool', 'pool\0', 'pool2', ''].map((range) => {
        ranges.define(range, 2)
        return ranges.assign(range, range)
      }),
    )
  t.deepEqual(assignInEach(held.db), Array(8).fill(0))
  t.deepEqual(assignInEach(await held.reopen()), Array(8).fill(1))
  t.deepEqual(new RangeStore(held.db).entries('pool'), [...['pool', 'pool'].entries()])
})

test('values take any codec', async (t) => {
  const { ranges } = await rangeOf(t, 2, { value: json })
  t.deepEqual(ranges.get('pool', ranges.assign('pool', { host: 'a' })), { host: 'a' })
  t.true(ranges.release('pool', ranges.assign('pool', null)))
})

test('bad arguments are refused, and take no position', async (t) => {
  const { db, ranges } = await rangeOf(t, 2)
  for (const method of ['assign', 'get', 'release', 'entries']) {
    t.is(fails(t, 'UNDEFINED_RANGE', () => ranges[method]('none', 0)).range, 'none')
  }
  for (const method of ['define', 'assign', 'get', 'release', 'entries']) {
    for (const range of [undefined, 1n]) fails(t, 'INVALID_KEY', () => ranges[method](range, 1))
  }
  for (const size of [0, -1, 1.5, '4', Infinity, undefined]) {
    fails(t, 'INVALID_VALUE', () => ranges.define('pool', size))
  }
  for (const position of [-1, 0.5, '0', undefined]) {
    fails(t, 'INVALID_KEY', () => ranges.get('pool', position))
    fails(t, 'INVALID_KEY', () => ranges.release('pool', position))
  }
  for (const value of [7, undefined]) fails(t, 'INVALID_VALUE', () => ranges.assign('pool', value))
  for (const options of [null, 'name', { name: '' }, { name: 1 }, { value: 1 }, { codec: json }]) {
    fails(t, 'INVALID_VALUE', () => new RangeStore(db, options))
  }
  fails(t, 'INVALID_VALUE', () => new RangeStore())
  t.is(ranges.assign('pool', 'x'), 0)
})

test('a range equals a set of free positions through any releases', async (t) => {
  const size = 1100
  const { ranges } = await rangeOf(t, size, { value: s.unit })
  for (let n = 0; n < size; n++) ranges.assign('pool', null)
  const free = new Set()
  const round = fc.tuple(fc.array(fc.nat(size - 1)), fc.nat(14))
  for (const [releases, assigns] of fc.sample(round, { seed: 5, numRuns: 300 })) {
    for (const position of releases) {
      t.is(ranges.release('pool', position), !free.has(position))
      free.add(position)
    }
    for (let n = 0; n < assigns && free.size > 0; n++) {
      const lowest = Math.min(...free)
      t.is(ranges.assign('pool', null), lowest)
      free.delete(lowest)
    }
    if (free.size === 0) fails(t, 'RANGE_FULL', () => ranges.assign('pool', null))
  }
})

test('in a nearly full range of 65,536, assign makes a few point calls and no scan', async (t) => {
  const db = await openFor(t)
  const methods = new Set()
  let calls = 0
  let most = 0
  const get = (tree, method) => {
    calls++
    methods.add(method)
    return tree[method].bind(tree)
  }
  // Nothing but the public interface is there for the store to use.
  const ranges = new RangeStore({
    tree: (...args) => new Proxy(db.tree(...args), { get }),
    transaction: (body) => db.transaction(body),
  })
  ranges.define('pool', 65_536)
  methods.clear()
  const assign = () => {
    calls = 0
    const position = ranges.assign('pool', 'x')
    most = Math.max(most, calls)
    return position
  }
  db.transaction(() => {
    t.true(upTo(65_536).every((position) => assign() === position))
    for (const position of [65_535, 0, 32_767, 40_000]) {
      ranges.release('pool', position)
      t.is(assign(), position)
    }
  })
  fails(t, 'RANGE_FULL', assign)
  t.deepEqual([...methods].sort(), ['applyBatch', 'get', 'has', 'insert'])
  t.true(most <= 14, `${most} calls`)
})

test('threads never get the same position', async (t) => {
  const { db } = await rangeOf(t, 600)
  const work = ({ openSync, RangeStore, path }) => {
    const ranges = new RangeStore(openSync(path))
    return Array.from({ length: 200 }, () => ranges.assign('pool', 'x'))
  }
  const taken = await Promise.all([0, 1, 2].map(() => inWorker(work, { path: db.path })))
  t.deepEqual(new Set(taken.flat().sort((a, b) => a - b)), new Set(upTo(600)))
})
