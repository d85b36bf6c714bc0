// What a renderer cannot do, or learn.
import { once } from 'node:events'
import { inspect } from 'node:util'
import test from 'ava'
import fc from 'fast-check'
import { children, Entity, t as s, sibling } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { fails, failsAsync, openFor } from '../support/database.js'
import { connected, entities, Note, Profile, Secret, Tag, User } from './support.js'

async function filled(t, grants) {
  const parts = await connected(t, grants)
  const { db } = parts
  const user = db.store(User).save({ email: 'ada', age: 36 })
  db.store(User).save({ email: 'bob', age: 1 })
  const [note, tag] = [db.saveChild(user, Note, {}), db.store(Tag).saveNext({ label: 'errands' })]
  const contents = () =>
    entities.map((entity) =>
      db
        .store(entity)
        .all()
        .map((row) => [row, db.links(row)]),
    )
  /** Asserts that each call is refused, and changes nothing. */
  async function forbidden(...calls) {
    const before = contents()
    for (const call of calls) await failsAsync(t, 'FORBIDDEN', call)
    t.deepEqual(contents(), before)
  }
  return { ...parts, user, note, tag, forbidden }
}

test('a store that is not listed cannot be read, or pointed at', async (t) => {
  const { client, user, note, forbidden } = await filled(t, { write: [Note] })
  await forbidden(
    () => client.store(User).get('ada'),
    () => client.store(User).count(),
    () => client.parent(note, User),
    () => client.children(user, Note),
    () => client.related(note, Tag),
    () => client.store(Note).query().relatedTo(user).count(),
    () => client.isLinked(note, user),
    () => client.links(user),
    () => client.planRemoval(user),
    () => client.saveChild(user, Note, {}),
  )
})

test('a store that is listed for reading refuses every write', async (t) => {
  const { client, user, note, tag, forbidden } = await filled(t, { read: entities })
  const tags = client.store(Tag)
  t.deepEqual(await tags.all(), [tag])
  await forbidden(
    () => tags.save(tag),
    () => tags.insert({ id: 5, label: '' }),
    () => tags.saveMany([]),
    () => tags.saveNext({ label: '' }),
    () => tags.update(0, { label: '' }),
    () => tags.remove(0),
    () => tags.query().update({ label: '' }),
    () => tags.query().remove(),
    () => client.saveChild(user, Note, {}),
    () => client.saveSibling(user, Profile, {}),
    () => client.adopt(User.ref('bob'), note),
    () => client.link(note, tag),
    () => client.unlink(note, tag),
    () => client.remove(tag),
    () => client.batch((batch) => batch.remove(tag)),
  )
})

test('a cascade may reach only what the renderer could remove itself', async (t) => {
  const { db, client, user, forbidden } = await filled(t, { read: [Note], write: [User] })
  db.saveSibling(User.ref('bob'), Profile, {})
  await forbidden(
    () => client.remove(user),
    () => client.store(User).query().remove(),
    () => client.store(User).remove('bob'),
    () => client.planRemoval(User.ref('bob')),
    () => client.batch((batch) => [batch.store(User).save({ email: 'cy', age: 2 }), batch.remove(user)]),
  )
  db.store(Note).query().remove()
  t.is(await client.remove(user), 1)
})

test('a removal may not set a reference to null in a store that is not writable', async (t) => {
  const { db, client, tag, sent, forbidden } = await filled(t, { write: [Tag] })
  db.store(Secret).save({ id: 'hunter2', tag: tag.id })
  await forbidden(() => client.remove(tag))
  t.notRegex(inspect(sent, { depth: null }), /secret|hunter2/)
})

