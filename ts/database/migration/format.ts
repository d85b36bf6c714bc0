import { FORMAT } from '../../base/format.js'
import type { Connection, JobOptions } from '../../native/connection.js'

/** The format that the folder has now. */
export function formatOf({ native, id }: Connection): number {
  return native.format(id)
}

/** Brings the folder to the newest format, wholly or not at all. */
export async function upgradeFormat(
  connection: Connection,
  onProgress: JobOptions['onProgress'],
  signal?: AbortSignal,
): Promise<void> {
  if (formatOf(connection) === FORMAT) return
  await connection.job(connection.native.upgradeFormat, {
    onProgress: onProgress && ((rows) => rows.total > 0 && onProgress(rows)),
    signal,
  })
}

export function upgradeFormatSync(connection: Connection): void {
  if (formatOf(connection) < FORMAT) connection.native.upgradeFormatSync(connection.id)
}
