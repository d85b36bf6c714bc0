import { type Addon, addon } from './addon.js'
import { fromNative, type KeyReviver } from './errors.js'
import { namingNewestBackup } from './newest-backup.js'
import { noteWrite } from './wakeups.js'

/** All the addon's functions side by side, with those of its namespace `writes`. */
export type GuardedAddon = Omit<Addon, 'writes'> & Addon['writes']

type Call = (...args: unknown[]) => unknown

/** How to decode the keys in an error, by the number of the open database. That is the first argument of a call. */
export const revivers = new Map<unknown, KeyReviver>()

let onCall: ((db: unknown) => void) | undefined

/** Runs `body`, and gives `notice` the first argument of each call that it is about to make. */
export function noticingCalls(notice: (db: unknown) => void, body: () => void): void {
  const outer = onCall
  onCall = notice
  try {
    body()
  } finally {
    onCall = outer
  }
}

let refusals = 0

/** Changes whenever a call has met an import, in a transaction that must not wait for one. */
export function refusalCount(): number {
  return refusals
}

function guard(call: Call, isWrite: boolean): Call {
  const guardedCall: Call = (db, ...rest) => {
    if (isWrite) noteWrite()
    onCall?.(db)
    try {
      return call(db, ...rest)
    } catch (thrown) {
      const error = fromNative(thrown, revivers.get(db))
      // It has met an import, changed nothing, and waited until that ended.
      if (error.again === true) return guardedCall(db, ...rest)
      if (error.refused === true) refusals++
      throw typeof db === 'number' ? namingNewestBackup(error, db) : error
    }
  }
  return guardedCall
}

function guardAll(calls: object, areWrites: boolean): [string, Call][] {
  return Object.entries(calls).map(([name, call]) => [name, guard(call, areWrites)])
}

let guarded: GuardedAddon | undefined

/**
 * The addon, throwing `PulkaError`s and noting each write for this thread's scans and watchers. All databases share
 * one, so that the engine's optimised code stays valid for each.
 */
export function guardedAddon(): GuardedAddon {
  if (guarded === undefined) {
    const { writes, ...others } = addon()
    guarded = Object.fromEntries([...guardAll(others, false), ...guardAll(writes, true)]) as unknown as GuardedAddon
  }
  return guarded
}
