// Upserts, UUIDs, checks, onUpdate and JSON text.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import fc from 'fast-check'
import { decode, Entity, encode, encodeKey, fromJson, open, t as s, toJson } from 'pulka'
import { Sample, samples } from '../json/sample.js'
import { fails, failsAsync, folder, openFor } from '../support/database.js'
import { clientOf, isSound, keysOf, Line, Order, Product, plain, stocked } from './support.js'

function file(t, name, text) {
  const path = join(folder(t), name)
  writeFileSync(path, text)
  return path
}

test('upsert inserts, or changes only the fields that it is given', async (t) => {
  const Song = Entity('song', { id: s.u32, title: s.string, plays: s.u32.default(0), note: s.option(s.string) })
  const songs = (await openFor(t, { entities: [Song] })).store(Song)
  t.deepEqual(
    { ...songs.upsert({ id: 1, title: 'a', plays: 5, note: 'x' }) },
    { id: 1, title: 'a', plays: 5, note: 'x' },
  )
  t.deepEqual({ ...songs.upsert({ id: 1, title: 'b', plays: undefined }) }, { id: 1, title: 'b', plays: 5, note: 'x' })
  t.is(songs.upsert({ id: 1, note: null }).note, null)
  t.is(fails(t, 'INVALID_VALUE', () => songs.upsert({ id: 2, plays: 1 })).path, 'title')
  songs.upsertMany([
    { id: 2, title: 'c' },
    { id: 1, plays: 6 },
    { id: 2, plays: 1 },
  ])
  fails(t, 'INVALID_VALUE', () =>
    songs.upsertMany([
      { id: 1, plays: 7 },
      { id: 2, play: 1 },
    ]),
  )
  t.deepEqual(
    songs.all().map(({ title, plays }) => [title, plays]),
    [
      ['b', 6],
      ['c', 1],
    ],
  )
})

const UUID = '0190a6f2-7c3b-7def-8123-456789abcdef'

test("a UUID is stored as Rust's, and read in lower case", (t) => {
  const hex = UUID.replaceAll('-', '')
  t.is(Buffer.from(encode(s.uuid, UUID.toUpperCase())).toString('hex'), `1000000000000000${hex}`)
  t.is(Buffer.from(encodeKey(s.uuid, UUID)).toString('hex'), hex)
  t.is(decode(s.uuid, encode(s.uuid, UUID.toUpperCase())), UUID)
  for (const bad of ['', hex, `${UUID} `, UUID.replace('a', 'g'), 7, null])
    fails(t, 'INVALID_VALUE', () => encode(s.uuid, bad))
  fails(t, 'CORRUPT', () => decode(s.uuid, encode(s.bytes, new Uint8Array(15))))
})

test('generated UUIDs are of version 7, and keep the order of their making as keys and in indexes', async (t) => {
  const fields = { id: s.uuid.generated(), at: s.u32, other: s.option(s.uuid) }
  const Page = Entity('page', fields, { indexes: { byOther: ['other', 'at'] } })
  const db = await openFor(t, { entities: [Page] })
  const pages = db.store(Page)
  pages.saveMany(Array.from({ length: 5000 }, (_, at) => ({ at, other: at % 1000 ? null : UUID })))
  const all = pages.all()
  t.true(all.every(({ id, at }, place) => at === place && /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab]/.test(id)))
  t.is(pages.get(all[9].id.toUpperCase()).at, 9)
  t.is(
    pages
      .query()
      .where({ id: { gt: all[4990].id } })
      .count(),
    9,
  )
  t.is(pages.query().where({ other: UUID }).orderBy({ at: 'desc' }).first().at, 4000)
  t.regex(fails(t, 'DUPLICATE_KEY', () => pages.insert(all[0])).message, new RegExp(all[0].id))
  await isSound(t, db)
})

test('a check runs on every path that writes', async (t) => {
  const db = await stocked(t)
  const [lines, bad] = [db.store(Line), { orderId: 2, productId: 'wax', quantity: 0 }]
  const writes = [
    () => lines.save(bad),
    () => lines.insert(bad),
    () => lines.saveMany([bad]),
    () => lines.upsert(bad),
    () => lines.upsertMany([bad]),
    () => lines.update([1, 'wax'], { quantity: 0 }),
    () => lines.query().update((line) => ({ quantity: line.quantity - 1 })),
    () => lines.importJson(file(t, 'lines.json', JSON.stringify([bad]))),
    () => lines.importCsv(file(t, 'lines.csv', 'orderId,productId,quantity\n2,wax,0\n')),
    () => fromJson(Line, JSON.stringify(bad)),
  ]
  for (const write of writes) {
    const error = await failsAsync(t, 'INVALID_VALUE', async () => write())
    t.regex(error.message, /quantity.*expected at least 1, got 0/)
  }
  t.deepEqual(
    lines.all().map((line) => line.quantity),
    [1, 3, 1],
  )
})

