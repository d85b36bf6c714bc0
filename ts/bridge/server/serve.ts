import { badArgument, checkOptionalFunction, checkOptions } from '../../base/arguments.js'
import type { Database } from '../../database/database.js'
import type { EntityClass } from '../../entity/types.js'
import { decode } from '../../schema/encode.js'
import { listen, type Port } from '../port.js'
import { type Envelope, type Reply, request, type WireError } from '../protocol.js'
import { untrusted } from './arguments.js'
import { Changes } from './changes.js'
import { Feeds } from './feeds.js'
import { Grants } from './grants.js'
import { runRead } from './reads.js'
import { errorFor } from './replies.js'
import { runWrites } from './writes.js'

/** What a port may do. A store that is in neither list does not exist for it. */
export interface ServeOptions {
  /** The stores that it may read. */
  readonly read?: readonly EntityClass[]
  /** The stores that it may read and change. */
  readonly write?: readonly EntityClass[]
  /** Gets each failure whose details the renderer is not told. */
  readonly onError?: (error: unknown) => void
}

/**
 * Serves some stores over a port, until either end or the database closes. It returns the function
 * that ends it.
 *
 * @example
 * const { port1, port2 } = new MessageChannel()
 * const stop = serve(db, port1, { read: [User], write: [Note, Tag] })
 */
export function serve(db: Database, port: Port, options: ServeOptions): () => void {
  const { read = [], write = [], onError } = checkOptions('serve', options, ['read', 'write', 'onError'])
  checkOptionalFunction('onError', onError)
  // Through the instance, since importing the class would load Node's modules into the renderer.
  const internals = (db?.constructor as typeof Database | undefined)?.internals?.(db)
  if (internals === undefined) throw badArgument('The first argument of serve', 'an open database', db)
  const { connection, registry } = internals
  connection.assertOpen()
  const grants = new Grants(db, registry, read, write)

  let isOpen = true
  const post = (reply: Reply): void => {
    if (isOpen) port.postMessage(reply)
  }
  const send = (id: number, value: unknown): void => post({ id, value })
  // In a microtask, so that the renderer gets its answer even if `onError` throws.
  const report = (error: unknown): void => queueMicrotask(() => onError?.(error))
  const explain = (error: unknown): WireError => errorFor(grants, error, report)
  const fail = (id: number, error: unknown): void => post({ id, error: explain(error) })
  const [feeds, changes] = [new Feeds(grants, internals, { send, fail, explain }), new Changes(grants, internals)]

  function answer({ id, body }: Envelope): unknown {
    const { type, value } = untrusted(() => decode(request, body))
    switch (type) {
      case 'hello':
        return send(id, grants.greeting())
      case 'read':
        return send(id, runRead(grants, value))
      case 'write':
        return send(id, runWrites(grants, connection, value))
      case 'record':
        return send(id, changes.record(id, value))
      case 'undo':
      case 'redo':
        return send(id, changes.replay(value, type))
      case 'watch':
        return feeds.start(id, value)
      case 'hold':
        return feeds.hold(id)
      case 'readHeld':
        return send(id, feeds.readHeld(value.moment, value.read))
      case 'next':
        return feeds.next(value)
      case 'unwatch':
        return feeds.stop(value)
      case 'flush':
        return db.flush().then(
          () => send(id, undefined),
          (error) => fail(id, error),
        )
      case 'close':
        return stop()
    }
  }

  function onMessage(message: unknown): void {
    if (!isOpen) return
    const envelope: Envelope = Object(message)
    if (!Number.isSafeInteger(envelope.id)) {
      report(badArgument('A message from a renderer', 'a request of pulka', message))
      return
    }
    try {
      answer(envelope)
    } catch (error) {
      fail(envelope.id, error)
    }
  }

  function stop(): void {
    if (!isOpen) return
    // A page outside Electron gets no event when the port closes.
    post({ closed: true })
    isOpen = false
    feeds.stopAll()
    forget()
    port.close()
  }

  listen(port, onMessage, stop)
  const forget = connection.beforeClose(stop)
  return stop
}
