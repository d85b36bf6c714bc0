// Trees and change events through a client.
import test from 'ava'
import fc from 'fast-check'
import { t as s } from 'pulka'
import { json, serve } from 'pulka/electron'
import { fails, failsAsync } from '../support/database.js'
import { connected, entities, Note, Secret, settle, Tag, User } from './support.js'

const counts = { key: s.string, value: s.u32 }

test("a client's tree gives what a tree of the main process does", async (t) => {
  const { db, client } = await connected(t, { write: ['remote'] })
  const options = { key: s.tuple(s.i8, s.string), value: s.option(s.u8), merge: (_, old, more) => (old ?? 0) ^ more }
  const [local, remote] = [db.tree('local', options), client.tree('remote', options)]
  const key = fc.tuple(fc.integer({ min: -2, max: 2 }), fc.constantFrom('', 'a', 'ab'))
  const [value, scan] = [fc.constantFrom(null, 0, 1), { reverse: fc.boolean(), limit: fc.nat(4) }]
  const optional = fc.option(value, { nil: undefined })
  const some = (fields) => fc.record(fields, { requiredKeys: [] })
  const calls = {
    ...Object.fromEntries(['get', 'has', 'remove', 'getLt', 'getGt', 'expiresAt'].map((name) => [name, [key]])),
    ...Object.fromEntries(['first', 'last', 'count', 'isEmpty', 'popMin', 'popMax'].map((name) => [name, []])),
    insert: [key, value],
    merge: [key, fc.nat(1)],
    compareAndSwap: [key, optional, optional],
    updateAndFetch: [key, optional.map((next) => () => next)],
    fetchAndUpdate: [key, optional.map((next) => () => next)],
    applyBatch: [fc.array(fc.record({ type: fc.constantFrom('insert', 'insert', 'remove'), key, value }))],
    range: [some({ gt: key, lte: key, ...scan })],
    scanPrefix: [key.map(([first]) => [first]), some(scan)],
  }
  const call = fc.oneof(...Object.entries(calls).map(([name, args]) => fc.tuple(fc.constant(name), ...args)))
  for (const [name, ...args] of fc.sample(call, { seed: 3, numRuns: 1000 })) {
    const expected = local[name](...args)
    t.deepEqual(await remote[name](...args), expected?.next ? [...expected] : expected, name)
  }
  t.deepEqual([...db.tree('remote', options)], [...local])
  await remote.clear()
  t.is(db.tree('remote').count(), 0)
})

test('mistakes reject, and change nothing', async (t) => {
  const { db, client } = await connected(t, { write: ['counts'] })
  const tree = client.tree('counts', counts)
  await tree.insert('a', 1)
  await failsAsync(t, 'INVALID_KEY', tree.get(1))
  await failsAsync(t, 'INVALID_VALUE', tree.insert('a', -1))
  await failsAsync(t, 'INVALID_VALUE', tree.range({ limit: -1 }))
  await failsAsync(t, 'INVALID_VALUE', tree.clear({ gt: 'z' }))
  await failsAsync(t, 'INVALID_VALUE', tree.applyBatch([{ type: 'remove', key: 'a' }, { type: 'put' }]))
  await failsAsync(t, 'INVALID_SCHEMA', tree.merge('a', 1))
  await failsAsync(t, 'CORRUPT', client.tree('counts', { key: s.string, value: s.u64 }).get('a'))
  fails(t, 'INVALID_VALUE', () => client.tree('counts', { keys: s.string }))
  t.deepEqual([...db.tree('counts', counts)], [['a', 1]])
})

test('only a string grants a tree, and it never grants a store', async (t) => {
  const { db, client } = await connected(t, { write: entities, read: ['settings', 'missing'] })
  db.tree('settings', { key: s.string, value: json }).insert('theme', ['dark'])
  db.tree('private')
  const settings = client.tree('settings', { key: s.string, value: json })
  t.deepEqual([await settings.get('theme'), await client.tree('missing').range()], [['dark'], []])
  t.deepEqual([await client.treeNames(), db.treeNames()], [['settings'], ['private', 'settings']])
  for (const name of ['private', 'new', 'tag', '__pulka/catalog', undefined]) {
    await failsAsync(t, 'FORBIDDEN', client.tree(name).count())
    await failsAsync(t, 'FORBIDDEN', client.tree(name).watch().next())
  }
  const writes = [['insert', 'a', 1], ['remove', 'theme'], ['compareAndSwap', 'a'], ['popMin'], ['popMax'], ['clear']]
  for (const [name, ...args] of [...writes, ['sweep'], ['applyBatch', []], ['updateAndFetch', 'theme', () => 1]]) {
    t.is((await failsAsync(t, 'FORBIDDEN', settings[name](...args))).tree, 'settings')
  }
  fails(t, 'INVALID_SCHEMA', () => serve(db, new MessageChannel().port1, { read: ['secret'] }))
})

