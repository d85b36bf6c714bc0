import { checkCount, checkIterable, checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { showKeyFields } from '../../entity/key-fields.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import { describe, sameShape } from '../../schema/shape/describe.js'
import type { Port } from '../port.js'
import { type Greeting, PROTOCOL } from '../protocol.js'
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
const LONGEST_TIMER = 2 ** 31 - 1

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
  const classes = [...checkIterable('entities', entities as readonly EntityClass[])]
  const delay = Math.min(checkCount('timeout', timeout), LONGEST_TIMER)
  const model = new Model(classes)
  const channel = new Channel(port)
  let timer: ReturnType<typeof setTimeout> | undefined
  const silence = new Promise<never>((_, reject) => {
    const message = `Nothing answered on the port within ${timeout} ms. Call serve on its other end`
    timer = setTimeout(() => reject(new PulkaError('IO', message)), delay)
  })
  try {
    checkGreeting(
      await Promise.race([channel.call<Greeting>(() => ({ type: 'hello', value: null })), silence]),
      classes,
    )
    return new Client(new Remote(channel, model))
  } catch (error) {
    channel.close()
    throw error
  } finally {
    clearTimeout(timer)
  }
}

/** Entities cross as bytes, so a class that differs between the two processes would be misread. */
function checkGreeting({ protocol, stores }: Greeting, entities: readonly EntityClass[]): void {
  if (protocol !== PROTOCOL) {
    throw new PulkaError('UNSUPPORTED_FORMAT', 'The main process and this renderer have different versions of pulka')
  }
  for (const { name, key, schema } of entities.map(definitionOf)) {
    const served = stores.find((store) => store.name === name)
    if (
      served === undefined ||
      (showKeyFields(served.key) === showKeyFields(key) && sameShape(served.shape, describe(schema)))
    )
      continue
    const message = `The entity ${quote(name)} is declared differently here and in the main process. Share one module`
    throw new PulkaError('SCHEMA_MISMATCH', message, { store: name })
  }
}
