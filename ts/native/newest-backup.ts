// The cure for `CORRUPT` is a backup, so that error names the newest.
import { PulkaError } from '../base/errors.js'
import { addon } from './addon.js'

/**
 * The sentence that names a database's newest backup, and its path. `database` is a folder, or the number of an open
 * database. Without `to`, the backups are sought where the last ones went.
 */
export function newestBackup(database: string | number, to?: string): { path: string; sentence: string } | undefined {
  try {
    const folder = typeof database === 'string' ? database : addon().folder(database)
    const newest: { path: string; at: number } | null = JSON.parse(addon().newestBackup(folder, to))
    if (newest === null) return undefined
    const { path, at } = newest
    return { path, sentence: `The newest backup is "${path}", from ${new Date(at).toISOString()}.` }
  } catch {
    // The damage matters more than a folder of backups that cannot be read.
    return undefined
  }
}

/** Adds that sentence and the fact `backup` to a `CORRUPT`. Any other error stays as it is. */
export function namingNewestBackup<T>(error: T, database: string | number, to?: string): T | PulkaError {
  if (!(error instanceof PulkaError) || error.code !== 'CORRUPT' || error.backup !== undefined) return error
  const newest = newestBackup(database, to)
  if (newest === undefined) return error
  const message = `${error.message.replace(/\.$/, '')}. ${newest.sentence}`
  return new PulkaError('CORRUPT', message, { ...error, cause: error.cause, backup: newest.path })
}
