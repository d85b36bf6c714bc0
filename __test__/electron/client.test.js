import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { fails, failsAsync, openFor } from '../support/database.js'
import { connected, entities, Note, Profile, served, Tag, User } from './support.js'

const ada = { email: 'ada', age: 36 }

test('a store gives instances, and does what it does in the main process', async (t) => {
  const { db, client } = await connected(t)
  const [users, tags] = [client.store(User), client.store(Tag)]
  t.is((await users.save(ada)).greet(), 'Hello, ada')
  t.is(await users.saveMany([new User({ email: 'bob', age: 1 }), { email: 'cy', age: 2 }]), undefined)
  t.deepEqual(await users.all(), db.store(User).all())
  t.deepEqual(await users.get('ada'), new User(ada))
  t.deepEqual(await users.getMany(['cy', 'nobody', 'ada']), db.store(User).getMany(['cy', 'nobody', 'ada']))
  t.deepEqual([await users.has('bob'), await users.has('x'), await users.get('x')], [true, false, undefined])
  t.deepEqual(await users.update('ada', { age: 37 }), new User({ ...ada, age: 37 }))
  t.is(await users.update('nobody', { age: 1 }), undefined)
  t.deepEqual([await users.remove('bob'), await users.remove('bob'), await users.count()], [true, false, 2])
  t.deepEqual(await tags.insert({ id: 7, label: 'a' }), new Tag({ id: 7, label: 'a' }))
  t.deepEqual(await tags.saveNext({ label: 'b' }), new Tag({ id: 8, label: 'b' }))
})

test('every kind of value crosses whole', async (t) => {
  const fields = { id: s.i128, when: s.date, map: s.map(s.u64, s.set(s.bytes)), json: s.json, float: s.f64 }
  class Rich extends Entity('rich', fields, { indexes: { byBoth: ['when', 'float'] } }) {}
  const db = await openFor(t, { entities: [Rich] })
  const { port1, port2 } = new MessageChannel()
  serve(db, port1, { write: [Rich] })
  const store = (await connect(port2, { entities: [Rich] })).store(Rich)
  const map = new Map([[2n ** 63n, new Set([Uint8Array.of(0, 255)])]])
  const rich = new Rich({ id: -(2n ** 127n), when: new Date(-1), map, json: { 雪: [null] }, float: -0 })
  await store.save(rich)
  t.deepEqual(db.store(Rich).all(), [rich])
  t.deepEqual(await store.query().range({ lte: rich.id }).where('byBoth', [rich.when]).toArray(), [rich])
})

test('relations work, and calls run in the order that they were made', async (t) => {
  const { db, client } = await connected(t)
  const [user, bob] = [User.ref('ada'), User.ref('bob')]
  const [, profile, note, tag] = await Promise.all([
    client.store(User).saveMany([ada, { email: 'bob', age: 1 }]),
    client.saveSibling(user, Profile, {}),
    client.saveChild(user, Note, { text: 'bells' }),
    client.store(Tag).saveNext({ label: 'errands' }),
  ])
  await client.link(note, tag, { name: 'topic' })
  t.deepEqual(await client.sibling(user, Profile), profile)
  t.is(await client.sibling(bob, Profile), undefined)
  t.deepEqual(await client.children(user, Note), [note])
  t.deepEqual(await client.parent(note, User), new User(ada))
  t.deepEqual([await client.related(tag, Note), await client.firstRelated(note, Tag)], [[note], tag])
  t.deepEqual([await client.isLinked(note, tag), await client.isLinked(note, tag, { name: 'x' })], [true, false])
  t.deepEqual(await client.links(note), db.links(note))
  t.deepEqual(await client.planRemoval(user), db.planRemoval(user))

  const moved = await client.adopt(bob, Note.ref(note.id), { keepIndex: true })
  t.deepEqual(moved, new Note({ id: ['bob', 0], text: 'bells' }))
  t.deepEqual([await client.unlink(moved, tag), await client.unlink(moved, tag)], [true, false])
  t.is(await client.remove(user, bob), 4)
})

test('a query gives what it gives in the main process', async (t) => {
  const { db, client } = await connected(t)
  db.store(User).saveMany(Array.from({ length: 50 }, (_, n) => ({ email: `u${n}`, age: n % 7 })))
  const queries = [
    (query) => query.where('byAge', { gte: 2, lt: 5 }).reverse().offset(3).limit(9),
    (query) => query.range({ prefix: 'u1' }).orderBy('byAge'),
    (query) => query.orderBy('byAge').after(new User({ email: 'gone', age: 5 })),
    (query) => query.orderBy('byAge').after(User.ref('u12')),
    (query) => query.keys(['u3', 'u2', 'none']),
    (query) => query.limit(0),
  ]
  for (const shape of queries) {
    const [here, there] = [shape(client.store(User).query()), shape(db.store(User).query())]
    for (const finish of ['toArray', 'first', 'count']) t.deepEqual(await here[finish](), there[finish]())
  }
  const young = client.store(User).query().where('byAge', 0)
  t.deepEqual([await young.limit(3).update({ age: 99 }), await young.remove(), db.store(User).count()], [3, 5, 45])
})

