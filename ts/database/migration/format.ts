import type { Connection, JobOptions } from '../../native/connection.js'

/** The format that the folder has now. */
export function formatOf({ native, id }: Connection): 1 | 2 {
  return native.layout(id) === null ? 1 : 2
}

/** Brings the folder to the newest format, wholly or not at all. */
export async function upgradeFormat(connection: Connection, onProgress: JobOptions['onProgress']): Promise<void> {
  if (formatOf(connection) === 2) return
  await connection.job(connection.native.upgradeFormat, onProgress && ((rows) => rows.total > 0 && onProgress(rows)))
}

export function upgradeFormatSync(connection: Connection): void {
  if (formatOf(connection) === 1) connection.native.upgradeFormatSync(connection.id)
}
