import test from 'ava'
import { Entity, t as s } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { fails, openFor } from '../support/database.js'
import { connected, Secret, settle, Tag } from './support.js'

const labels = (tags) => tags.map(({ label }) => label).join()

test('a live result keeps the contract of useSyncExternalStore', async (t) => {
  const { db, client } = await connected(t)
  const { subscribe, getSnapshot } = client.store(Tag).query().range({ lt: 5 }).live()
  const seen = []
  const listener = () => seen.push(labels(getSnapshot()))
  const [first, second] = [subscribe(listener), subscribe(listener)]
  t.is(getSnapshot(), undefined)
  first()
  first()
  await settle(client)
  db.store(Tag).save({ id: 0, label: 'a' })
  await settle(client)
  const snapshot = getSnapshot()
  t.true(snapshot[0] instanceof Tag)
  db.store(Tag).save({ id: 9, label: 'outside' })
  await settle(client)
  t.is(getSnapshot(), snapshot)

  second()
  await client.store(Tag).save({ id: 1, label: 'b' })
  await settle(client)
  t.deepEqual(seen, ['', 'a'])
  subscribe(listener)
  await settle(client)
  t.deepEqual(seen, ['', 'a', 'a,b'])
})

test('a failed live result throws from getSnapshot, and a closed one keeps its last result', async (t) => {
  const { client, stop } = await connected(t, { read: [Tag] })
  const [allowed, refused] = [Tag, Secret].map((entity) => client.store(entity).query().live())
  for (const live of [allowed, refused]) live.subscribe(() => {})
  await settle(client)
  fails(t, 'FORBIDDEN', refused.getSnapshot)
  stop()
  await t.throwsAsync(client.flush(), { code: 'CLOSED' })
  t.deepEqual(allowed.getSnapshot(), [])
})

test('a window that does not read gets one result, and then only the newest', async (t) => {
  const { db, client, port, sent } = await connected(t)
  const [seen, held] = [[], []]
  client
    .store(Tag)
    .query()
    .watch((tags) => seen.push(labels(tags)))
  port.postMessage = (message) => held.push(message)
  const before = sent.length
  while (held.length === 0) await new Promise(setImmediate)
  for (let n = 0; n < 50; n++) {
    db.store(Tag).save({ id: 0, label: `v${n}` })
    await new Promise(setImmediate)
  }
  t.is(sent.length, before + 1)
  delete port.postMessage
  for (const message of held) port.postMessage(message)
  await settle(client)
  t.deepEqual(seen, ['', 'v49'])
})

test('a window that wakes between two writes still gets the last result', async (t) => {
  const { db, client, port, main } = await connected(t)
  const [seen, held] = [[], []]
  client
    .store(Tag)
    .query()
    .watch((tags) => seen.push(labels(tags)))
  port.postMessage = (message) => held.push(message)
  while (held.length === 0) await new Promise(setImmediate)
  db.store(Tag).save({ id: 0, label: 'a' })
  await new Promise(setImmediate)
  delete port.postMessage
  db.store(Tag).save({ id: 0, label: 'b' })
  for (const data of held) main.emit('message', { data })
  db.store(Tag).save({ id: 0, label: 'a' })
  await settle(client)
  await settle(client)
  t.is(seen.at(-1), 'a')
})

const endings = {
  'its stop function': ({ stop }) => stop(),
  'its signal': ({ controller }) => controller.abort(),
  'a client that closes': ({ client }) => client.close(),
  'a window that closes': ({ port }) => port.close(),
}
for (const [cause, end] of Object.entries(endings)) {
  test(`the main process stops running a watched query after ${cause}`, async (t) => {
    const Row = Entity('row', { id: s.u32 })
    const db = await openFor(t, { entities: [Row] })
    const { connection } = db.constructor.internals(db)
    const { native } = connection
    let runs = 0
    const answerWithin = (...args) => {
      runs++
      return native.answerWithin(...args)
    }
    connection.native = { ...native, answerWithin }
    const { port1, port2: port } = new MessageChannel()
    serve(db, port1, { read: [Row] })
    const [client, controller] = [await connect(port, { entities: [Row] }), new AbortController()]
    const stop = client
      .store(Row)
      .query()
      .watch(() => {}, { signal: controller.signal })
    async function readsAfterWrite(id) {
      const before = runs
      db.store(Row).saveMany([{ id }])
      await new Promise(setImmediate)
      return runs - before
    }
    await settle(client)
    t.is(await readsAfterWrite(0), 1)
    await settle(client)
    const heard = new Promise((resolve) => port1.once('message', resolve).once('close', resolve))
    end({ stop, controller, client, port })
    await heard
    t.is(await readsAfterWrite(1), 0)
  })
}

test('a port may have 1,000 live queries at a time', async (t) => {
  const { client } = await connected(t)
  const codes = []
  const watch = () =>
    client
      .store(Tag)
      .query()
      .watch(() => {}, { onError: ({ code }) => codes.push(code) })
  const stops = Array.from({ length: 1001 }, watch)
  stops[0]()
  watch()
  await settle(client)
  t.deepEqual(codes, ['LIMIT_EXCEEDED'])
})

test('the live results of a port may have 10,000 reads in all', async (t) => {
  const { client } = await connected(t)
  const viewOf = (length) =>
    client.live(
      async (client) => (await Promise.all(Array.from({ length }, (_, id) => client.store(Tag).get(id)))).length,
    )
  const follow = async (view) => {
    let stop
    await new Promise((resolve) => {
      stop = view.subscribe(resolve)
    })
    await settle(client)
    return stop
  }
  const [most, rest, over] = [9_999, 1, 1].map(viewOf)
  const [, stopRest] = [await follow(most), await follow(rest), await follow(over)]
  t.deepEqual([most.getSnapshot(), rest.getSnapshot()], [9_999, 1])
  t.is(fails(t, 'LIMIT_EXCEEDED', over.getSnapshot).limit, 10_000)
  stopRest()
  const again = viewOf(1)
  await follow(again)
  t.is(again.getSnapshot(), 1)
})
