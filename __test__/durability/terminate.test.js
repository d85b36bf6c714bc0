import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import test from 'ava'
import { open, t as types } from 'pulka'
import { folder } from '../support/database.js'
import { run, startWorker } from './support/script.js'
import { fillFolder } from './support/workload.js'

const TERMINATOR = fileURLToPath(new URL('support/terminator.js', import.meta.url))
const ROUNDS = Number(process.env.PULKA_ROUNDS ?? 40)

for (const [mode, where, more] of [
  ['shared', 'the main thread has the database open', { main: ROUNDS }],
  ['alone', 'only workers load the addon', {}],
]) {
  test(`terminate() inside a transaction rolls it back and frees the lock, where ${where}`, async (t) => {
    const path = folder(t)
    await promisify(execFile)(process.execPath, [TERMINATOR, path, ROUNDS, mode])
    const db = await open(path)
    t.deepEqual(Object.fromEntries(db.tree('tree', { key: types.string, value: types.u32 })), { kept: ROUNDS, ...more })
    await db.close()
  })
}

const doings = {
  'an open': async ({ open, path, ready }) => {
    const opening = open(path)
    ready()
    await opening
  },
  'a migration': ({ openWorkload, path, ready, version }) => openWorkload(path, { version, onProgress: ready }),
  'jobs, with watchers on': async ({ openWorkload, path, ready, version }) => {
    const { db } = await openWorkload(path, { version })
    db.tree('noise').watch(() => {})
    db.tree('noise').insert(Uint8Array.of(1), Uint8Array.of(version))
    const jobs = [db.flush(), db.compact({ onProgress() {} }), db.verify(), db.backup(`${path}-${version}`)]
    ready()
    await Promise.all(jobs)
  },
  'a close': async ({ openWorkload, path, ready, version }) => {
    const closing = (await openWorkload(path, { version })).db.close()
    ready()
    await closing
  },
}

for (const [doing, program] of Object.entries(doings)) {
  test(`terminate() during ${doing} lets go of the folder, with nothing lost`, async (t) => {
    const path = join(folder(t), 'data')
    await fillFolder(path, 300)
    const source = `async (given) => {
      const { parentPort } = await import('node:worker_threads')
      setInterval(() => {}, 1000)
      await (${program})({ ...given, ready: () => parentPort.postMessage('ready') })
    }`
    const delays = [0, 0, 2, 5, 10]
    for (const [round, delay] of delays.entries()) {
      const worker = startWorker(source, { path, version: round + 2 })
      await once(worker, 'message')
      if (delay > 0) await setTimeout(delay)
      await worker.terminate()
    }
    const version = delays.length + 1
    t.is(await run(({ checkFolder, path, version }) => checkFolder(path, { version }), { path, version }), 300)
  })
}
