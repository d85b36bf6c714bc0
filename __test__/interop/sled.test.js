import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, json, open, t as s } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { fingerprint, hex, withPulka, withSled } from './support.js'

const person = {
  email: s.string,
  age: s.u8,
  born: s.date,
  nickname: s.option(s.string),
  scores: s.map(s.string, s.f64),
  role: s.enum({ Guest: s.unit, Driver: s.struct({ licence: s.u32 }) }),
}
class Person extends Entity('person', person, { key: 'email', indexes: { byAge: 'age' } }) {}
class Trip extends Entity('trip', { id: s.tuple(s.string, s.i32), stops: s.vec(s.string) }) {}
const entities = [Person, Trip]

const ada = {
  email: 'ada@example.com',
  age: 36,
  born: new Date(-1000),
  nickname: 'Åda 🛷',
  scores: new Map([['luge', 1.5]]),
  role: { type: 'Driver', value: { licence: 7 } },
}
const adaInRust = { ...ada, born: -1000, scores: { luge: 1.5 }, role: { Driver: { licence: 7 } } }

const bytes = (text) => Buffer.from(text, 'hex')

test('sled and bincode alone read the stores of a closed database into derived structs', async (t) => {
  const path = folder(t)
  await withPulka(path, { entities }, (db) => {
    db.store(Person).saveMany([ada, { ...ada, email: 'gone' }])
    db.store(Person).remove('gone')
    db.store(Trip).save({ id: ['a\0b', -3], stops: ['Kiruna'] })
  })
  await withSled(path, async (call) => {
    t.deepEqual(await call('people', { tree: 'person' }), [adaInRust])
    t.deepEqual(await call('trip', { email: 'a\0b', number: -3 }), { id: ['a\0b', -3], stops: ['Kiruna'] })
  })
  await withPulka(path, { entities }, async (db) => {
    t.deepEqual({ ...db.store(Person).get(ada.email) }, ada)
    t.deepEqual(await db.verify(), { ok: true, problems: [] })
  })
})

test('sled reads a backup, a compacted database and a migrated store', async (t) => {
  const [path, backup] = [folder(t), folder(t)]
  const { nickname, ...older } = person
  class Older extends Entity('person', older, { key: 'email' }) {}
  const { nickname: _, ...value } = ada
  await withPulka(path, { entities: [Older] }, (db) => db.store(Older).save(value))
  await withPulka(path, { entities }, async (db) => {
    await db.backup(backup)
    await db.compact()
  })
  for (const place of [path, backup]) {
    const people = await withSled(place, (call) => call('people', { tree: 'person' }))
    t.deepEqual(people, [{ ...adaInRust, nickname: null }])
  }
})

test('pulka uses the bincode and JSON trees of a folder that plain sled made', async (t) => {
  const path = folder(t)
  await withSled(path, async (call) => {
    await call('putPerson', { tree: 'people', person: adaInRust })
    await call('write', { tree: 'settings', rows: [[hex('theme'), hex('{"dark":true}')]] })
  })
  await withPulka(path, {}, (db) => {
    t.true(db.wasRecovered)
    t.deepEqual(db.treeNames(), ['people', 'settings'])
    t.deepEqual(db.tree('settings', { key: s.string, value: json }).get('theme'), { dark: true })
    const people = db.tree('people', { key: s.string, value: s.struct(person) })
    t.deepEqual([...people], [[ada.email, ada]])
    people.insert(ada.email, { ...ada, age: 37 })
  })
  t.deepEqual(await withSled(path, (call) => call('people', { tree: 'people' })), [{ ...adaInRust, age: 37 }])
})

test('keys rich in 0xff that sled wrote are scanned in reverse', async (t) => {
  const path = folder(t)
  // As sign-flipped i64 keys inserted in order, these make sled's own reverse iterator panic.
  const numbers = Array.from({ length: 600 }, (_, at) => BigInt(at - 300))
  const rows = numbers.map((number) => [(number + 2n ** 63n).toString(16), ''])
  await withPulka(path, {}, (db) => db.tree('signed'))
  await withSled(path, (call) => call('write', { tree: 'signed', rows }))
  await withPulka(path, {}, (db) => {
    const tree = db.tree('signed', { key: s.i64 })
    t.deepEqual(
      [...tree.range({ reverse: true })].map(([key]) => key),
      numbers.toReversed(),
    )
    t.is(tree.getLt(0n)[0], -1n)
    t.is(tree.popMax()[0], 299n)
  })
})

