// The way back for an earlier release that cannot open the data is a backup, so its error names one.

import { PulkaError } from '../../base/errors.js'
import type { Connection } from '../../native/connection.js'
import type { Catalog } from '../../operations/catalog.js'
import { backupsWithCatalogs } from '../backups/list.js'
import type { Settings } from '../options.js'
import { planMigration } from './plan.js'

function fits(catalog: Catalog, settings: Settings): boolean {
  try {
    planMigration(catalog, settings)
    return true
  } catch (error) {
    if (error instanceof PulkaError) return false
    throw error
  }
}

/** Adds the newest backup that the program could open to the refusal of a later release's data. Any other error stays as it is. */
export function namingFittingBackup(error: unknown, connection: Connection, settings: Settings): unknown {
  if (!(error instanceof PulkaError) || !error.isFromLaterRelease) return error
  const backup = backupsWithCatalogs(connection, settings.backups?.to).find(({ catalog }) => fits(catalog, settings))
  if (backup === undefined) return error
  const advice = `The newest backup that fits this release is "${backup.path}", from ${backup.at.toISOString()}`
  return new PulkaError(error.code, `${error.message}. ${advice}`, { ...error, backup: backup.path })
}