test("over the bridge, the main process's checks decide", async (t) => {
  const db = await stocked(t)
  const Lax = Entity(
    'line',
    { quantity: s.u16, productId: s.string, orderId: s.u32 },
    { key: ['orderId', 'productId'], indexes: { byQuantity: 'quantity' } },
  )
  const lines = (await clientOf(t, db, { write: [Line], read: [Order, Product] }, [Lax])).store(Lax)
  const bad = { orderId: 1, productId: 'wax', quantity: 0 }
  const writes = [
    () => lines.save(bad),
    () => lines.saveMany([bad]),
    () => lines.upsert(bad),
    () => lines.upsertMany([bad]),
    () => lines.update([1, 'wax'], { quantity: 0 }),
    () => lines.query().update({ quantity: 0 }),
  ]
  for (const write of writes) t.regex((await failsAsync(t, 'INVALID_VALUE', write)).message, /at least 1/)
  t.deepEqual(keysOf(db.store(Line).filter((line) => line.quantity === 0)), [])
})

test('a check of a key sees the number that it is given', async (t) => {
  const Seat = Entity('seat', { id: s.u8.check((id) => id === 1 || id === 2) })
  const seats = (await openFor(t, { entities: [Seat] })).store(Seat)
  seats.save({ id: 1 })
  t.is(seats.saveNext({}).id, 2)
  fails(t, 'INVALID_VALUE', () => seats.saveNext({}))
  fails(t, 'INVALID_VALUE', () => seats.rekey(1, 3))
  t.deepEqual([seats.get(9), plain(seats.all())], [undefined, [{ id: 1 }, { id: 2 }]])
})

test('a new check leaves stored entities readable, and a migration obeys it', async (t) => {
  const path = folder(t)
  const Before = Entity('item', { id: s.u8, n: s.u8 })
  const first = await open(path, { entities: [Before] })
  first.store(Before).save({ id: 1, n: 0 })
  await first.close()
  const Checked = Entity('item', { id: s.u8, n: s.u8.check((n) => n > 0) })
  const second = await open(path, { entities: [Checked] })
  t.is(second.store(Checked).query().where({ n: 0 }).first().id, 1)
  await second.close()
  const Wider = Entity('item', { id: s.u8, n: s.u16.check((n) => n > 0) })
  t.is((await failsAsync(t, 'INVALID_VALUE', open(path, { entities: [Wider] }))).key, 1)
})

test('a check that throws or is async saves nothing', async (t) => {
  const Odd = Entity('odd', { id: s.u8, n: s.u8.check((n) => (n === 1 ? Promise.resolve(false) : n.no.such)) })
  const odds = (await openFor(t, { entities: [Odd] })).store(Odd)
  t.throws(() => odds.save({ id: 1, n: 1 }), { message: /promise|async/ })
  t.throws(() => odds.save({ id: 1, n: 2 }), { instanceOf: TypeError })
  t.is(odds.count(), 0)
})

test('onUpdate sets a field that a write leaves out or unchanged, and no other', async (t) => {
  let clock = 0
  const Doc = Entity('doc', { id: s.u32, text: s.string.default(''), stamp: s.u32.onUpdate(() => ++clock) })
  const db = await openFor(t, { entities: [Doc] })
  const docs = db.store(Doc)
  const remote = (await clientOf(t, db, { write: [Doc] }, [Doc])).store(Doc)
  t.is(docs.insert({ id: 1 }).stamp, clock)
  t.is(docs.save({ id: 2, stamp: 500 }).stamp, 500)
  const writes = [
    () => docs.save(docs.get(1)),
    () => docs.save({ id: 1 }),
    () => docs.saveMany([docs.get(1)]),
    () => docs.update(1, { text: 'a' }),
    () => docs.upsert({ id: 1 }),
    () => docs.upsertMany([{ id: 1, text: 'b' }]),
    () => docs.query().where({ id: 1 }).update({ text: 'c' }),
    () => remote.save(docs.get(1)),
    () => remote.update(1, { text: 'd' }),
    () => remote.upsert({ id: 1, text: 'e' }),
  ]
  for (const write of writes) {
    const before = clock
    await write()
    t.true(docs.get(1).stamp > before, String(write))
  }
  t.is(docs.update(1, { stamp: 700 }).stamp, 700)
  t.is(docs.rekey(2, 3).stamp, 500)
  await docs.importJson(file(t, 'docs.json', '[{"id":3,"text":"","stamp":500}]'))
  t.is(docs.get(3).stamp, 500)
})

test('toJson and fromJson lose nothing of any type', (t) => {
  for (const sample of samples(60, fc.float(), fc.double())) {
    const entity = fromJson(Sample, toJson(Sample, sample))
    t.true(entity instanceof Sample)
    t.is(toJson(Sample, entity), toJson(Sample, sample))
    t.deepEqual(
      [entity.wide, entity.double, entity.date, entity.bytes],
      [sample.wide, sample.double, sample.date, sample.bytes],
    )
  }
  const schema = s.tuple(s.u64, s.date, s.uuid)
  t.is(toJson(schema, [2n ** 64n - 1n, new Date(5), UUID]), `[18446744073709551615,5,"${UUID}"]`)
  t.deepEqual(fromJson(schema, `[1,5,"${UUID}"]`), [1n, new Date(5), UUID])
  for (const bad of ['', '[1,5]', `[1,5,"${UUID}"] x`, '{', 7]) fails(t, 'INVALID_VALUE', () => fromJson(schema, bad))
})
