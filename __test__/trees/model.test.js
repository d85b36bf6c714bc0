import assert from 'node:assert/strict'
import test from 'ava'
import fc from 'fast-check'
import { FORMS } from '../support/forms.js'
import { hex, reopenable } from './support.js'

// Keys and values are hexadecimal in the model, which sorts as the bytes do.
const codec = { encode: (text) => Buffer.from(text, 'hex'), decode: hex }
const options = { key: codec, value: codec, merge: (_, value, more) => ((value ?? '') + more).slice(-64) }
const NAMES = ['a', 'ab']

const key = fc.array(fc.constantFrom('00', '01', '80', 'ff', 'ff'), { maxLength: 5 }).map((all) => all.join(''))
const value = fc.constantFrom('', '00', '2a', 'ee'.repeat(700))
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 })
const bounds = fc.record(
  {
    gt: key,
    gte: key,
    lt: key,
    lte: key,
    prefix: key.map((k) => k.slice(0, 2)),
    reverse: fc.boolean(),
    limit: fc.nat(40),
  },
  { requiredKeys: [] },
)

function set(map, key, value) {
  const previous = map.get(key)
  if (value === undefined) map.delete(key)
  else map.set(key, value)
  return previous
}

function range(map, { gt, gte, lt, lte, prefix = '', reverse, limit } = {}) {
  // A comparison with a bound that is left out is false.
  const inside = (k) => !(k <= gt || k < gte || k >= lt || k > lte) && k.startsWith(prefix)
  const keys = [...map.keys()].filter(inside).sort()
  return (reverse ? keys.reverse() : keys).slice(0, limit).map((k) => [k, map.get(k)])
}

function pop(map, reverse) {
  const [entry] = range(map, { reverse })
  map.delete(entry?.[0])
  return entry
}

const write = fc
  .tuple(key, maybe(value))
  .map(([key, value]) => (value === undefined ? { type: 'remove', key } : { type: 'insert', key, value }))
const update = fc.constantFrom(
  () => undefined,
  (old) => old,
  (old = '') => `${old.slice(0, 8)}01`,
)

/** For each method: how often it is drawn, its arguments, and what it does to a Map. */
const METHODS = {
  get: [2, [key], (map, k) => map.get(k)],
  has: [1, [key], (map, k) => map.has(k)],
  insert: [6, [key, value], set],
  remove: [3, [key], (map, k) => set(map, k, undefined)],
  getLt: [2, [key], (map, lt) => range(map, { lt }).at(-1)],
  getGt: [2, [key], (map, gt) => range(map, { gt })[0]],
  first: [1, [], (map) => range(map)[0]],
  last: [1, [], (map) => range(map).at(-1)],
  popMin: [4, [], (map) => pop(map, false)],
  popMax: [4, [], (map) => pop(map, true)],
  count: [1, [], (map) => map.size],
  range: [5, [bounds], range],
  clear: [1, [], (map) => map.clear()],
  fetchAndUpdate: [1, [key, update], (map, k, fn) => set(map, k, fn(map.get(k)))],
  updateAndFetch: [
    1,
    [key, update],
    (map, k, fn) => {
      set(map, k, fn(map.get(k)))
      return map.get(k)
    },
  ],
  merge: [1, [key, value], (map, k, more) => map.set(k, options.merge(k, map.get(k), more)).get(k)],
  applyBatch: [
    6,
    [fc.array(write, { maxLength: 120, size: 'max' })],
    (map, writes) => {
      for (const { key, value } of writes) set(map, key, value)
    },
  ],
  compareAndSwap: [
    2,
    [key, maybe(value), maybe(value)],
    (map, k, old, proposed) => {
      if (map.get(k) !== old) return { ok: false, current: map.get(k), proposed }
      set(map, k, proposed)
      return { ok: true }
    },
  ],
}

const name = fc.constantFrom(...NAMES)
const call = fc.oneof(
  ...Object.entries(METHODS).map(([method, [weight, args]]) => ({
    weight,
    arbitrary: fc.record({ name, method: fc.constant(method), args: fc.tuple(...args) }),
  })),
  { weight: 1, arbitrary: fc.record({ drop: name }) },
)
const transactionOf = (inner) => fc.record({ steps: fc.array(inner, { maxLength: 8 }), rollBack: fc.boolean() })
const nested = (inner) => fc.oneof({ weight: 4, arbitrary: call }, { weight: 1, arbitrary: transactionOf(inner) })
const sessions = fc.array(fc.array(nested(nested(nested(call))), { maxLength: 60, size: 'max' }), {
  minLength: 2,
  maxLength: 3,
})

const ROLL_BACK = new Error('roll back')

/** Takes one step in both the database and the model, which maps each tree that exists to a Map. */
function take(db, model, step) {
  if (step.drop) return assert.equal(db.dropTree(step.drop), model.trees.delete(step.drop))
  if (step.method) {
    if (!model.trees.has(step.name)) model.trees.set(step.name, new Map())
    const actual = db.tree(step.name, options)[step.method](...step.args)
    const expected = METHODS[step.method][2](model.trees.get(step.name), ...step.args)
    return assert.deepEqual(step.method === 'range' ? [...actual] : actual, expected)
  }
  const before = structuredClone(model.trees)
  try {
    db.transaction(() => {
      for (const inner of step.steps) take(db, model, inner)
      if (step.rollBack) throw ROLL_BACK
    })
  } catch (error) {
    if (error !== ROLL_BACK) throw error
    model.trees = before
  }
}

function compare(db, model) {
  assert.deepEqual(db.treeNames(), [...model.trees.keys()].sort())
  for (const [name, map] of model.trees) {
    const tree = db.tree(name, options)
    assert.deepEqual([...tree.range({ reverse: true })], range(map, { reverse: true }))
    assert.deepEqual([...tree], range(map))
    assert.equal(tree.count(), map.size)
  }
}

const CACHES = [0, 8000, undefined]
for (const [form, cacheBytes] of [
  ...CACHES.map((it) => ['plain', it]),
  ...CACHES.map((it) => ['packed', it]),
  ['encrypted', 8000],
]) {
  test(`trees equal sorted maps through transactions, rollbacks and reopening: ${form}, cacheBytes ${cacheBytes}`, async (t) => {
    const held = await reopenable(t, { cacheBytes, ...FORMS[form] })
    const property = fc.asyncProperty(sessions, async (all) => {
      const model = { trees: new Map() }
      for (const name of NAMES) held.db.dropTree(name)
      for (const [at, steps] of all.entries()) {
        if (at > 0) await held.reopen()
        for (const step of steps) take(held.db, model, step)
        compare(held.db, model)
      }
    })
    await fc.assert(property, { seed: cacheBytes ?? 1, numRuns: 25 })
    t.deepEqual((await held.db.verify()).problems, [])
  })
}
