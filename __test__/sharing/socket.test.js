// What the two ends of the socket put up with. Every socket here is one that the test has made.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, rmSync, writeFileSync } from 'node:fs'
import net from 'node:net'
import { dirname } from 'node:path'
import test from 'ava'
import fc from 'fast-check'
import { attach, Entity, t as s } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import {
  attached,
  frame,
  messagesIn,
  Note,
  prove,
  proved,
  shared,
  shareFiles,
  started,
  startOwner,
  stranger,
  Tag,
  tapped,
} from './support.js'

const [LAST, PART, MARK, ACK] = [0, 1, 2, 3]
const unix = process.platform === 'win32' ? test.serial.skip : test.serial

test.serial('without the secret a client is dropped, and without the key it is refused', async (t) => {
  const { path } = await shared(t, { encryptionKey: randomBytes(32) })
  const [{ secret }] = shareFiles(path)
  t.is(await prove(await stranger(t, path), randomBytes(32).toString('hex')), 'dropped')
  const keyless = await stranger(t, path)
  t.is(await prove(keyless, secret), 1)
  t.is((await keyless.ended).length, 65 + 33)
})

test.serial('neither the secret nor the key crosses, and a recorded handshake does not work twice', async (t) => {
  const encryptionKey = randomBytes(32)
  const { path } = await shared(t, { encryptionKey })
  const [{ written }, [{ secret }]] = [await tapped(t, path, { encryptionKey }), shareFiles(path)]
  const replay = await stranger(t, path)
  replay.write(Buffer.concat(written))
  const received = await replay.ended
  t.is(received.length, 65)
  const traffic = Buffer.concat([...written, received])
  for (const hex of [secret, encryptionKey.toString('hex')])
    t.false(traffic.includes(hex) || traffic.includes(hex, 'hex'))
})

test.serial("what listens at a dead owner's address gets only a random number", async (t) => {
  const path = folder(t)
  const owner = await startOwner(t, path)
  const [{ address }, heard] = [shareFiles(path)[0], []]
  owner.kill('SIGKILL')
  await owner.ended
  if (process.platform !== 'win32') rmSync(address)
  const squatter = net.createServer((socket) => {
    socket.on('error', () => {}).on('data', (bytes) => heard.push(bytes) && socket.write(randomBytes(65)))
  })
  await once(squatter.listen(address), 'listening')
  await failsAsync(t, 'NOT_FOUND', attach(path))
  await once(squatter.close(), 'close')
  t.is(Buffer.concat(heard).length, 'pulka'.length + 32)
  await shared(t, {}, path)
})

unix('a socket in a folder that others can enter is not trusted', async (t) => {
  const { path } = await shared(t)
  const home = dirname(shareFiles(path)[0].address)
  chmodSync(home, 0o777)
  await failsAsync(t, 'NOT_FOUND', attach(path))
  chmodSync(home, 0o700)
  await attached(t, path)
})

test.serial('a damaged share file leads nowhere', async (t) => {
  const { path } = await shared(t)
  const [{ file, ...content }] = shareFiles(path)
  const changes = [{ secret: 'wrong' }, { secret: 1 }, { address: path }, { address: null }, { address: '' }]
  for (const text of ['', 'null', '{', '[]', ...changes.map((change) => JSON.stringify({ ...content, ...change }))]) {
    writeFileSync(file, text)
    await failsAsync(t, 'NOT_FOUND', attach(path))
  }
})

test.serial('silent strangers are pushed out, oldest first, and keep no client out', async (t) => {
  const { path } = await shared(t)
  const strangers = []
  for (let count = 0; count < 70; count++) strangers.push(await stranger(t, path))
  t.is(await (await attached(t, path)).store(Note).count(), 0)
  await Promise.all(strangers.slice(0, 7).map(({ ended }) => ended))
  t.is(strangers.filter(({ destroyed }) => !destroyed).length, 63)
})

test.serial('a stranger has ten seconds', async (t) => {
  const path = folder(t)
  const program = async ({ open, path }) => {
    const timers = process.getBuiltinModule('node:timers')
    const real = timers.setTimeout
    timers.setTimeout = (callback, ms) => real(callback, ms === 10_000 ? 20 : ms)
    await open(path, { share: true })
    console.log('ready')
    process.stdin.resume()
  }
  await started(t, program, { path })
  const slow = await stranger(t, path)
  slow.write('pulk')
  t.is((await slow.ended).length, 0)
})

