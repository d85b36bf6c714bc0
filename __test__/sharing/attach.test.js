import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { attach, Entity, json, open, openSync, reference, t as s } from 'pulka'
import { fails, failsAsync, folder } from '../support/database.js'
import { attached, entities, Note, run, shared, shareFiles, startWorker, Tag } from './support.js'

const unix = process.platform === 'win32' ? test.skip : test

test('another process reads, writes and watches, under the checks of the owner', async (t) => {
  const db = await shared(t)
  db.store(Note).save({ id: 1, text: 'from the owner' })
  const program = async ({ attach, Entity, t, path }) => {
    const Unchecked = Entity('note', { id: t.u32, text: t.string })
    const client = await attach(path, { entities: [Unchecked] })
    const [notes, events] = [client.store(Unchecked), client.store(Unchecked).watch()]
    await notes.save({ id: 2, text: 'from the client' })
    await client.tree('counts', { key: t.string, value: t.u8 }).insert('runs', 1)
    const refusal = await notes.save({ id: 3, text: 'no' }).catch(({ code, path }) => [code, path])
    for await (const { key } of events) return [(await notes.get(1)).text, key, refusal]
  }
  t.deepEqual(await run(program, { path: db.path }), ['from the owner', 2, ['INVALID_VALUE', 'text']])
  t.is(db.store(Note).get(2).text, 'from the client')
  t.is(db.tree('counts', { key: s.string, value: s.u8 }).get('runs'), 1)
})

test('openSync shares at once, and a temporary database can be shared', async (t) => {
  const db = openSync({ temporary: true, entities, share: true })
  const [{ address }] = shareFiles(db.path)
  t.is(await (await attached(t, pathToFileURL(db.path))).store(Note).count(), 0)
  await db.close()
  t.false(existsSync(db.path) || existsSync(address))
})

test('where nobody shares the folder it is NOT_FOUND, and nothing is created', async (t) => {
  const path = folder(t)
  writeFileSync(join(path, 'file'), '')
  for (const place of [path, join(path, 'missing'), join(path, 'file')]) await failsAsync(t, 'NOT_FOUND', attach(place))
  t.deepEqual(readdirSync(path), ['file'])
  const unshared = await shared(t, { share: false })
  t.regex((await failsAsync(t, 'NOT_FOUND', attach(unshared.path))).message, /share: true/)
  const closed = await shared(t)
  await closed.close()
  t.deepEqual(shareFiles(closed.path), [])
  await failsAsync(t, 'NOT_FOUND', attach(closed.path))
})

test('LOCKED says how to share', async (t) => {
  const { path } = await shared(t, { share: false })
  t.regex(
    await run(({ open, path }) => open(path).catch((error) => error.message), { path }),
    /`share: true`.*`attach`/,
  )
})

test('bad options are refused, and leave the folder closed', async (t) => {
  const path = folder(t)
  for (const share of ['yes', null, [Note], { reads: [] }, { read: 'note' }, { write: [''] }]) {
    await failsAsync(t, 'INVALID_VALUE', open(path, { entities, share }))
  }
  await failsAsync(t, 'UNREGISTERED_ENTITY', open(path, { entities: [Tag], share: { read: [Note] } }))
  t.deepEqual(readdirSync(path), [])
  await failsAsync(t, 'INVALID_SCHEMA', open(path, { entities, share: { read: ['note'] } }))
  fails(t, 'INVALID_SCHEMA', () => openSync(path, { entities, share: { read: ['__pulka/catalog'] } }))
  t.is(await run(async ({ open, path }) => (await open(path)).wasRecovered, { path }), true)
  for (const options of [{ entity: [] }, { timeout: -1 }, { encryptionKey: '' }, { entities: 1 }]) {
    await failsAsync(t, 'INVALID_VALUE', attach(path, options))
  }
  await failsAsync(t, 'INVALID_VALUE', attach())
})

test('lists grant as they do in serve', async (t) => {
  const db = await shared(t, { share: { read: [Note, 'settings'], write: ['jobs'] } })
  db.tree('settings', { key: s.string, value: json }).insert('theme', { dark: true })
  db.tree('private')
  const client = await attached(t, db.path)
  const tree = (name) => client.tree(name, { key: s.string, value: json })
  t.deepEqual([await client.store(Note).all(), await tree('settings').get('theme')], [[], { dark: true }])
  await tree('jobs').insert('one', 1)
  t.deepEqual(await client.treeNames(), ['jobs', 'settings'])
  await failsAsync(t, 'FORBIDDEN', client.store(Note).save({ id: 1, text: '' }))
  await failsAsync(t, 'FORBIDDEN', client.store(Tag).count())
  await failsAsync(t, 'FORBIDDEN', tree('settings').clear())
  await failsAsync(t, 'FORBIDDEN', tree('private').count())
})

