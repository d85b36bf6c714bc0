// How a tool that has none of the app's code gets to a database.
import { MessageChannel } from 'node:worker_threads'
import { type ErrorCode, PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { Database } from '../../database/database.js'
import { type EncryptionKey, readKey } from '../../database/layout-and-key.js'
import { migrate } from '../../database/migration/migrate.js'
import { openInItsFormat } from '../../database/open.js'
import { readSettings } from '../../database/options.js'
import { toPath } from '../../native/paths.js'
import { Channel } from '../bridge/client/channel.js'
import { startSession } from '../bridge/server/session.js'
import { visitOwner } from '../sharing/guest.js'
import { jobsIn } from '../sharing/jobs/jobs.js'
import { Scope } from '../sharing/scope.js'
import type { Role } from '../socket/handshake.js'
import { Reached, type Route } from './reached.js'

const TIMEOUT_MS = 15_000

export interface ReachOptions {
  readonly encryptionKey?: EncryptionKey
  /** Without it, every write is `FORBIDDEN`, whatever the app grants. */
  readonly write?: boolean
  /** Never opens the folder, and so never keeps the app out of it. Where nobody shares it, it is `NOT_FOUND`. */
  readonly attachOnly?: boolean
  /** Never attaches. Where an app has the database open, it is `LOCKED`, with this advice. */
  readonly needsClosed?: string
  readonly salvage?: boolean
}

/** Opens a closed folder without changing its schema or its format, or attaches to the app that shares it. */
export async function reach(folder: string, options: ReachOptions = {}): Promise<Reached> {
  const route = await routeTo(toPath(folder), options)
  try {
    return new Reached(route, await route.run('overview'))
  } catch (error) {
    route.channel.close()
    await route.db?.close()
    throw error
  }
}

async function routeTo(folder: string, options: ReachOptions): Promise<Route> {
  if (options.attachOnly) return attached(folder, options)
  try {
    return await opened(folder, options)
  } catch (error) {
    if (!hasCode(error, 'LOCKED')) throw error
  }
  if (options.needsClosed) throw locked(folder, options.needsClosed)
  try {
    return await attached(folder, options)
  } catch (error) {
    if (!hasCode(error, 'NOT_FOUND')) throw error
    throw locked(folder, 'Quit it, or have your app open the database with `share: true`, and this works while it runs')
  }
}

export function locked(path: string, advice: string): PulkaError {
  return new PulkaError('LOCKED', `${quote(path)} is open in another process. ${advice}`, { path })
}

const roleOf = (write: boolean): Role => (write ? 'tool' : 'reader')

const hasCode = (error: unknown, code: ErrorCode): boolean => error instanceof PulkaError && error.code === code

async function attached(folder: string, { encryptionKey, write = false }: ReachOptions): Promise<Route> {
  const { channel, run } = await visitOwner(folder, {
    key: readKey(encryptionKey),
    timeout: TIMEOUT_MS,
    role: roleOf(write),
  })
  return { channel, run, db: undefined }
}

/**
 * Rebuilds the indexes that another release made with other rules for collation or words, since they would give wrong
 * answers here and fail `verify`. That release rebuilds them again when it next opens the folder. If damage or a full disk
 * stops the rebuild, the tool still gets at the data.
 */
async function rebuildOutdatedIndexes(db: Database): Promise<void> {
  try {
    await migrate(Database.internals(db).connection, readSettings(db.path, {}))
  } catch (error) {
    if (!hasCode(error, 'CORRUPT') && !hasCode(error, 'IO')) throw error
  }
}

async function opened(folder: string, { encryptionKey, salvage, write = false }: ReachOptions): Promise<Route> {
  const db = await openInItsFormat(folder, { mustExist: true, salvage, encryptionKey })
  try {
    await rebuildOutdatedIndexes(db)
    const scope = new Scope({ db, entities: [], granted: 'everything' }, roleOf(write))
    const { port1, port2 } = new MessageChannel()
    startSession(scope.grants, port1)
    return { channel: new Channel(port2), run: jobsIn(scope), db }
  } catch (error) {
    await db.close()
    throw error
  }
}
