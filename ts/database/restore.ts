import { checkOptions } from '../base/arguments.js'
import { addon } from '../native/addon.js'
import { fromNative } from '../native/errors.js'
import { toFolder } from '../native/paths.js'
import { type EncryptionKey, readKey } from './layout-and-key.js'

/** The options of `restore`. */
export interface RestoreOptions {
  /** The key of an encrypted backup, for checking every row. Without it, the check is that the files are as `backup` wrote them. */
  readonly encryptionKey?: EncryptionKey
}

/**
 * Replaces the closed database at `path` with a backup, wholly or not at all. The backup is checked first, and is
 * only read. The folder at `path` may be damaged, empty or missing.
 *
 * @example
 * await db.close()
 * await restore('./backups/monday', './data')
 */
export async function restore(backupPath: string | URL, path: string | URL, options?: RestoreOptions): Promise<void> {
  const key = readKey(checkOptions('restore', options, ['encryptionKey']).encryptionKey)
  const restoring = addon().restore(toFolder(backupPath), toFolder(path), JSON.stringify(key ?? null))
  await restoring.catch((error: unknown) => Promise.reject(fromNative(error)))
}
