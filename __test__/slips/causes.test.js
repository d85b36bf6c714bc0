import { createRequire } from 'node:module'
import test from 'ava'
import { children, Entity, open, reference, t as s } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { fails, failsAsync, folder, openFor } from '../support/database.js'

const fields = { id: s.u32, name: s.string, big: s.u64, at: s.date, kind: s.enum(['A', 'B']), tags: s.vec(s.string) }
const first = { id: 1, name: 'ada', big: 2n ** 60n, at: new Date(0), kind: 'B', tags: ['x', 'y'] }
const second = { ...first, id: 2, tags: ['w', 'y', 'z'] }

async function clientOf(db, entities) {
  const { port1, port2 } = new MessageChannel()
  serve(db, port1, { write: entities })
  return connect(port2, { entities })
}

for (const [index, value, shown] of [
  [{ on: 'name' }, 'ada', '"ada"'],
  [{ on: ['big', 'at', 'kind'] }, [2n ** 60n, new Date(0), 'B'], `[${2n ** 60n}, 1970-01-01T00:00:00.000Z, "B"]`],
  [{ each: 'tags' }, 'y', '"y"'],
]) {
  test(`UNIQUE_VIOLATION gives the value of ${JSON.stringify(index)}, at open and to a renderer too`, async (t) => {
    const [Loose, Strict] = [{}, { one: { ...index, unique: true } }].map((indexes) =>
      Entity('row', fields, { indexes }),
    )
    const db = await openFor(t, { entities: [Strict] })
    db.store(Strict).save(first)
    const path = folder(t)
    const loose = await open(path, { entities: [Loose] })
    loose.store(Loose).saveMany([first, second])
    await loose.close()
    for (const error of [
      fails(t, 'UNIQUE_VIOLATION', () => db.store(Strict).save(second)),
      await failsAsync(t, 'UNIQUE_VIOLATION', (await clientOf(db, [Strict])).store(Strict).save(second)),
      await failsAsync(t, 'UNIQUE_VIOLATION', open(path, { entities: [Strict] })),
    ]) {
      t.deepEqual(error.value, value)
      t.true(error.message.endsWith(` is ${shown}`), error.message)
    }
  })
}

test('a write that comes before what it needs is told the order, and each way that it names works', async (t) => {
  const Node = Entity('node', { id: s.u32, next: s.option(s.u32) })
  const Leaf = Entity('leaf', { id: s.tuple(s.u32, s.u32) })
  const db = await openFor(t, {
    entities: [Node, Leaf],
    relations: [reference(Node, 'next', Node), children(Node, Leaf)],
  })
  const [nodes, client] = [db.store(Node), await clientOf(db, [Node])]
  const ring = (id) => [
    { id, next: id + 1 },
    { id: id + 1, next: id },
  ]
  const oneByOne = (writer) => ring(1).map((node) => writer.store(Node).save(node))
  for (const error of [
    fails(t, 'NOT_FOUND', () => db.transaction(() => oneByOne(db))),
    fails(t, 'NOT_FOUND', () => db.store(Leaf).save({ id: [2, 0] })),
    await failsAsync(t, 'NOT_FOUND', client.batch(oneByOne)),
  ]) {
    t.like(error, { store: 'node', key: 2 })
    t.regex(error.message, /Save that one first.*saveMany.*null/)
  }
  db.transaction(() => {
    nodes.saveMany(ring(1))
    nodes.save({ id: 3, next: null })
    nodes.save({ id: 4, next: 3 })
    nodes.update(3, { next: 4 })
  })
  t.deepEqual(
    nodes.all().map(({ next }) => next),
    [2, 1, 4, 3],
  )
})

test('what a second copy of pulka has declared is called that', async (t) => {
  // The CommonJS build shares no module with the one that is imported here.
  const other = createRequire(import.meta.url)('../../dist/schema.cjs')
  class Foreign extends other.Entity('row', { id: other.t.u32 }) {}
  const Own = Entity('row', { id: s.u32 })
  const db = await openFor(t, { entities: [Own] })
  const client = await clientOf(db, [Own])
  for (const [kind, code, call] of [
    ['an entity class', 'INVALID_SCHEMA', () => open(folder(t), { entities: [Foreign] })],
    ['an entity class', 'INVALID_SCHEMA', () => db.store(Foreign)],
    ['an entity class', 'INVALID_SCHEMA', () => client.store(Foreign)],
    ['an entity class', 'INVALID_SCHEMA', () => children(Foreign, Own)],
    ['an entity', 'INVALID_VALUE', () => db.remove(new Foreign({ id: 1 }))],
    ['a ref', 'INVALID_VALUE', () => db.remove(Foreign.ref(1))],
    ['a schema', 'INVALID_SCHEMA', () => Entity('row', { id: other.t.u32 })],
    ['a schema', 'INVALID_VALUE', () => db.tree('tree', { key: other.t.u32 })],
  ]) {
    const { message } = await failsAsync(t, code, async () => call())
    t.true(message.includes(`${kind} from a second copy of pulka`), message)
  }
  t.notRegex(fails(t, 'INVALID_SCHEMA', () => db.store(class {})).message, /second copy/)
  t.regex(fails(t, 'UNREGISTERED_ENTITY', () => db.store(Entity('row', { id: s.u32 }))).message, /declared twice/)
})