test('values too large for a segment pass both ways', async (t) => {
  const path = folder(t)
  const [first, second] = [1, 2].map((fill) => Buffer.alloc(700_000, fill))
  await withPulka(path, {}, (db) => db.tree('big').insert(bytes('01'), first))
  await withSled(path, async (call) => {
    t.true((await call('rows', { tree: 'big' }))[0][1] === hex(first))
    await call('write', { tree: 'big', rows: [['01', hex(second)]] })
  })
  await withPulka(path, {}, (db) => t.true(second.equals(db.tree('big').get(bytes('01')))))
})

test('in an expiring tree, what sled adds has no deadline and what it removes loses its own', async (t) => {
  const path = folder(t)
  const options = { key: s.string, expire: { after: 3_600_000 } }
  const deadline = await withPulka(path, {}, (db) => {
    const tree = db.tree('sessions', options)
    for (const key of ['changed', 'removed']) tree.insert(key, bytes('01'))
    return tree.expiresAt('changed')
  })
  const rows = [
    [hex('changed'), '02'],
    [hex('removed'), null],
    [hex('added'), '03'],
  ]
  await withSled(path, (call) => call('write', { tree: 'sessions', rows }))
  await withPulka(path, {}, async (db) => {
    const tree = db.tree('sessions', options)
    t.deepEqual(
      [...tree].map(([key, [value]]) => [key, value]),
      [
        ['added', 3],
        ['changed', 2],
      ],
    )
    t.is(tree.count(), 2)
    t.deepEqual(
      ['added', 'changed', 'removed'].map((key) => tree.expiresAt(key)),
      [undefined, deadline, undefined],
    )
    t.deepEqual((await db.verify()).problems, [])
  })
  await withSled(path, (call) => call('dropTree', { tree: 'sessions' }))
  await withPulka(path, {}, async (db) => {
    t.deepEqual(db.treeNames(), [])
    t.deepEqual((await db.verify()).problems, [])
    t.is(db.tree('sessions', options).expiresAt('changed'), undefined)
  })
})

test('generateId goes on above every id that sled generated', async (t) => {
  const path = folder(t)
  let highest = -1n
  for (let turn = 0; turn < 3; turn++) {
    const theirs = await withSled(path, async (call) => [await call('generateId'), await call('generateId')])
    const ours = await withPulka(path, {}, (db) => db.generateId())
    t.true(ours > BigInt(theirs[1]) && ours > highest, `${ours} follows ${theirs} and ${highest}`)
    highest = ours
  }
})

test("sled's own ids do not start over after a compaction", async (t) => {
  const path = folder(t)
  let last = -1
  for (let turn = 0; turn < 3; turn++) {
    // Each open makes sled skip ahead.
    for (let opens = 0; opens < 2; opens++) {
      const id = await withSled(path, (call) => call('generateId'))
      t.true(id > last, `${id} follows ${last}`)
      last = id
    }
    await withPulka(path, {}, (db) => db.compact())
  }
})

for (const [what, op, request] of [
  ['a new row in a store', 'putPerson', { tree: 'person', person: { ...adaInRust, email: 'bo' } }],
  ['a changed row in a store', 'putPerson', { tree: 'person', person: { ...adaInRust, age: 1 } }],
  ['a dropped store', 'dropTree', { tree: 'person' }],
  ['a row in the catalog', 'write', { tree: '__pulka/catalog', rows: [['01', '02']] }],
]) {
  test(`${what} is refused as damage, with the files left alone`, async (t) => {
    const path = folder(t)
    await withPulka(path, { entities }, (db) => db.store(Person).save(ada))
    await withSled(path, (call) => call(op, request))
    const before = fingerprint(path)
    const error = await failsAsync(t, 'CORRUPT', open(path, { entities }))
    t.regex(error.message, /another sled program/)
    t.deepEqual(fingerprint(path), before)
  })
}

test('each keeps the other out while it has the folder open', async (t) => {
  const path = folder(t)
  await withSled(path, async (call) => {
    await call('treeNames')
    await failsAsync(t, 'LOCKED', open(path))
  })
  await withPulka(path, {}, () =>
    t.throwsAsync(
      withSled(path, (call) => call('treeNames')),
      { message: /lock/ },
    ),
  )
})

test('a folder that names the format of sled 0.29 is refused, with the way to upgrade it', async (t) => {
  const path = folder(t)
  await withSled(path, (call) => call('write', { tree: 'a', rows: [['01', '02']] }))
  const config = join(path, 'conf')
  writeFileSync(config, readFileSync(config, 'latin1').replace('version: 0.34', 'version: 0.29'), 'latin1')
  const before = fingerprint(path)
  t.regex((await failsAsync(t, 'UNSUPPORTED_FORMAT', open(path))).message, /export/)
  t.like(fingerprint(path), before)
})