test('true grants the stores that the owner has no class for too', async (t) => {
  const path = folder(t)
  class Extra extends Entity('extra', { id: s.u8, data: s.json }) {}
  await (await open(path, { entities: [Extra] })).close()
  await shared(t, {}, path)
  const extras = (await attached(t, path, { entities: [Extra] })).store(Extra)
  await extras.save({ id: 1, data: { a: [1] } })
  t.deepEqual((await extras.update(1, { data: 'text' })).data, 'text')
  t.is(
    await extras
      .query()
      .where({ id: { gte: 1 } })
      .count(),
    1,
  )
})

test('a class that differs from that of the owner is refused', async (t) => {
  const { path } = await shared(t)
  await failsAsync(t, 'SCHEMA_MISMATCH', attach(path, { entities: [Entity('note', { id: s.u32, text: s.bytes })] }))
})

test('a store that another open has migrated is not written with the old class', async (t) => {
  const { path } = await shared(t)
  const Newer = Entity('note', { id: s.u32, text: s.string, stars: s.u8.default(0) })
  const newer = await shared(t, { entities: [Newer], share: false }, path)
  await failsAsync(t, 'SCHEMA_MISMATCH', (await attached(t, path)).store(Note).save({ id: 1, text: '' }))
  t.is(newer.store(Newer).count(), 0)
})

test('errors and reports cross with every kind of key', async (t) => {
  const key = [-(2n ** 100n), new Date(-5), Uint8Array.of(0, 255), '\0雪😀']
  const id = s.tuple(s.i128, s.date, s.bytes, s.string)
  class Owner extends Entity('owner', { id }) {}
  class Pet extends Entity('pet', { id: s.u8, owner: id }) {
    constructor(fields) {
      super(fields)
      if (this.id === 13) throw new Error('unlucky \ud800')
    }
  }
  const model = { entities: [Owner, Pet] }
  const db = await shared(t, { ...model, relations: [reference(Pet, 'owner', Owner, { onDelete: 'error' })] })
  const client = await attached(t, db.path, model)
  const owner = await client.store(Owner).save({ id: key })
  await client.store(Pet).save({ id: 1, owner: key })
  t.deepEqual(await client.planRemoval(owner), db.planRemoval(owner))
  t.deepEqual({ ...(await t.throwsAsync(client.remove(owner))) }, { ...t.throws(() => db.remove(owner)) })
  t.regex(
    (await failsAsync(t, 'INVALID_VALUE', client.store(Pet).save({ id: 13, owner: key }))).message,
    /unlucky \ud800/,
  )
})

test('large values and many calls at once arrive whole and in order', async (t) => {
  const db = await shared(t)
  const notes = (await attached(t, db.path)).store(Note)
  const lengths = [0, 1, 61_380, 61_440, 200_000, 2 << 20, ...Array.from({ length: 500 }, (_, at) => at * 7)]
  const texts = lengths.map((length) => randomBytes(length).toString('base64').slice(0, length))
  const calls = texts.flatMap((text) => [notes.save({ id: 1, text }), notes.get(1)])
  const results = await Promise.all(calls)
  t.true(results.every(({ text }, at) => text === texts[at >> 1]))
})

test.serial('writes that were sent before a close are made', async (t) => {
  const db = await shared(t)
  const client = await attach(db.path, { entities })
  for (let id = 0; id < 300; id++)
    client
      .store(Note)
      .save({ id, text: 'x'.repeat(1000) })
      .catch(() => {})
  const events = db.store(Note).watch()
  client.close()
  await client.closed
  // Neither the owner's end nor a closed client keeps the process alive.
  const alive = setInterval(() => {}, 1000)
  t.teardown(() => clearInterval(alive))
  for await (const { key } of events) if (key === 299) break
  t.is(db.store(Note).count(), 300)
})

test('it works under a long path, and with a temporary folder that is too long or missing', async (t) => {
  const long = join(folder(t), 'ü'.repeat(60), 'x'.repeat(100))
  mkdirSync(long, { recursive: true })
  const program = async ({ open, attach, entities, Note, long }) => {
    const counts = []
    for (const temporary of [long, '/no-such-folder']) {
      process.env.TMPDIR = temporary
      const db = await open(`${long}/data`, { entities, share: true })
      counts.push(await (await attach(db.path, { entities })).store(Note).count())
      await db.close()
    }
    return counts
  }
  t.deepEqual(await run(program, { long }), [0, 0])
  t.deepEqual(readdirSync(long), ['data'])
})

