// How a tool that has none of the app's code gets to a database.
import { MessageChannel } from 'node:worker_threads'
import { PulkaError } from '../base/errors.js'
import { Channel } from '../bridge/client/channel.js'
import { startSession } from '../bridge/server/session.js'
import type { EncryptionKey } from '../database/conversion.js'
import { upgradeFormat } from '../database/migration/format.js'
import { openInItsFormat } from '../database/open.js'
import { jobsIn } from '../sharing/jobs/jobs.js'
import { Scope } from '../sharing/scope.js'
import { Reached, type Route } from './reached.js'

export interface ReachOptions {
  readonly encryptionKey?: EncryptionKey
  /** Without it, every write is `FORBIDDEN`, whatever the app grants. */
  readonly write?: boolean
  /** Never opens the folder, and so never keeps the app out of it. Where nobody shares it, it is `NOT_FOUND`. */
  readonly attachOnly?: boolean
  readonly salvage?: boolean
}

/** Opens a closed folder without changing its catalog or its format, or attaches to the app that shares it. */
export async function reach(folder: string, options: ReachOptions = {}): Promise<Reached> {
  if (options.attachOnly) throw new PulkaError('NOT_FOUND', 'Nobody shares this folder', { path: folder })
  const route = await opened(folder, options)
  try {
    return new Reached(route, await route.run('overview'))
  } catch (error) {
    route.channel.close()
    await route.close()
    throw error
  }
}

async function opened(folder: string, { encryptionKey, salvage, write = false }: ReachOptions): Promise<Route> {
  const db = await openInItsFormat(folder, { mustExist: true, salvage, encryptionKey })
  try {
    const scope = new Scope({ db, entities: [], granted: 'everything' }, write)
    const { port1, port2 } = new MessageChannel()
    startSession(scope.grants, port1)
    return {
      isShared: false,
      channel: new Channel(port2),
      run: jobsIn(scope),
      upgrade: (onProgress) => upgradeFormat(scope.grants.internals.connection, onProgress),
      close: () => db.close(),
    }
  } catch (error) {
    await db.close()
    throw error
  }
}