test('updates that race all count', async (t) => {
  const { client } = await connected(t, { write: ['counts'] })
  const tree = client.tree('counts', counts)
  await Promise.all(Array.from({ length: 20 }, () => tree.updateAndFetch('n', (n = 0) => n + 1)))
  t.is(await tree.get('n'), 20)
})

test('a tree joins a batch, an undo and a live result, and outlives a drop', async (t) => {
  const { db, client } = await connected(t, { write: [Tag, 'counts'] })
  const view = client.live((client) => client.tree('counts', counts).range())
  const next = () => new Promise((resolve) => t.teardown(view.subscribe(() => resolve(view.getSnapshot()))))
  t.deepEqual(await next(), [])
  const write = (id) => (batch) => [
    batch.tree('counts', counts).insert('n', 1),
    batch.store(Tag).insert({ id, label: '' }),
  ]
  db.store(Tag).save({ id: 0, label: '' })
  await failsAsync(t, 'DUPLICATE_KEY', client.batch(write(0)))
  t.deepEqual(db.treeNames(), [])
  const [change, entries] = await Promise.all([client.record(write(1)), next()])
  t.deepEqual(entries, [['n', 1]])
  t.deepEqual((await Promise.all([next(), change.undo()]))[0], [])
  db.dropTree('counts')
  t.is(await client.tree('counts', counts).insert('m', 2), undefined)
})

test.serial('entries expire, and a reader cannot extend their life', async (t) => {
  const { now } = Date
  t.teardown(() => Object.assign(Date, { now }))
  const { db, client } = await connected(t, { read: ['theirs'], write: ['ours'] })
  const options = { ...counts, expire: { after: 100, extendOnFetch: true, sweepEvery: 1e9 } }
  const [ours, theirs] = ['ours', 'theirs'].map((name) => client.tree(name, options))
  Date.now = () => 0
  db.tree('theirs', options).insert('a', 1)
  await ours.insert('a', 1)
  Date.now = () => 50
  t.deepEqual(await Promise.all([ours.get('a'), theirs.get('a')]), [1, 1])
  t.deepEqual(await Promise.all([ours.expiresAt('a'), theirs.expiresAt('a')]), [new Date(150), new Date(100)])
  Date.now = () => 150
  t.deepEqual([await ours.get('a'), await ours.expired(), await ours.sweep()], [undefined, ['a'], 1])
})

test('events are those of the main process, cascades included', async (t) => {
  const { db, client } = await connected(t, { read: [Note, 'counts'] })
  const [local, remote] = [db, client].map((source) => {
    const seen = [[], []]
    source.store(Note).watch({ prefix: ['ada'], previous: true }, (event) => seen[0].push(event))
    source.tree('counts', counts).watch({ prefix: 'a' }, (event) => seen[1].push(event))
    return seen
  })
  await client.flush()
  for (const email of ['ada', 'bob']) {
    const user = db.store(User).save({ email, age: 1 })
    db.store(Note).update(db.saveChild(user, Note, {}).id, { text: 'changed' })
    db.tree('counts', counts).insert(email, 1)
    db.remove(user)
  }
  await settle(client)
  t.deepEqual(remote, local)
  t.deepEqual([remote[0].length, remote[1].length, remote[0][1].previous instanceof Note], [3, 1, true])
})

test('a watcher ends by break, its function, its signal and a close, and needs a grant', async (t) => {
  const { db, client, sent } = await connected(t, { read: [Tag] })
  const [tags, signal] = [client.store(Tag), new AbortController()]
  const [events, aborted] = [tags.watch(), tags.watch({ signal: signal.signal })]
  tags.watch(() => t.fail())()
  signal.abort()
  await client.flush()
  db.store(Tag).save({ id: 1, label: '' })
  for await (const { key } of events) if (t.is(key, 1)) break
  t.true((await aborted.next()).done)
  await settle(client)
  const before = sent.length
  db.store(Tag).save({ id: 2, label: '' })
  await settle(client)
  t.is(sent.length, before + 2)

  t.is((await new Promise((onError) => client.store(Secret).watch({ onError }, () => {}))).code, 'FORBIDDEN')
  const last = tags.watch().next()
  client.close()
  t.true((await last).done)
  fails(t, 'CLOSED', () => tags.watch())
})

test('a port may have 256 watchers', async (t) => {
  const { client } = await connected(t)
  const tags = client.store(Tag)
  const stops = Array.from({ length: 256 }, () => tags.watch({ onError: () => t.fail() }, () => {}))
  t.is((await failsAsync(t, 'LIMIT_EXCEEDED', tags.watch().next())).limit, 256)
  stops[0]()
  const next = tags.watch().next()
  await tags.save({ id: 1, label: '' })
  t.is((await next).value.key, 1)
})
