// All that `open` may have to change in a database: first its format, and then its stores.

import { FORMAT } from '../../base/format.js'
import type { Connection } from '../../native/connection.js'
import type { Settings } from '../options.js'
import { formatOf, upgradeFormat, upgradeFormatSync } from './format.js'
import { migrate, migrateSync } from './migrate.js'

/**
 * `beforeChanging` is awaited once, before the format is upgraded or a store is rewritten or dropped, and with no lock
 * held. New stores, indexes and relations do not call it. If it fails, nothing has changed.
 */
export async function bringUpToDate(
  connection: Connection,
  settings: Settings,
  beforeChanging?: () => Promise<void>,
): Promise<void> {
  const { onProgress, signal } = settings
  const isOldFormat = formatOf(connection) < FORMAT
  if (isOldFormat) await beforeChanging?.()
  await upgradeFormat(connection, onProgress && ((rows) => onProgress({ store: undefined, ...rows })), signal)
  await migrate(connection, settings, isOldFormat ? undefined : beforeChanging)
}

export function bringUpToDateSync(connection: Connection, settings: Settings, beforeChanging?: () => void): void {
  const isOldFormat = formatOf(connection) < FORMAT
  if (isOldFormat) beforeChanging?.()
  upgradeFormatSync(connection)
  migrateSync(connection, settings, isOldFormat ? undefined : beforeChanging)
}