test('an adoption may not move what is not writable', async (t) => {
  class Folder extends Entity('folder', { id: s.u32 }) {}
  class File extends Entity('file', { id: s.tuple(s.u32, s.u32) }) {}
  class Lock extends Entity('lock', { id: s.tuple(s.u32, s.u32) }) {}
  const db = await openFor(t, {
    entities: [Folder, File, Lock],
    relations: [children(Folder, File), sibling(File, Lock)],
  })
  const { port1, port2 } = new MessageChannel()
  serve(db, port1, { read: [Folder], write: [File] })
  const client = await connect(port2, { entities: [Folder, File] })
  const [from, to] = [0, 1].map(() => db.store(Folder).saveNext({}))
  const [free, locked] = [0, 1].map(() => db.saveChild(from, File, {}))
  db.saveSibling(locked, Lock, {})
  await client.adopt(to, free)
  await failsAsync(t, 'FORBIDDEN', client.adopt(to, locked))
  t.deepEqual(db.children(from, File), [locked])
})

test('a link to a read-only entity can have no behaviour, and one that has is left alone', async (t) => {
  const { db, client, note, tag, user, forbidden } = await filled(t, { read: [Tag, User], write: [Note] })
  db.link(user, note, { onReverseDelete: 'error' })
  await forbidden(
    () => client.link(note, tag, { onDelete: 'cascade' }),
    () => client.link(tag, note, { onDelete: 'error' }),
    () => client.link(user, note),
    () => client.unlink(note, user),
    () => client.link(user, tag),
  )
  await client.link(tag, note, { name: 'topic' })
  t.true(await client.unlink(note, tag))
})

test('errors and links say nothing of a store that is not served', async (t) => {
  const { db, client, note, tag, sent, hidden } = await filled(t, { write: [Note, Tag] })
  db.link(note, db.store(Secret).save({ id: 'hunter2' }), { onDelete: 'error' })
  db.link(note, tag)
  t.deepEqual(
    (await client.links(note)).map(({ to }) => to.store),
    ['tag'],
  )
  await failsAsync(t, 'INTEGRITY', client.remove(note))
  await failsAsync(t, 'FORBIDDEN', client.planRemoval(note))
  t.notRegex(inspect(sent, { depth: null }), /secret|hunter2/)
  t.deepEqual(
    hidden.map(({ code, to }) => [code, to.key]),
    [['INTEGRITY', 'hunter2']],
  )
})

test("the main process's class checks what is saved, and keeps its reasons", async (t) => {
  const Row = Entity('row', { id: s.u32 })
  class Even extends Row {
    constructor(fields) {
      super(fields)
      if (this.id % 2) throw new RangeError('private reason')
    }
  }
  const db = await openFor(t, { entities: [Even] })
  const [{ port1, port2 }, hidden] = [new MessageChannel(), []]
  serve(db, port1, { write: [Even], onError: (error) => hidden.push(error.message) })
  const rows = (await connect(port2, { entities: [Row] })).store(Row)
  t.notRegex((await failsAsync(t, 'INVALID_VALUE', rows.save({ id: 1 }))).message, /private/)
  await failsAsync(t, 'INVALID_VALUE', rows.saveMany([{ id: 2 }, { id: 3 }]))
  await failsAsync(
    t,
    'INVALID_VALUE',
    rows.saveNext({}).then(() => rows.saveNext({})),
  )
  t.deepEqual([db.store(Even).count(), hidden], [1, Array(3).fill('private reason')])
})

