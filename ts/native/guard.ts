import { type Addon, addon } from './addon.js'
import { fromNative, type KeyReviver } from './errors.js'
import { noteWrite } from './wakeups.js'

/** The calls after which a read may give something else. */
const WRITES: ReadonlySet<string> = new Set<keyof Addon>([
  'save',
  'saveNext',
  'remove',
  'adopt',
  'link',
  'unlink',
  'commit',
  'rollBack',
  'dropTree',
  'treeSet',
  'treeClear',
  'treeSweep',
])

type Call = (...args: unknown[]) => unknown

/** By the number of an open database, which is the first argument of each call. */
export const revivers = new Map<unknown, KeyReviver>()

function guard(call: Call, writes: boolean): Call {
  return (db, a, b, c, d, e, f) => {
    if (writes) noteWrite()
    try {
      return call(db, a, b, c, d, e, f)
    } catch (thrown) {
      throw fromNative(thrown, revivers.get(db))
    }
  }
}

let guarded: Addon | undefined

/** The addon, throwing `PulkaError`s. All databases share it, so that compiled code stays valid for each. */
export function guardedAddon(): Addon {
  guarded ??= Object.fromEntries(
    Object.entries(addon()).map(([name, call]) => [name, guard(call, WRITES.has(name))]),
  ) as unknown as Addon
  return guarded
}
