import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { open } from 'pulka'
import { program } from '../cli/support.js'
import { startCommand } from '../support/child.js'
import { folder } from '../support/database.js'
import { fillLibrary, library } from './model.js'

/** Runs `pulka studio` until `stop` is called or the test ends. */
export async function startStudio(t, path, args = [], { env, opens = false } = {}) {
  const all = [program, 'studio', path, ...(opens ? [] : ['--no-open']), ...args]
  const child = startCommand(process.execPath, all, { env: { ...process.env, ...env } })
  const ended = once(child, 'close')
  let notes = ''
  child.stderr.on('data', (chunk) => {
    notes += chunk
  })
  /** Gives the exit code. On Windows, any signal kills. */
  async function stop(signal = 'SIGINT') {
    child.kill(signal)
    return (await ended)[0]
  }
  t.teardown(() => stop())
  const { value: url } = await createInterface(child.stdout)[Symbol.asyncIterator]().next()
  if (url === undefined) throw new Error(`The studio did not start: ${await ended} ${notes}`)

  /** Makes a call as the page does. A failure is thrown with its facts. */
  async function call(name, request = {}) {
    const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(request) }
    const { value, error } = await (await fetch(`${url}api/${name}`, init)).json()
    if (error) throw Object.assign(new Error(error.message), error)
    return value
  }
  const rows = (store, view = {}, offset = 0, limit = 100) =>
    call('rows', { view: { store, where: [], sort: [], search: '', ...view }, offset, limit })
  return {
    url,
    stop,
    call,
    rows,
    notes: () => notes,
    ids: async (...args) => (await rows(...args)).rows.map(({ id }) => id),
    entity: (store, id, whole = []) => call('entity', { store, id, whole }),
  }
}

/** An app that shares its database, in this process, and a studio on it. */
export async function sharedStudio(t, args = [], options = library, fill = fillLibrary) {
  const path = join(folder(t), 'data')
  const db = await open(path, { share: true, ...options })
  t.teardown(() => db.close())
  fill(db)
  return { db, path, ...(await startStudio(t, path, args)) }
}

/** One such studio for a file's serial tests, since each is a process. The function that it returns resets the library. */
export function reusedStudio(ava, args) {
  const teardowns = []
  let started
  ava.after.always(async () => {
    for (const teardown of teardowns.reverse()) await teardown()
  })
  return async () => {
    started ??= sharedStudio({ teardown: (one) => teardowns.push(one) }, args)
    const { db } = await started
    db.remove(...library.entities.flatMap((entity) => db.store(entity).all()))
    fillLibrary(db)
    return started
  }
}

/** Waits until `read` gives a value, since the studio hears of a commit a moment after it. */
export async function becomes(t, read, expected) {
  for (let tries = 0; tries < 400 && !isDeepStrictEqual(await read(), expected); tries++) await setTimeout(50)
  t.deepEqual(await read(), expected)
}

/** The fields beside which a form would show a failure, each with its message. */
export async function issuesOf(t, promise) {
  const { issues } = await t.throwsAsync(promise)
  return Object.fromEntries(issues.map(({ path, message }) => [path, message]))
}