test('a failure is a PulkaError with its code and facts', async (t) => {
  const { db, client } = await connected(t)
  const users = client.store(User)
  const profile = db.saveSibling(db.store(User).save(ada), Profile, {})
  const [here, there] = [await failsAsync(t, 'INTEGRITY', client.remove(profile)), t.throws(() => db.remove(profile))]
  t.deepEqual([{ ...here }, here.message], [{ ...there }, there.message])
  t.like(await failsAsync(t, 'DUPLICATE_KEY', users.insert(ada)), { store: 'user', key: 'ada' })
  t.like(await failsAsync(t, 'INVALID_VALUE', users.save({ ...ada, age: 300 })), { store: 'user', path: 'age' })
  t.like(await failsAsync(t, 'INVALID_VALUE', users.update('ada', { age: -1 })), { store: 'user', path: 'age' })
  t.like(await failsAsync(t, 'INVALID_VALUE', users.update('ada', { nick: 'A' })), { path: 'nick' })
  await failsAsync(
    t,
    'INVALID_VALUE',
    users.update('ada', () => ({ age: 1 })),
  )
  await failsAsync(t, 'INVALID_VALUE', client.link(profile, profile, { onDelete: 'explode' }))
  await failsAsync(t, 'INVALID_VALUE', client.link(profile, 'ada'))
  await failsAsync(t, 'INVALID_KEY', users.get(7))
  await failsAsync(t, 'INVALID_KEY', users.update('ada', { email: 'eve' }))
  await failsAsync(t, 'INVALID_SCHEMA', users.query().orderBy('byNothing').toArray())
  fails(t, 'INVALID_VALUE', () => users.query().range(new WeakMap()))
  fails(t, 'UNREGISTERED_ENTITY', () => client.store(Entity('other', { id: s.u8 })))
  t.deepEqual(await users.all(), [new User(ada)])
})

test('a batch is one commit, whose writes can point at what earlier ones gave', async (t) => {
  const { db, client } = await connected(t)
  const { note, gone, plain } = await client.batch((batch) => {
    const first = batch.saveChild(batch.store(User).save(ada), Note, {})
    batch.link(first, batch.store(Tag).saveNext({ label: 'errands' }))
    const note = batch.adopt(batch.store(User).save({ email: 'bob', age: 1 }), first)
    return { note, gone: batch.store(User).remove('ada'), plain: 7 }
  })
  t.deepEqual([note, gone, plain], [new Note({ id: ['bob', 1] }), true, 7])
  t.deepEqual(db.related(Tag.ref(0), Note), [note])
  t.deepEqual(await client.batch((batch) => [batch.store(Tag).update(0, { label: 'b' })]), db.store(Tag).all())
})

test('a batch that fails anywhere leaves nothing behind', async (t) => {
  const { db, client } = await connected(t)
  const after = (more) => client.batch((batch) => more(batch, batch.store(User).save(ada)))
  t.is(
    (
      await failsAsync(
        t,
        'NOT_FOUND',
        after((batch, user) => batch.link(user, Tag.ref(1))),
      )
    ).operation,
    1,
  )
  await failsAsync(
    t,
    'INVALID_VALUE',
    after((batch, user) => batch.link(user, batch.store(Tag).update(1, {}))),
  )
  await failsAsync(
    t,
    'ASYNC_TRANSACTION',
    after(() => Promise.resolve()),
  )
  await failsAsync(
    t,
    'ASYNC_TRANSACTION',
    client.batch(async () => t.fail()),
  )
  await t.throwsAsync(
    after(() => JSON.parse('{')),
    { instanceOf: SyntaxError },
  )
  const ended = await client.batch((batch) => batch)
  fails(t, 'CLOSED', () => ended.store(User).save(ada))
  t.is(db.store(User).count(), 0)
})

test('an entity that is declared differently is refused at connect', async (t) => {
  const { port } = await served(t)
  const Other = Entity('tag', { id: s.u32, label: s.bytes })
  t.is((await failsAsync(t, 'SCHEMA_MISMATCH', connect(port, { entities: [Other] }))).store, 'tag')
})

test('connect gives up on a port that nobody serves, and refuses bad arguments', async (t) => {
  await failsAsync(t, 'IO', connect(new MessageChannel().port1, { entities, timeout: 1 }))
  await failsAsync(t, 'INVALID_VALUE', connect({}, { entities }))
  await failsAsync(t, 'INVALID_VALUE', connect(new MessageChannel().port1))
})

const endings = {
  'the client': ({ client }) => client.close(),
  'the server': ({ stop }) => stop(),
  'the database': ({ db }) => db.close(),
  'the far port': ({ main }) => main.close(),
}
for (const [who, end] of Object.entries(endings)) {
  test(`calls end with CLOSED once ${who} has closed`, async (t) => {
    const parts = await connected(t)
    const unanswered = failsAsync(t, 'CLOSED', parts.client.store(User).count())
    end(parts)
    await unanswered
    await failsAsync(t, 'CLOSED', parts.client.store(User).count())
  })
}

test('a client in another thread needs no addon, and its death ends the service', async (t) => {
  const { db, port, main } = await served(t)
  const source = `import { workerData } from 'node:worker_threads'
    import { connect } from '${import.meta.resolve('pulka/electron')}'
    import { Entity, t } from '${import.meta.resolve('pulka/schema')}'
    const Tag = Entity('tag', { id: t.u32, label: t.string })
    await (await connect(workerData, { entities: [Tag] })).store(Tag).saveNext({ label: 'from afar' })
    process.exit()`
  const closed = once(main, 'close')
  const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(source)}`), {
    workerData: port,
    transferList: [port],
    execArgv: ['--no-addons'],
  })
  await Promise.all([once(worker, 'exit'), closed])
  t.is(db.store(Tag).get(0).label, 'from afar')
})

test('an entity with a field named constructor crosses', async (t) => {
  class Car extends Entity('car', { id: s.u8, constructor: s.string }) {}
  const db = await openFor(t, { entities: [Car] })
  const { port1, port2 } = new MessageChannel()
  serve(db, port1, { write: [Car] })
  const cars = (await connect(port2, { entities: [Car] })).store(Car)
  t.is((await cars.save({ id: 0, constructor: 'Lotus' })).constructor, 'Lotus')
  t.is((await cars.get(0)).constructor, 'Lotus')
})