test.serial('a crowd gets in, up to the limit on clients', async (t) => {
  const { path } = await shared(t)
  const outcomes = await Promise.allSettled(Array.from({ length: 130 }, () => attached(t, path)))
  t.deepEqual(
    outcomes.flatMap(({ reason }) => reason?.code ?? []),
    ['LIMIT_EXCEEDED', 'LIMIT_EXCEEDED'],
  )
})

test.serial('a client that breaks the rules of framing is dropped', async (t) => {
  const { path } = await shared(t)
  const nested = Buffer.concat(Array(2000).fill(Buffer.of(10, 1, 0, 0, 0)))
  const breaches = [
    Buffer.of(255, 255, 255, 255),
    frame(LAST, Buffer.alloc(61_441)),
    frame(ACK),
    frame(MARK, Buffer.of(1)),
    frame(LAST),
    frame(LAST, Buffer.concat([Buffer.of(0), nested, Buffer.of(0)])),
    frame(LAST, Buffer.of(0, 10, 255, 255, 255, 255)),
    frame(LAST, Buffer.of(2, 0)),
    frame(LAST, message(1, ['start', 1, ['constructor']])),
    Buffer.concat(Array(1100).fill(frame(PART, Buffer.alloc(61_440)))),
  ]
  for (const bytes of breaches) {
    const socket = await proved(t, path)
    socket.write(bytes)
    await socket.ended
  }
  t.is(await (await attached(t, path)).store(Note).count(), 0)
})

test.serial('a client that neither reads nor waits for its acks is dropped', async (t) => {
  const db = await shared(t)
  db.store(Note).save({ id: 1, text: 'x'.repeat(1 << 20) })
  const { client, written } = await tapped(t, db.path)
  await client.store(Note).get(1)
  const flood = await proved(t, db.path)
  flood.write(Buffer.concat(Array(50_000).fill(frame(LAST, messagesIn(written).at(-1)))))
  t.true((await flood.ended).length < 1 << 17)
})

test.serial('random and damaged traffic never harms the owner or another client', async (t) => {
  const db = await shared(t, { share: { read: [Note], write: [Tag, 'tree'] } })
  const note = db.store(Note).save({ id: 1, text: 'kept' })
  const { client, written } = await tapped(t, db.path)
  const [tree, stop] = [client.tree('tree', { key: s.string }), client.store(Tag).watch(() => {})]
  await client
    .store(Note)
    .query()
    .where({ text: { prefix: 'k' } })
    .toArray()
  await client.record((batch) => [batch.store(Tag).save({ id: 'a' }), batch.tree('tree').popMin()])
  await tree.applyBatch([{ type: 'insert', key: 'k', value: Uint8Array.of(1) }])
  await tree.range({ prefix: 'k', limit: 2 })
  stop()
  const jobs = [
    ['rows', { store: 'note', steps: [{ name: 'where', args: [{ id: 1 }] }] }],
    ['exportText', { store: 'note', steps: [], format: 'csv' }],
    ['importFiles', { files: [{ store: 'tag', name: 'a', size: 0, format: { json: {} } }] }],
  ].flatMap((job, id) => [message(1, ['start', id, job]), message(1, ['answer', id, Buffer.from('[{"id":"b"}]')])])
  const real = fc.constantFrom(...messagesIn(written), ...jobs)
  const damaged = fc.tuple(real, fc.nat(), fc.nat(255)).map(([bytes, at, byte]) => bytes.with(at % bytes.length, byte))
  const cut = fc.tuple(real, fc.nat()).map(([bytes, at]) => bytes.subarray(0, at % bytes.length))
  const foreign = fc.tuple(fc.nat(1), fc.jsonValue({ maxDepth: 2 })).map((parts) => message(...parts))
  const split = fc.tuple(fc.oneof(real, damaged, damaged, damaged, cut, foreign), fc.nat())
  const frames = split.map(([bytes, at]) => {
    const parts = [bytes.subarray(0, at % 50), bytes.subarray(at % 50)].map((part) => Buffer.from(part))
    return Buffer.concat([frame(PART, parts[0]), frame(LAST, parts[1])])
  })
  const piece = fc.oneof({ arbitrary: frames, weight: 30 }, fc.uint8Array({ maxLength: 40 }), fc.constant(frame(MARK)))

  const [sockets, notes] = [[], client.store(Note)]
  for (const [bytes, place] of fc.sample(fc.tuple(piece, fc.nat()), {
    seed: 1,
    numRuns: 800 * (process.env.PULKA_FUZZ ?? 1),
  })) {
    // A short piece of rubbish can be the start of a long frame, which would swallow those that follow.
    const isRubbish = !Buffer.isBuffer(bytes)
    if (isRubbish) sockets.at(-1)?.destroy()
    if (sockets.at(-1)?.destroyed ?? true) sockets.push(await (isRubbish && place % 2 ? stranger : proved)(t, db.path))
    for (const part of [bytes.subarray(0, place % 60), bytes.subarray(place % 60)]) {
      sockets.at(-1).write(part)
      await notes.has(1)
    }
    if (isRubbish) sockets.at(-1).destroy()
  }
  for (const socket of sockets) socket.destroy()
  const heard = Buffer.concat(await Promise.all(sockets.map(({ ended }) => ended)))
  for (const word of ['kept', 'INVALID_VALUE', 'FORBIDDEN', 'question']) t.true(heard.includes(word), word)
  t.false(heard.includes('CORRUPT'))
  t.true(sockets.length > 100)
  t.deepEqual(await notes.all(), [note])
  t.true((await db.verify()).ok)
})

