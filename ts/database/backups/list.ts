import { addon } from '../../native/addon.js'
import type { Connection } from '../../native/connection.js'
import { fromNative } from '../../native/errors.js'
import { toFolder } from '../../native/paths.js'
import type { Catalog } from '../../operations/catalog.js'

/** A backup that the option `backups` has made. */
export interface Backup {
  /** Its folder, which `restore` takes. */
  readonly path: string
  /** When it was begun, by the clock of that time. */
  readonly at: Date
  /** `'migration'` if it is from just before `open` rewrote or dropped a store, or upgraded the format. */
  readonly reason: 'scheduled' | 'migration'
}

/** `Listed` in the core. */
interface Listed extends Omit<Backup, 'at'> {
  readonly at: number
  readonly database: string
  readonly catalog?: string
}

function toBackup({ path, at, reason }: Listed): Backup {
  return { path, at: new Date(at), reason }
}

/**
 * The backups that the option `backups` has made in a folder, newest first. It needs no key, and a missing folder has
 * none. Given a database's own folder, it lists that database's backups.
 *
 * @example
 * const [newest] = await listBackups('./backups')
 * if (newest) await restore(newest.path, './data')
 */
export async function listBackups(folder: string | URL): Promise<Backup[]> {
  return (await listWithDatabases(toFolder(folder))).map(({ database: _, ...backup }) => backup)
}

/** The same, each with the path that its database had. */
export async function listWithDatabases(folder: string): Promise<(Backup & { readonly database: string })[]> {
  const listing = addon().listBackups(folder)
  const listed: Listed[] = JSON.parse(await listing.catch((error: unknown) => Promise.reject(fromNative(error))))
  return listed.map((one) => ({ ...toBackup(one), database: one.database }))
}

/**
 * The backups of an open database whose catalogs it can read, newest first. Without `to`, they are sought where the
 * last ones went. It serves the advice in an error, so a folder that cannot be read has none.
 */
export function backupsWithCatalogs(
  { native, id }: Connection,
  to: string | undefined,
): (Backup & { readonly catalog: Catalog })[] {
  try {
    const listed: Listed[] = JSON.parse(native.backupsWithCatalogs(id, to))
    return listed.flatMap((one) => (one.catalog ? [{ ...toBackup(one), catalog: JSON.parse(one.catalog) }] : []))
  } catch {
    return []
  }
}
