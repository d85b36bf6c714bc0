import { PulkaError } from '../base/errors.js'
import { FORMAT } from '../base/format.js'
import { decodeKey } from '../codecs/encode.js'
import { schemaFromShape } from '../codecs/shape/describe.js'
import { keySchemaOf } from '../entity/key-fields.js'
import { definitionOf } from '../entity/lookup.js'
import { addon } from '../native/addon.js'
import { Connection } from '../native/connection.js'
import { fromNative, type KeyReviver } from '../native/errors.js'
import { namingNewestBackup } from '../native/newest-backup.js'
import { readCatalog } from '../operations/catalog.js'
import { watchSlowQueries } from '../operations/explaining.js'
import { structOf } from '../operations/query/fields.js'
import { Registry } from '../operations/registry.js'
import { Sweeper } from '../operations/sweeper.js'
import { backUpFirst, backUpFirstSync } from './backups/before-migration.js'
import { Database } from './database.js'
import { formatOf, upgradeFormat, upgradeFormatSync } from './migration/format.js'
import { migrate, migrateSync } from './migration/migrate.js'
import { warnOfTwoParents } from './open-warnings.js'
import { type OpenOptions, readSettings, type Settings } from './options.js'

export function openUnshared(settings: Settings): Promise<Database> {
  const { onProgress, signal } = settings
  return openThen(settings, async (connection) => {
    const backUp = (): Promise<void> => backUpFirst(connection, settings)
    if (formatOf(connection) < FORMAT) await backUp()
    await upgradeFormat(connection, onProgress && ((rows) => onProgress({ store: undefined, ...rows })), signal)
    await migrate(connection, settings, backUp)
  })
}

/** For pulka's own conversions. */
export async function open(path: string | URL, options: Omit<OpenOptions, 'share'>): Promise<Database> {
  return openUnshared(readSettings(path, options))
}

/** For tools that look at an app's data. It declares no entities, and leaves the format as it is. */
export async function openInItsFormat(
  path: string,
  options: Omit<OpenOptions, 'entities' | 'relations'>,
): Promise<Database> {
  return openThen(readSettings(path, options), async () => {})
}

async function openThen(settings: Settings, prepare: (connection: Connection) => Promise<void>): Promise<Database> {
  settings.signal?.throwIfAborted()
  const opening = addon().open(settings.native)
  const connection = connect(
    await opening.catch((error: unknown) => Promise.reject(refusal(error, settings))),
    settings,
  )
  try {
    settings.signal?.throwIfAborted()
    await prepare(connection)
    const [db, sweeper] = finish(connection, settings)
    await sweeper?.sweep()
    await startBackups(connection, settings)
    return db
  } catch (error) {
    await connection.close().catch(() => {})
    throw withBackup(error, settings)
  }
}

export function openUnsharedSync(settings: Settings): Database {
  settings.signal?.throwIfAborted()
  const native = addon()
  let connection: Connection
  try {
    connection = connect(native.openSync(settings.native), settings)
  } catch (error) {
    throw refusal(error, settings)
  }
  try {
    const backUp = (): void => backUpFirstSync(connection, settings)
    if (formatOf(connection) < FORMAT) backUp()
    upgradeFormatSync(connection)
    migrateSync(connection, settings, backUp)
    const [db, sweeper] = finish(connection, settings)
    sweeper?.sweepSync()
    startBackups(connection, settings).catch(process.emitWarning)
    return db
  } catch (error) {
    closeQuietly(connection)
    throw withBackup(error, settings)
  }
}

async function startBackups(connection: Connection, { backups }: Settings): Promise<void> {
  if (backups === undefined) return
  const { scheduleBackups } = await import('./backups/schedule.js')
  scheduleBackups(connection, backups)
}

function withBackup<T>(error: T, { path, backups }: Settings): T | PulkaError {
  return path === undefined ? error : namingNewestBackup(error, path, backups?.to)
}

function refusal(thrown: unknown, settings: Settings): PulkaError {
  const error = fromNative(thrown)
  if (error.code !== 'LOCKED') return withBackup(error, settings)
  const advice = 'To use it from here too, open it there with `share: true`, and call `attach` here'
  return new PulkaError('LOCKED', `${error.message}. ${advice}`, { ...error })
}

function connect(id: number, settings: Settings): Connection {
  const connection = new Connection(id)
  connection.reviveKey = keyReviver(connection, settings)
  if (settings.temporary) deleteAtExit(connection)
  return connection
}

function finish(connection: Connection, settings: Settings): [Database, Sweeper | undefined] {
  const catalog = readCatalog(connection)
  const registry = new Registry(connection, catalog, settings.entities)
  const db = new Database(connection, registry)
  if (settings.onSlowQuery) watchSlowQueries(connection, settings.onSlowQuery, settings.slowQueryMs)
  warnOfTwoParents(db.path, catalog.relations, settings.entities)
  const expiring = settings.entities
    .map((entity) => registry.bind(entity))
    .filter((it) => it.definition.expiresAt !== undefined)
  return [db, expiring.length > 0 ? new Sweeper(expiring) : undefined]
}

/** A cascade can reach stores that this program does not know, whose keys only the catalog describes. */
function keyReviver(connection: Connection, settings: Settings): KeyReviver {
  const schemas = new Map(settings.entities.map(definitionOf).map(({ name, keySchema }) => [name, keySchema]))
  return (name, key) => {
    try {
      const stored = schemas.has(name) ? [] : readCatalog(connection).stores.filter((store) => store.name === name)
      for (const { shape, key } of stored)
        schemas.set(name, keySchemaOf(key, Object.fromEntries(structOf(schemaFromShape(shape))!)))
      return decodeKey(schemas.get(name)!, key)
    } catch {
      // A damaged key is reported as its bytes.
      return key
    }
  }
}

/**
 * Ignores a failure to close: the caller has a better error to report, or the process is exiting. The journal keeps
 * every write.
 */
export function closeQuietly(connection: Connection): void {
  try {
    connection.closeSync()
  } catch {}
}

const temporaries = new Set<Connection>()

/** `process.exit()` skips the addon's own clean-up, which would leave the folder behind. */
function deleteAtExit(connection: Connection): void {
  if (temporaries.size === 0) process.once('exit', closeTemporaries)
  temporaries.add(connection)
  connection.beforeClose(() => {
    temporaries.delete(connection)
    if (temporaries.size === 0) process.off('exit', closeTemporaries)
  })
}

function closeTemporaries(): void {
  for (const connection of temporaries) closeQuietly(connection)
}
