import test from 'ava'
import fc from 'fast-check'
import { t as s } from 'pulka'
import { hex, keysOf, reopenable } from './support.js'

const CACHES = {
  'the default cache': {},
  'no cache': { cacheBytes: 0 },
  'a small cache': { cacheBytes: 20_000 },
  'the packed layout and a small cache': { layout: 'packed', cacheBytes: 20_000 },
}
const signed = { key: s.i64, value: s.unit }
const from = (low) => Array.from({ length: 21 - low }, (_, at) => BigInt(low + at))

for (const [cache, options] of Object.entries(CACHES)) {
  test(`i64 keys from -n to 20 read backwards, with ${cache}`, async (t) => {
    const held = await reopenable(t, options)
    const each = (visit) => {
      for (let n = 0; n <= 40; n++) visit(held.db.tree(`${n}`, signed), from(-n))
    }
    const scan = (tree, keys) => t.deepEqual(keysOf(tree.range({ reverse: true })), keys.toReversed())
    const seek = (tree, keys) =>
      t.deepEqual(
        keys.map((key) => tree.getLt(key)?.[0]),
        [undefined, ...keys.slice(0, -1)],
      )
    const last = (tree) => t.is(tree.last()[0], 20n)
    const drain = (tree, keys) => t.deepEqual(keysOf(keys.map(() => tree.popMax())), keys.toReversed())
    each((tree, keys) => {
      for (const key of keys) tree.insert(key, null)
      scan(tree, keys)
    })
    for (const check of [scan, seek, last, drain]) {
      await held.reopen()
      each(check)
    }
  })
}

const run = (byte, most) => fc.nat(most).map((length) => byte.repeat(length))
const digits = (...choices) => fc.array(fc.constantFrom(...choices), { maxLength: 9 }).map((all) => all.join(''))
const joined = (...parts) => fc.tuple(...parts).map((all) => all.join(''))

/** Keys in hexadecimal, which sorts as the bytes do. */
const KEYS = {
  'keys rich in 0xff': digits('ff', 'ff', 'ff', 'ff', 'fe', '00', '7f'),
  'keys rich in 0x00': digits('00', '00', '00', '00', '01', 'ff'),
  'runs of 0x00 and 0xff': joined(
    digits('7f', '80').map((key) => key.slice(0, 2)),
    fc.oneof(run('00', 300), run('ff', 300)),
  ),
  'keys with a long shared prefix': joined(fc.constant('61'.repeat(200)), digits('00', '61', '62', 'ff')),
  'keys of the greatest length': joined(
    fc.constantFrom('00', 'ff').map((byte) => byte.repeat(4087)),
    digits('00', '80', 'ff'),
  ),
}

for (const [kind, arbitrary] of Object.entries(KEYS)) {
  for (const [cache, options] of Object.entries(CACHES)) {
    test(`${kind} read backwards after a reopen, with ${cache}`, async (t) => {
      const held = await reopenable(t, options)
      const numRuns = kind.includes('greatest') ? 20 : 400
      const keys = [...new Set(['', ...fc.sample(arbitrary, { seed: 1, numRuns, unbiased: true })])]
      const probes = fc.sample(fc.tuple(arbitrary, arbitrary), { seed: 2, numRuns: numRuns / 20, unbiased: true })
      const raw = (key) => Buffer.from(key, 'hex')
      const read = (entries) => keysOf(entries).map(hex)
      const cold = async () => (await held.reopen()).tree('keys')
      held.db.tree('keys').applyBatch(keys.map((key) => ({ type: 'insert', key: raw(key), value: raw('00') })))
      const descending = keys.toSorted().reverse()

      t.deepEqual(read((await cold()).range({ reverse: true })), descending)
      const tree = await cold()
      for (const [a, b] of probes) {
        const [low, high] = [a, b].sort()
        const below = tree.getLt(raw(high))
        t.is(
          below && hex(below[0]),
          descending.find((key) => key < high),
        )
        t.deepEqual(
          read(tree.range({ gt: raw(low), lte: raw(high), reverse: true, limit: 50 })),
          descending.filter((key) => key > low && key <= high).slice(0, 50),
        )
        t.deepEqual(
          read(tree.scanPrefix(raw(a), { reverse: true, limit: 50 })),
          descending.filter((key) => key.startsWith(a)).slice(0, 50),
        )
      }
      const drained = await cold()
      const top = descending.slice(0, 100)
      t.deepEqual(read(top.map(() => drained.popMax())), top)
    })
  }
}
