import { mock } from 'node:test'
import { open, t as s } from 'pulka'
import { folder } from '../support/database.js'

export const counts = { key: s.string, value: s.u32 }

export const bytes = (...values) => Uint8Array.from(values)
export const hex = (key) => Buffer.from(key).toString('hex')
export const upTo = (length) => Array.from({ length }, (_, at) => at)
export const keysOf = (entries) => Array.from(entries, ([key]) => key)

/** A database that can be closed and opened again, so that its rows are in sled and no cache holds them. */
export async function reopenable(t, options) {
  const path = folder(t)
  const held = {
    db: await open(path, options),
    async reopen(next = options) {
      await held.db.close()
      held.db = await open(path, next)
      return held.db
    },
  }
  t.teardown(() => held.db.close())
  return held
}

/** Takes over `Date` and `setInterval` until the test ends. The test must be serial. */
export function clockAt(t, now) {
  mock.timers.enable({ apis: ['Date', 'setInterval'], now })
  t.teardown(() => mock.timers.reset())
  return mock.timers
}
