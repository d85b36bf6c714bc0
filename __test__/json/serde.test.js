import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import fc from 'fast-check'
import { open } from 'pulka'
import { outputOf } from '../support/child.js'
import { folder, openFor } from '../support/database.js'
import { rustProgram } from '../support/rust.js'
import { Sample, samples } from './sample.js'
import { fileWith } from './support.js'

const peer = (...args) => outputOf(rustProgram('json-peer'), args)
const finite = { noNaN: true, noDefaultInfinity: true }

/** A closed database with these values, and its export. */
async function exported(t, values, name) {
  const [path, file] = [folder(t), join(folder(t), name)]
  const db = await open(path, { entities: [Sample] })
  db.store(Sample).saveMany(values)
  const stored = db.store(Sample).all()
  t.is(await db.store(Sample).exportJson(file), values.length)
  await db.close()
  return { path, file, stored }
}

/** Around the sizes at which the notation changes. */
const magnitudes = fc
  .tuple(fc.constantFrom(1, 1.5, -9.75), fc.integer({ min: -9, max: 23 }))
  .map(([n, e]) => +`${n}e${e}`)

test('an export is, byte for byte, what serde_json writes', async (t) => {
  const { path, file } = await exported(t, samples(300, magnitudes, fc.oneof(magnitudes, fc.double(finite))), 'a.jsonl')
  t.deepEqual(readFileSync(file, 'utf8').split('\n'), peer('print', path).split('\n'))
})

test('serde_json reads an export into exactly the stored values', async (t) => {
  // Without its float_roundtrip feature, serde_json may miss the last bit of a long f64.
  const doubles = fc.integer().map((n) => n / -1000)
  const { path, file } = await exported(t, samples(300, fc.float(finite), doubles), 'a.json')
  t.is(peer('compare', path, file), '300\n')
})

test('what serde_json writes is imported exactly', async (t) => {
  const { path, stored } = await exported(t, samples(300, fc.float(finite), fc.double(finite)), 'a.json')
  const store = (await openFor(t, { entities: [Sample] })).store(Sample)
  t.is(await store.importJson(fileWith(t, peer('print', path))), 300)
  t.deepEqual(store.all(), stored)
})

for (const format of ['array', 'lines', 'reindeer']) {
  test(`every type survives a round trip as ${format}`, async (t) => {
    const odd = fc.constantFrom(Number.NaN, Infinity, -Infinity, -0)
    const [from, to] = await Promise.all(
      [0, 1].map(async () => (await openFor(t, { entities: [Sample] })).store(Sample)),
    )
    from.saveMany(samples(300, fc.oneof(odd, fc.float()), fc.oneof(odd, fc.double())))
    const file = join(folder(t), 'a.json')
    await from.exportJson(file, { format })
    t.is(await to.importJson(file), 300)
    t.deepEqual(to.all(), from.all())
  })
}
