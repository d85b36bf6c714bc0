// The backup that `open` makes before it rewrites or drops a store, or upgrades the format.
import { PulkaError } from '../../base/errors.js'
import type { Connection } from '../../native/connection.js'
import type { Settings } from '../options.js'
import { requestOf } from './options.js'

export async function backUpFirst(connection: Connection, { backups, onProgress, signal }: Settings): Promise<void> {
  if (backups === undefined) return
  try {
    await connection.job((db, job) => connection.native.backupBeforeMigration(db, job, requestOf(backups)), {
      onProgress: onProgress && ((rows) => rows.total > 0 && onProgress({ store: undefined, ...rows })),
      signal,
    })
  } catch (error) {
    throw error === signal?.reason ? error : explained(error)
  }
}

export function backUpFirstSync({ native, id }: Connection, { backups }: Settings): void {
  if (backups === undefined) return
  try {
    native.backupBeforeMigrationSync(id, requestOf(backups))
  } catch (error) {
    throw explained(error)
  }
}

function explained(error: unknown): unknown {
  if (!(error instanceof PulkaError)) return error
  const message = `The backup before the migration failed, so nothing was migrated. ${error.message}`
  return new PulkaError(error.code, message, { ...error })
}
