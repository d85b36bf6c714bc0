import { existsSync } from 'node:fs'
import test from 'ava'
import { children, Entity, open, openSync, t as s, sibling } from 'pulka'
import { connected, User } from '../electron/support.js'
import { folder, openFor } from '../support/database.js'
import { openPeople } from '../support/people.js'
import { warningsOf, warnsOnce } from '../support/warnings.js'

const [Order, Product] = ['order', 'product'].map((name) => Entity(name, { id: s.u32 }))
const Line = Entity('line', { id: s.tuple(s.u32, s.u32) })
const entities = [Order, Product, Line]
const relations = [children(Order, Line), children(Product, Line)]

test.serial('two parents warn once, however often the folder is opened', async (t) => {
  const path = folder(t)
  await warnsOnce(t, 'PULKA_TWO_PARENTS', /"line".*"order".*"product".*reference/, async () => {
    await openSync(path, { entities, relations }).close()
    await (await open(path, { entities, relations })).close()
  })
})

test.serial('a second parent warns beside a stored one that the program leaves out', async (t) => {
  const path = folder(t)
  await openSync(path, { entities: [Order, Line], relations: [relations[0]] }).close()
  await warnsOnce(t, 'PULKA_TWO_PARENTS', /"line"/, () =>
    openSync(path, { entities: [Product, Line], relations: [relations[1]] }).close(),
  )
})

test.serial('one parent, or two that are siblings, do not warn', async (t) => {
  for (const some of [[relations[0]], [...relations, sibling(Product, Order)]]) {
    t.deepEqual(await warningsOf(() => openFor(t, { entities, relations: some })), [])
  }
})

// Windows allows no colon in a name.
const unixTest = process.platform === 'win32' ? test.serial.skip : test.serial

unixTest(':memory: is still a folder, and warns unless it is spelled as one', async (t) => {
  const before = process.cwd()
  process.chdir(folder(t))
  t.teardown(() => process.chdir(before))
  t.deepEqual(await warningsOf(() => openSync('./:memory:').close()), [])
  await warnsOnce(t, 'PULKA_MEMORY_PATH', /temporary: true/, async () => {
    await (await open(':memory:')).close()
    await openSync(':memory:').close()
  })
  t.true(existsSync(':memory:'))
})

test.serial('an order that is dropped warns once, and the result stays as it was', async (t) => {
  const { people } = await openPeople(t)
  people.saveMany([
    { id: 1, age: 2, email: 'a' },
    { id: 2, age: 1, email: 'b' },
  ])
  const [query, first] = [people.query(), (query) => query.first().id]
  await warnsOnce(t, 'PULKA_ORDER_DROPPED', /"byAge".*\.reverse\(\)/, () => {
    for (const direction of ['desc', 'desc', 'DESC', -1]) t.is(first(query.orderBy('byAge', direction)), 2)
  })
  await warnsOnce(t, 'PULKA_ORDER_DROPPED', /"byEmail".*replaces.*"byAge"/, () => {
    for (const limit of [1, 2]) t.is(first(query.orderBy('byAge').limit(limit).orderBy('byEmail')), 1)
  })
})

test.serial('an order that loses nothing does not warn', async (t) => {
  const query = (await openPeople(t)).people.query()
  const warnings = await warningsOf(() => {
    query.orderBy('byAge', 'asc').orderBy('byAge', undefined)
    query.where('byAge', 1).orderBy('byEmail')
  })
  t.deepEqual(warnings, [])
})

test.serial('a renderer is warned of a direction', async (t) => {
  const { client } = await connected(t)
  await warnsOnce(t, 'PULKA_ORDER_DROPPED', /reverse/, async () => {
    for (const _ of [1, 2]) await client.store(User).query().orderBy('byAge', 'desc').toArray()
  })
})