const message = (kind, value) => Buffer.concat([Buffer.of(kind), encode(value)])

/** A value as docs/internals/sharing.md gives it. */
function encode(value) {
  const head = (tag, length) => Buffer.concat([Buffer.of(tag), Buffer.from(Uint32Array.of(length).buffer)])
  if (value === null || typeof value === 'boolean') return Buffer.of(value === null ? 1 : 2 + value)
  if (typeof value === 'number') return Buffer.concat([Buffer.of(4), Buffer.from(Float64Array.of(value).buffer)])
  if (typeof value === 'string') return Buffer.concat([head(7, Buffer.byteLength(value)), Buffer.from(value)])
  if (Buffer.isBuffer(value)) return Buffer.concat([head(9, value.length), value])
  const items = Array.isArray(value) ? value : Object.entries(value).flat()
  return Buffer.concat([head(Array.isArray(value) ? 10 : 13, items.length), ...items.map(encode)])
}

test.serial('the calls of a client that does not read wait their turn, and then all run', async (t) => {
  const db = await shared(t)
  db.store(Note).save({ id: 1, text: 'x'.repeat(1 << 20) })
  const [{ client, socket }, other] = [await tapped(t, db.path), await attached(t, db.path)]
  socket.pause()
  const calls = Array.from({ length: 20 }, (_, at) => [
    client.store(Note).get(1),
    client.store(Tag).save({ id: `${at}` }),
  ])
  for (let turn = 0; turn < 50; turn++) await other.store(Tag).count()
  t.true(db.store(Tag).count() <= 2)
  socket.resume()
  await Promise.all(calls.flat())
  t.is(db.store(Tag).count(), 20)
})

test.serial('the watcher of a client that does not read overflows, and nothing else does', async (t) => {
  const db = await shared(t)
  const { client, socket } = await tapped(t, db.path)
  const [events, keys] = [client.store(Note).watch({ buffer: 100 }), []]
  await client.flush()
  socket.pause()
  for (let id = 0; id < 300; id++) {
    db.store(Note).save({ id, text: '' })
    await new Promise(setImmediate)
  }
  socket.resume()
  await failsAsync(t, 'WATCH_OVERFLOW', async () => {
    for await (const { key } of events) keys.push(key)
  })
  t.deepEqual(keys, [...Array(101).keys()])
  t.is(await client.store(Note).count(), 300)
})

test.serial('the event loop and other clients get their turn among the calls of one that pipelines', async (t) => {
  const slowly = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2) === 'timed-out'
  const model = { entities: [Entity('slow', { id: s.u32, text: s.string.check(slowly) })] }
  const db = await shared(t, model)
  const [busy, other] = await Promise.all(
    [0, 1].map(async () => (await attached(t, db.path, model)).store(model.entities[0])),
  )
  const saves = Promise.all(Array.from({ length: 100 }, (_, id) => busy.save({ id, text: '' })))
  const counts = new Set()
  while (!counts.has(100)) counts.add(await other.count())
  await saves
  t.true(counts.size >= 10, `${[...counts]}`)
})
