import { badArgument } from '../../../base/arguments.js'
import { decode } from '../../../codecs/encode.js'
import { listen, type Port } from '../port.js'
import { type Envelope, type Reply, request, type WireError } from '../protocol.js'
import { untrusted } from './arguments.js'
import { Changes } from './changes.js'
import { Feeds } from './feeds.js'
import type { Grants } from './grants.js'
import { runRead } from './reads.js'
import { errorFor, report } from './replies.js'
import { Watchers } from './watchers.js'
import { runWrites } from './writes.js'

/** Answers the requests of one port, until either end or the database closes. It returns the function that ends it. */
export function startSession(grants: Grants, port: Port): () => void {
  const { db, internals } = grants
  let isOpen = true
  const post = (reply: Reply): void => {
    if (isOpen) port.postMessage(reply)
  }
  const send = (id: number, value: unknown): void => post({ id, value })
  const explain = (error: unknown): WireError => errorFor(grants, error)
  const fail = (id: number, error: unknown): void => post({ id, error: explain(error) })
  const outlet = { send, fail, explain }
  const [feeds, watchers, changes] = [new Feeds(grants, outlet), new Watchers(grants, outlet), new Changes(grants)]

  function answer({ id, body }: Envelope): unknown {
    const { type, value } = untrusted(() => decode(request, body))
    switch (type) {
      case 'hello':
        return send(id, grants.greeting())
      case 'read':
        return send(id, runRead(grants, value))
      case 'write':
        return send(id, runWrites(grants, value))
      case 'record':
        return send(id, changes.record(id, value))
      case 'undo':
      case 'redo':
        return send(id, changes.replay(value, type))
      case 'watch':
        return feeds.start(id, value)
      case 'events':
        return watchers.start(id, value)
      case 'hold':
        return feeds.hold(id)
      case 'readHeld':
        return send(id, feeds.readHeld(value.moment, value.read))
      case 'next':
        watchers.next(value)
        return feeds.next(value)
      case 'unwatch':
        watchers.stop(value)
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
      report(grants, badArgument('A message from a client', 'a request of pulka', message))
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
    watchers.stopAll()
    forget()
    port.close()
  }

  /** What was committed before this is still delivered. */
  function finish(): void {
    watchers.drain()
    stop()
  }

  listen(port, onMessage, stop)
  const forget = internals.connection.beforeClose(finish)
  return finish
}
