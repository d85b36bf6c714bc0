import { addon } from '../native/addon.js'
import { fromNative } from '../native/errors.js'
import { toFolder } from '../native/paths.js'

/**
 * Replaces the closed database at `path` with a backup, wholly or not at all. The backup is checked first, and is
 * only read. The folder at `path` may be damaged, empty or missing.
 *
 * @example
 * await db.close()
 * await restore('./backups/monday', './data')
 */
export async function restore(backupPath: string | URL, path: string | URL): Promise<void> {
  const restoring = addon().restore(toFolder(backupPath), toFolder(path))
  await restoring.catch((error: unknown) => Promise.reject(fromNative(error)))
}
