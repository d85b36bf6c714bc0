// What keeps a process alive, and what happens when one ends.
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { dirname } from 'node:path'
import test from 'ava'
import { attach } from 'pulka'
import { programsWith } from '../support/child.js'
import { failsAsync, folder } from '../support/database.js'
import { attached, Note, shared, shareFiles, started, startOwner, Tag, tapped } from './support.js'

test('when the owner is killed all is CLOSED, the folder is NOT_FOUND, and the next owner works', async (t) => {
  const path = folder(t)
  const owner = await startOwner(t, path)
  const [client, [stale]] = [await attached(t, path), shareFiles(path)]
  const [notes, events] = [client.store(Note), client.store(Note).watch()]
  const failure = new Promise((onError) => client.store(Tag).watch({ onError }, () => {}))
  await notes.count()
  const calls = Promise.allSettled(Array.from({ length: 200 }, () => notes.get(1)))
  owner.kill('SIGKILL')
  t.is((await calls).at(-1).reason.code, 'CLOSED')
  t.is((await failure).code, 'CLOSED')
  await failsAsync(t, 'CLOSED', events.next())
  await failsAsync(t, 'CLOSED', notes.count())
  await Promise.all([client.closed, owner.ended])

  await failsAsync(t, 'NOT_FOUND', attach(path))
  await shared(t, {}, path)
  t.is(await (await attached(t, path)).store(Note).count(), 1)
  t.false(existsSync(stale.file) || (process.platform !== 'win32' && existsSync(dirname(stale.address))))
})

test('a close delivers the last events, ends watchers without an error, and rejects later calls', async (t) => {
  const db = await shared(t)
  const client = await attached(t, db.path)
  const [events, keys] = [client.store(Note).watch(), []]
  await client.flush()
  db.store(Note).saveMany(Array.from({ length: 1000 }, (_, id) => ({ id, text: 'x'.repeat(500) })))
  await db.close()
  for await (const { key } of events) keys.push(key)
  t.is(keys.length, 1000)
  await failsAsync(t, 'CLOSED', client.store(Note).count())
})

test.serial('the owner exits though one client is idle and one has stopped reading, and leaves nothing', async (t) => {
  const path = folder(t)
  const owner = await startOwner(t, path)
  const [idle, { client, socket }, [{ address }]] = [await attached(t, path), await tapped(t, path), shareFiles(path)]
  socket.pause()
  const calls = Promise.allSettled(Array.from({ length: 50 }, () => client.store(Note).get(1)))
  for (let turn = 0; turn < 5; turn++) await idle.store(Note).count()
  owner.stdin.end()
  t.deepEqual(await owner.ended, [0, null])
  socket.resume()
  t.is((await calls).at(-1).reason.code, 'CLOSED')
  t.deepEqual([shareFiles(path), existsSync(address)], [[], false])
})

test('the owner exits though a client never stops writing what it watches', async (t) => {
  const path = folder(t)
  const program = async ({ open, Entity, t, path }) => {
    const slowly = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3) === 'timed-out'
    const Tag = Entity('tag', { id: t.string.check(slowly) })
    const [db, alive] = [await open(path, { entities: [Tag], share: true }), setInterval(() => {}, 1000)]
    db.store(Tag).watch(({ key }) => key === '5' && clearInterval(alive))
    console.log('ready')
  }
  const owner = await started(t, program, { path })
  const tags = (await attached(t, path, { entities: [Tag] })).store(Tag)
  const saves = await Promise.allSettled(Array.from({ length: 500 }, (_, id) => tags.save({ id: `${id}` })))
  t.true(saves.findIndex(({ reason }) => reason?.code === 'CLOSED') > 5)
  t.deepEqual(await owner.ended, [0, null])
})

test('an idle owner with an idle client has no timer', async (t) => {
  const path = folder(t)
  const program = async ({ open, entities, path }) => {
    const [{ createHook }, timers] = [await import('node:async_hooks'), new Set()]
    const init = (id, type) => /Timeout|Immediate/.test(type) && timers.add(id)
    createHook({ init, destroy: (id) => timers.delete(id) }).enable()
    await open(path, { entities, share: true })
    console.log('ready')
    process.stdin.on('data', () => console.log(timers.size))
  }
  const owner = await started(t, program, { path })
  const client = await attached(t, path)
  client.store(Note).watch(() => {})
  await Promise.all(Array.from({ length: 500 }, (_, id) => client.store(Note).save({ id, text: '' })))
  let timers
  // The hook hears of a timer's end a turn later.
  for (let tries = 0; tries < 100 && timers !== 0; tries++) {
    owner.stdin.write('?')
    timers = Number(await once(owner.stdout, 'data'))
    await new Promise((resolve) => setTimeout(resolve, 5))
  }
  t.is(timers, 0)
})

test('a client keeps its process alive while it watches, and no longer', async (t) => {
  const db = await shared(t)
  const program = async ({ attach, entities, Tag, path }) => {
    const client = await attach(path, { entities })
    const stop = client.store(Tag).watch(({ key }) => {
      process.exitCode = key.length
      stop()
    })
    await client.flush()
    console.log('ready')
  }
  const child = await started(t, program, { path: db.path })
  await new Promise((resolve) => setTimeout(resolve, 100))
  db.store(Tag).save({ id: 'seven..' })
  t.deepEqual(await child.ended, [7, null])
})

test('attach gives up on an owner that does not answer', async (t) => {
  const path = folder(t)
  const program = ({ openSync, path }) => {
    openSync(path, { share: true })
    process.getBuiltinModule('node:fs').writeSync(1, 'ready')
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)
  }
  await started(t, program, { path })
  t.regex((await failsAsync(t, 'IO', attach(path, { timeout: 100 }))).message, /did not answer within 100 ms/)
})

test('a program that does not share does not load net', async (t) => {
  const program = async ({ open }) => {
    await (await open({ temporary: true })).close()
    return process.moduleLoadList.filter((name) => name === 'NativeModule net')
  }
  t.deepEqual(await programsWith().run(program), [])
})
