// The public `open`: that of the layer below, and then sharing.
import { Database } from '../../database/database.js'
import { closeQuietly, openUnshared, openUnsharedSync } from '../../database/open.js'
import { type OpenOptions, readSettings, type Settings } from '../../database/options.js'
import { share } from './share.js'

type Place = string | URL | OpenOptions | undefined

/**
 * Opens the database in a folder, creating it if need be, and migrates it to the given entities.
 *
 * @example
 * const db = await open('./data', { entities: [User, Note], relations: [children(User, Note, { onDelete: 'cascade' })] })
 * const scratch = await open({ temporary: true, entities: [User] })
 */
export function open(path: string | URL, options?: OpenOptions): Promise<Database>
/** Opens an empty database in a temporary folder, which is deleted when the database closes. */
export function open(options: OpenOptions & { temporary: true }): Promise<Database>
export async function open(place: Place, options?: OpenOptions): Promise<Database> {
  const settings = settingsOf(place, options)
  const db = await openUnshared(settings)
  try {
    if (settings.share) await share({ db, entities: settings.entities, granted: settings.share })
    return db
  } catch (error) {
    await db.close().catch(() => {})
    throw error
  }
}

/**
 * As {@link open}, but it blocks the thread until the database is ready.
 *
 * @example
 * const db = openSync('./data', { entities: [User] })
 */
export function openSync(path: string | URL, options?: OpenOptions): Database
/** Opens an empty database in a temporary folder, and blocks the thread until it is ready. */
export function openSync(options: OpenOptions & { temporary: true }): Database
export function openSync(place: Place, options?: OpenOptions): Database {
  const settings = settingsOf(place, options)
  const db = openUnsharedSync(settings)
  try {
    if (settings.share) share({ db, entities: settings.entities, granted: settings.share }).catch(process.emitWarning)
    return db
  } catch (error) {
    closeQuietly(Database.internals(db).connection)
    throw error
  }
}

function settingsOf(place: Place, options: OpenOptions | undefined): Settings {
  const isOptions = typeof place === 'object' && place !== null && !('href' in place) && options === undefined
  return isOptions ? readSettings(undefined, place) : readSettings((place ?? undefined) as string | undefined, options)
}
