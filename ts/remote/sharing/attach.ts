import { checkCount, checkIterable, checkOptions } from '../../base/arguments.js'
import { type EncryptionKey, readKey } from '../../database/layout-and-key.js'
import type { EntityClass } from '../../entity/types.js'
import { toPath } from '../../native/paths.js'
import type { Client } from '../bridge/client/client.js'

/** The options of `attach`. */
export interface AttachOptions {
  /** The classes that this process uses. One that is not shared is `FORBIDDEN` when it is used. */
  readonly entities?: readonly EntityClass[]
  /** The key of an encrypted database. Without it, the error is `WRONG_KEY`. */
  readonly encryptionKey?: EncryptionKey
  /** How many milliseconds to wait for a process that shares the folder but does not answer. 30,000 by default. */
  readonly timeout?: number
}

/**
 * Connects to the process that has opened a folder with `share`. Where there is none, it rejects with `NOT_FOUND`.
 *
 * @example
 * using client = await attach('./data', { entities: [User] })
 * console.log(await client.store(User).count())
 */
export async function attach(path: string | URL, options?: AttachOptions): Promise<Client> {
  const known = ['entities', 'encryptionKey', 'timeout'] as const
  const { entities = [], encryptionKey, timeout = 30_000 } = checkOptions('attach', options, known)
  const classes = [...checkIterable('entities', entities)]
  const visit = { key: readKey(encryptionKey), timeout: checkCount('timeout', timeout), role: 'program' as const }
  const folder = toPath(path)
  const { attachClient } = await import('./guest.js')
  return attachClient(folder, classes, visit)
}