test('damaged and foreign messages are refused, and the service goes on', async (t) => {
  const { db, client, port, user, note, tag, sent, hidden } = await filled(t, { read: [User], write: [Note, Tag] })
  const bodies = []
  port.postMessage = (message) => {
    bodies.push(message.body)
    MessagePort.prototype.postMessage.call(port, message)
  }
  await client.store(User).query().where('byAge', { gte: 1 }).after(user).limit(5).toArray()
  await client.batch((batch) => batch.link(batch.saveChild(user, Note, { text: 'a' }), tag, { name: 'n' }))
  await client.store(Note).update(note.id, { text: 'b' })
  await client.planRemoval(note, tag)
  delete port.postMessage

  const users = db.store(User).all()
  const damage = fc.tuple(fc.constantFrom(...bodies), fc.nat(), fc.nat(255), fc.boolean())
  const damaged = fc.sample(damage, { seed: 1, numRuns: 3000 }).map(([body, place, byte, isCut]) => {
    // The first four bytes name the kind of request, and one kind is a request to close.
    const at = 4 + (place % (body.length - 4))
    return isCut ? body.slice(0, at) : body.with(at, byte)
  })
  const foreign = fc.sample(fc.anything({ withMap: true, withBigInt: true, withSparseArray: true }), { seed: 2 })
  const before = sent.length
  for (const body of [...damaged, ...foreign]) port.postMessage({ id: -1, body })
  for (const message of foreign) port.postMessage(message)
  t.deepEqual(await client.store(User).all(), users)

  const replies = sent.slice(before, -1)
  t.is(replies.length, damaged.length + foreign.length)
  const codes = new Set(replies.map(({ error }) => error?.code))
  t.true(codes.has('INVALID_VALUE') && codes.has('FORBIDDEN'))
  t.false(codes.has('CORRUPT') || codes.has('IO'))
  t.deepEqual(
    hidden.filter((error) => error.name !== 'PulkaError'),
    [],
  )
  t.true((await db.verify()).ok)
})

test('a forged step is checked as a real one is', async (t) => {
  const { client, user, forbidden } = await filled(t, { read: [Note, Tag] })
  const query = client.store(Note).query()
  const addStep = Object.getOwnPropertySymbols(Object.getPrototypeOf(query))[0]
  const forged = (name, ...args) => query[addStep]({ name, args })
  for (const name of ['filter', 'remove', 'constructor', '__proto__', '']) {
    t.regex((await failsAsync(t, 'INVALID_VALUE', forged(name).count())).message, /step must be one of/)
  }
  for (const name of ['keys', 'childOf', 'relatedTo', 'offset', 'limit', 'after']) {
    for (const argument of [undefined, null, -1, 'ada', { pointer: { store: 'user', key: 'ada' } }]) {
      t.notRegex((await failsAsync(t, 'INVALID_VALUE', forged(name, argument).count())).message, /class threw/)
    }
  }
  await failsAsync(t, 'INVALID_KEY', forged('keys', [true]).count())
  const long = Array.from({ length: 257 }).reduce((longer) => longer.reverse(), query)
  await failsAsync(t, 'LIMIT_EXCEEDED', long.count())
  await forbidden(
    () => query.after(user).count(),
    () => query.childOf(user).count(),
  )
})

test('a result too large for one message is refused', async (t) => {
  const { db, client } = await connected(t)
  db.store(Tag).saveMany(Array.from({ length: 9 }, (_, id) => ({ id, label: 'x'.repeat(30 << 20) })))
  await failsAsync(t, 'LIMIT_EXCEEDED', client.store(Tag).all())
  t.is(await client.store(Tag).count(), 9)
})

test('serve refuses bad arguments, and grants nothing by default', async (t) => {
  const db = await openFor(t, { entities: [Tag] })
  const { port1, port2 } = new MessageChannel()
  fails(t, 'INVALID_VALUE', () => serve({}, port1, {}))
  fails(t, 'INVALID_VALUE', () => serve(db, 'port', {}))
  fails(t, 'INVALID_VALUE', () => serve(db, port1, { writable: [Tag] }))
  fails(t, 'UNREGISTERED_ENTITY', () => serve(db, port1, { read: [User] }))
  serve(db, port1, {})
  await failsAsync(t, 'FORBIDDEN', (await connect(port2, { entities: [Tag] })).store(Tag).count())
  await Promise.all([once(port2, 'close'), db.close()])
  fails(t, 'CLOSED', () => serve(db, new MessageChannel().port1, {}))
})

test('the results of a batch count together against the limit', async (t) => {
  const { db, client, user } = await filled(t)
  const large = db.saveChild(user, Note, { text: 'x'.repeat(30 << 20) })
  // An adoption by the same parent writes nothing, so the limit on a transaction does not bound these.
  const repeat = (batch) => Array.from({ length: 9 }, () => batch.adopt(user, large)).length
  t.is((await failsAsync(t, 'LIMIT_EXCEEDED', client.batch(repeat))).operation, 8)
})
