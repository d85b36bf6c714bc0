import { checkCount, checkIterable, checkOptions } from '../../../base/arguments.js'
import { PulkaError } from '../../../base/errors.js'
import { quote } from '../../../base/values.js'
import { describe, sameShape } from '../../../codecs/shape/describe.js'
import { showKeyFields } from '../../../entity/key-fields.js'
import type { EntityClass } from '../../../entity/types.js'
import type { Port } from '../port.js'
import type { Greeting } from '../protocol.js'
import { PROTOCOL } from '../version.js'
import { Channel } from './channel.js'
import { Client } from './client.js'
import { Model } from './model.js'
import { Remote } from './remote.js'

/** The options of `connect`. */
export interface ConnectOptions {
  /** The classes that this renderer uses. One that the port does not serve is `FORBIDDEN` when it is used. */
  readonly entities: readonly EntityClass[]
  /** How many milliseconds to wait for the main process to serve the port. 30,000 by default. */
  readonly timeout?: number
}

/** A longer delay makes a timer fire at once. */
export const timerDelay = (ms: number): number => Math.min(Math.max(ms, 0), 2 ** 31 - 1)

/**
 * Connects to the database that the other end of a port serves.
 *
 * @example
 * declare const port: MessagePort
 * const client = await connect(port, { entities: [User, Note] })
 * const notes = await client.children(User.ref('ada@example.com'), Note)
 */
export async function connect(port: Port, options: ConnectOptions): Promise<Client> {
  const { entities, timeout = 30_000 } = checkOptions('connect', options, ['entities', 'timeout'])
  const model = new Model([...checkIterable('entities', entities as readonly EntityClass[])])
  const message = `Nothing answered on the port within ${checkCount('timeout', timeout)} ms. Call serve on its other end`
  return greet(new Channel(port), model, timeout, () => new PulkaError('IO', message))
}

/** Checks that the other end has the same classes, and gives the client. If that fails, it closes the channel. */
export async function greet(channel: Channel, model: Model, timeout: number, silence: () => Error): Promise<Client> {
  let timer: ReturnType<typeof setTimeout> | undefined
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(silence()), timerDelay(timeout))
  })
  try {
    checkGreeting(await Promise.race([channel.call<Greeting>(() => ({ type: 'hello', value: null })), late]), model)
    return new Client(new Remote(channel, model))
  } catch (error) {
    channel.close()
    throw error
  } finally {
    clearTimeout(timer)
  }
}

/** Entities cross as bytes, so a class that differs between the two processes would be misread. */
function checkGreeting({ protocol, stores }: Greeting, model: Model): void {
  if (protocol !== PROTOCOL) {
    throw new PulkaError('UNSUPPORTED_FORMAT', 'The two ends of the port have different versions of pulka')
  }
  for (const { name, key, schema } of model.definitions) {
    const served = stores.find((store) => store.name === name)
    if (
      served === undefined ||
      (showKeyFields(served.key) === showKeyFields(key) && sameShape(served.shape, describe(schema)))
    )
      continue
    const message = `The entity ${quote(name)} is declared differently here and where the database is open. Share one module`
    throw new PulkaError('SCHEMA_MISMATCH', message, { store: name })
  }
}
