// The options `keys` and `ifExists` of importJson and importCsv.
import test from 'ava'
import { Entity, reference, t as s } from 'pulka'
import { failsAsync, openFor } from '../support/database.js'
import { fileWith, storeOf } from './support.js'

const formats = {
  JSON: (t, store, rows, options) => store.importJson(fileWith(t, JSON.stringify(rows)), options),
  'mapped JSON': (t, store, rows, options) =>
    store.importJson(fileWith(t, JSON.stringify(rows)), { ...options, map: (row) => row }),
  CSV: (t, store, rows, options) =>
    store.importCsv(fileWith(t, `id,name\n${rows.map(({ id, name }) => `${id ?? ''},${name}\n`).join('')}`), options),
}
const listed = (store) => store.all().map(({ id, name }) => `${id}${name}`)

for (const [format, read] of Object.entries(formats)) {
  test(`${format}: records without a key are numbered in order, above every key that there has been`, async (t) => {
    const store = await storeOf(t, { name: s.string }, { indexes: { byName: 'name' } })
    store.save({ id: 4, name: 'gone' })
    store.remove(4)
    const rows = [{ name: 'a' }, { id: 5, name: 'b' }, { id: null, name: 'c' }]
    t.regex((await failsAsync(t, 'INVALID_VALUE', read(t, store, rows))).message, /give `keys: 'next'`/)
    t.is(await read(t, store, rows, { keys: 'next' }), 3)
    t.deepEqual(listed(store), ['5b', '6a', '7c'])
    t.is(store.query().where('byName', 'c').first().id, 7)
    t.is(store.saveNext({ name: 'd' }).id, 8)
  })

  test(`${format}: a stored key is replaced, skipped or refused, and one that is given twice is refused`, async (t) => {
    const store = await storeOf(t, { name: s.string })
    store.save({ id: 2, name: 'old' })
    const rows = [1, 2, 3].map((id) => ({ id, name: 'new' }))
    t.like(await failsAsync(t, 'DUPLICATE_KEY', read(t, store, rows, { ifExists: 'error' })), { record: 2 })
    t.like(await failsAsync(t, 'DUPLICATE_KEY', read(t, store, [...rows, rows[0]], { ifExists: 'skip' })), {
      record: 4,
    })
    t.deepEqual(listed(store), ['2old'])
    t.is(await read(t, store, rows, { ifExists: 'skip' }), 2)
    t.deepEqual(listed(store), ['1new', '2old', '3new'])
    t.is(await read(t, store, rows, { ifExists: 'replace' }), 3)
    t.is(store.get(2).name, 'new')
    for (const bad of [{ keys: true }, { ifExists: 'ignore' }])
      await failsAsync(t, 'INVALID_VALUE', read(t, store, rows, bad))
  })
}

test('numbers are given at the commit, after what was saved while the file was read', async (t) => {
  const store = await storeOf(t, { id: s.int, name: s.string })
  const file = fileWith(t, 'name\na\nb\n')
  t.regex((await failsAsync(t, 'INVALID_VALUE', store.importCsv(file))).message, /no column for "id".*keys: 'next'/)
  const map = (row) => {
    store.saveNext({ name: 'x' })
    return row
  }
  await store.importCsv(file, { keys: 'next', map })
  t.deepEqual(listed(store), ['1x', '2x', '3a', '4b'])
})

test('a key that cannot be numbered, or has no number left, is refused', async (t) => {
  const file = fileWith(t, '[{},{}]')
  await failsAsync(t, 'INVALID_KEY', (await storeOf(t, { id: s.string })).importJson(file, { keys: 'next' }))
  const store = await storeOf(t, { id: s.u8 })
  store.save({ id: 254 })
  t.like(await failsAsync(t, 'LIMIT_EXCEEDED', store.importJson(file, { keys: 'next' })), { record: 2 })
  t.is(store.saveNext({}).id, 255)
})

test("a check of the key does not judge a number that is yet to come, and the other fields' checks run", async (t) => {
  const store = await storeOf(t, { id: s.u64.check((id) => id >= 100n), name: s.string.check((name) => name !== '') })
  store.save({ id: 100n, name: 'a' })
  await failsAsync(t, 'INVALID_VALUE', formats.JSON(t, store, [{ name: '' }], { keys: 'next' }))
  await failsAsync(t, 'INVALID_VALUE', formats.JSON(t, store, [{ id: 7, name: 'b' }], { keys: 'next' }))
  await formats.JSON(t, store, [{ name: 'b' }], { keys: 'next' })
  t.deepEqual(listed(store), ['100a', '101b'])
})

test('relations are checked for numbered records and not for skipped ones, in every file', async (t) => {
  class Owner extends Entity('owner', { id: s.string }) {}
  class Pet extends Entity('pet', { id: s.u32, owner: s.string }) {}
  const db = await openFor(t, { entities: [Owner, Pet], relations: [reference(Pet, 'owner', Owner)] })
  const options = { keys: 'next', ifExists: 'skip', alongWith: [[Owner, fileWith(t, '[{"id":"ada"}]')]] }
  const read = (text) => db.store(Pet).importJson(fileWith(t, text), options)
  t.is(await read('[{"owner":"ada"}]'), 2)
  t.is(await read('[{"id":0,"owner":"nobody"},{"owner":"ada"}]'), 1)
  const error = await failsAsync(t, 'NOT_FOUND', read('[{"owner":"ada"},{"owner":"nobody"}]'))
  t.like(error, { record: 2, neededBy: { key: 3 } })
})