unix('only this user can read the secret or enter the folder of the socket', async (t) => {
  const [{ file, address }] = shareFiles((await shared(t)).path)
  t.deepEqual([statSync(file).mode & 0o777, statSync(dirname(address)).mode & 0o777], [0o600, 0o700])
})

test('each of two opens shares until it closes, and a client gets the one that grants more', async (t) => {
  const whole = await shared(t)
  const part = await shared(t, { share: { read: [Tag] } }, whole.path)
  const first = await attached(t, whole.path)
  t.is(await first.store(Note).count(), 0)
  await whole.close()
  await first.closed
  const second = await attached(t, part.path)
  t.is(await second.store(Tag).count(), 0)
  await failsAsync(t, 'FORBIDDEN', second.store(Note).count())
})

test('a worker can share, and what a terminated one leaves is ignored and then removed', async (t) => {
  const { path } = await shared(t, { share: false })
  const program = async ({ open, entities, path }) => {
    await open(path, { entities, share: true })
    setInterval(() => {}, 1000)
  }
  const worker = startWorker(program, { path })
  await once(worker, 'message')
  const [client, [left]] = [await attached(t, path), shareFiles(path)]
  await client.store(Tag).save({ id: 'through the worker' })
  await Promise.all([worker.terminate(), client.closed])
  await failsAsync(t, 'NOT_FOUND', attach(path))
  await shared(t, {}, path)
  t.is(await (await attached(t, path)).store(Tag).count(), 1)
  t.false(existsSync(left.file))
})

test('a backup has no secret, and a copy of the file does not lead to the original', async (t) => {
  const [db, copy] = [await shared(t), join(folder(t), 'copy')]
  await db.backup(copy)
  t.deepEqual(shareFiles(copy), [])
  const [{ file }] = shareFiles(db.path)
  copyFileSync(file, join(copy, basename(file)))
  await failsAsync(t, 'NOT_FOUND', attach(copy))
  await shared(t, {}, copy)
  t.is(shareFiles(copy).length, 1)
  t.is(await (await attached(t, db.path)).store(Note).count(), 0)
})

// Windows does not let go of a folder whose files are open.
unix('a folder that is moved or deleted is not found at its old path, and no call hangs', async (t) => {
  const parent = folder(t)
  const [path, moved] = [join(parent, 'data'), join(parent, 'moved')]
  const db = await open(path, { entities, share: true })
  const [client, [{ address }]] = [await attached(t, path), shareFiles(path)]
  renameSync(path, moved)
  await failsAsync(t, 'NOT_FOUND', attach(path))
  t.is(await (await attached(t, moved)).store(Note).count(), 0)
  rmSync(moved, { recursive: true })
  await failsAsync(t, 'NOT_FOUND', attach(moved))
  await failsAsync(
    t,
    'IO',
    client
      .store(Tag)
      .save({ id: 'lost' })
      .then(() => client.flush()),
  )
  await db.close().catch(() => {})
  await client.closed
  t.deepEqual([readdirSync(parent), existsSync(dirname(address))], [[], false])
})

test('an encrypted database takes its present key, also while compact changes it', async (t) => {
  const [key, next] = [randomBytes(32), 'a passphrase']
  const db = await shared(t, { encryptionKey: key })
  t.true((await failsAsync(t, 'WRONG_KEY', attach(db.path))).encrypted)
  await failsAsync(t, 'WRONG_KEY', attach(db.path, { encryptionKey: randomBytes(32) }))
  const client = await attached(t, db.path, { encryptionKey: key })
  await client.store(Tag).save({ id: 'kept' })

  let isDone = false
  const compacting = db.compact({ encryptionKey: next }).finally(() => (isDone = true))
  while (!isDone) {
    await attach(db.path, { encryptionKey: key }).then(
      (other) => other.close(),
      (error) => t.is(error.code, 'WRONG_KEY'),
    )
  }
  await compacting
  await failsAsync(t, 'WRONG_KEY', attach(db.path, { encryptionKey: key }))
  t.is(await (await attached(t, db.path, { encryptionKey: next })).store(Tag).count(), 1)
  t.is(await client.store(Tag).count(), 1)

  await db.compact({ encryptionKey: null })
  t.false((await failsAsync(t, 'WRONG_KEY', attach(db.path, { encryptionKey: next }))).encrypted)
  t.is(await (await attached(t, db.path)).store(Tag).count(), 1)
})

test('another version of the protocol is refused', async (t) => {
  const { path } = await shared(t)
  const [{ file, ...content }] = shareFiles(path)
  writeFileSync(file, JSON.stringify({ ...content, protocol: content.protocol + 1 }))
  await failsAsync(t, 'UNSUPPORTED_FORMAT', attach(path))
})
