import { sep } from 'node:path'
import { badArgument, checkCount, checkOptionalFunction, checkOptions } from '../../base/arguments.js'
import type { PulkaError } from '../../base/errors.js'
import { toFolder } from '../../native/paths.js'

/** The option `backups` of `open`. */
export interface BackupOptions {
  /** The folder for the backups, outside the database's own. It is made if need be, and nothing else in it is touched. */
  readonly to: string | URL
  /** How many milliseconds old the newest backup must be for another to be made. The default is a day. `Infinity` leaves only those before migrations. */
  readonly every?: number
  /** How many backups of each reason stay. The default is 7. */
  readonly keep?: number
  /** Called when a scheduled backup fails, which is tried again later. Without it, the failure is a process warning. */
  readonly onError?: (error: PulkaError) => void
}

export interface BackupSettings {
  readonly to: string
  readonly every: number
  readonly keep: number
  readonly onError: BackupOptions['onError']
}

const DAY_MS = 86_400_000

/** `database` is an absolute path. */
export function readBackups(given: BackupOptions, database: string | undefined): BackupSettings {
  const { every = DAY_MS, keep = 7, ...options } = checkOptions('backups', given, ['to', 'every', 'keep', 'onError'])
  if (!options.to) throw badArgument('backups.to', 'the path of a folder', options.to)
  if (typeof every !== 'number' || !(every > 0)) throw badArgument('backups.every', 'a number above 0', every)
  const to = toFolder(options.to)
  // The core refuses other spellings of such a path, at the first backup.
  if (database !== undefined && (to + sep).startsWith(database + sep)) {
    throw badArgument('backups.to', "outside the database's own folder", to)
  }
  return {
    to,
    every,
    keep: checkCount('backups.keep', keep, 1),
    onError: checkOptionalFunction('backups.onError', options.onError),
  }
}

/** `Request` in the core, as JSON, which has no `Infinity`. */
export function requestOf({ to, every, keep }: BackupSettings): string {
  const now = new Date(Date.now())
  return JSON.stringify({
    to,
    every: every === Infinity ? null : every,
    keep: Math.min(keep, Number.MAX_SAFE_INTEGER),
    now: now.getTime(),
    time: now.toISOString(),
  })
}
