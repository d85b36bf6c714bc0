import { checkOptions } from '../base/arguments.js'
import { orReason, stoppedBy } from '../base/signal.js'
import { checkSignal } from '../interfaces/listeners.js'
import { addon } from '../native/addon.js'
import { fromNative } from '../native/errors.js'
import { toFolder } from '../native/paths.js'
import { type EncryptionKey, readKey } from './layout-and-key.js'

/** The options of `restore`. */
export interface RestoreOptions {
  /** The key of an encrypted backup, for checking every row. Without it, the check is that the files are as `backup` wrote them. */
  readonly encryptionKey?: EncryptionKey
  /** Stops the restore, which then rejects with the signal's reason and has changed nothing. */
  readonly signal?: AbortSignal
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
  const { encryptionKey, signal } = checkOptions('restore', options, ['encryptionKey', 'signal'])
  checkSignal(signal)
  const [from, to, key] = [toFolder(backupPath), toFolder(path), JSON.stringify(readKey(encryptionKey) ?? null)]
  signal?.throwIfAborted()
  const job = addon().restoreNew()
  const restoring = stoppedBy(signal, () => addon().restoreStop(job), addon().restore(job, from, to, key))
  await restoring.catch((error: unknown) => Promise.reject(orReason(fromNative(error), signal)))
}
