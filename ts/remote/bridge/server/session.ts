import { badArgument } from '../../../base/arguments.js'
import { decode } from '../../../codecs/encode.js'
import { resultOf } from '../../../interfaces/live.js'
import type { Lane } from '../../../operations/lanes/lane.js'
import type { Searches } from '../../../operations/lanes/searches.js'
import type { ClientWriter } from '../../../operations/lanes/writer.js'
import { listen, type Port } from '../port.js'
import { type Envelope, isWrite, type Read, type Reply, type Request, request, type WireError } from '../protocol.js'
import { untrusted } from './arguments.js'
import { Changes } from './changes.js'
import { Feeds } from './feeds.js'
import { exceeded, type Grants } from './grants.js'
import { type Flow, FULL, Line } from './line.js'
import { startRead } from './reads.js'
import { errorFor, type Outlet, report } from './replies.js'
import { Watchers } from './watchers.js'
import { runWrites } from './writes.js'

/** How many of a client's `async()` queries may be in the pool. A further one makes the requests behind it wait. */
const MAX_ASIDE = 256

/** What the requests behind this one have to wait for, if anything. */
type Wait = Promise<unknown> | undefined

/** Answers the requests of one port, until either end or the database closes. It returns the function that ends it. */
export function startSession(grants: Grants, port: Port, flow?: Flow): () => void {
  const session = new Session(grants, port, flow)
  return () => session.finish()
}

class Session implements Outlet {
  readonly #grants: Grants
  readonly #port: Port
  readonly #lane: Lane
  readonly #line: Line
  readonly #writer: ClientWriter
  readonly #feeds: Feeds
  readonly #watchers: Watchers
  readonly #changes: Changes
  readonly #reading = new AbortController()
  /** What cancels each `readAside` that has no reply yet. */
  readonly #cancellers = new Map<number, AbortController>()
  readonly #forgetClose: () => void
  #asideCount = 0
  #isOpen = true

  constructor(grants: Grants, port: Port, flow: Flow | undefined) {
    this.#grants = grants
    this.#port = port
    this.#lane = grants.internals.lane(() => this.#line.advance())
    this.#lane.keepsAlive = flow === undefined
    this.#line = new Line(this.#lane, flow)
    this.#writer = grants.internals.writer(this.#lane)
    this.#feeds = new Feeds(grants, this, this.#lane)
    this.#watchers = new Watchers(grants, this)
    this.#changes = new Changes(grants)
    listen(
      port,
      (message) => this.#receive(message),
      () => this.#onClientGone(),
    )
    this.#forgetClose = grants.internals.connection.beforeClose(() => this.finish())
  }

  send(id: number, value: unknown): undefined {
    this.#post({ id, value })
  }

  fail(id: number, error: unknown): undefined {
    if (this.#isOpen) this.#post({ id, error: this.explain(error) })
  }

  explain(error: unknown): WireError {
    return errorFor(this.#grants, error)
  }

  #post(reply: Reply): void {
    if (this.#isOpen) this.#port.postMessage(reply)
  }

  #receive(message: unknown): void {
    if (!this.#isOpen) return
    const { id, body }: Envelope = Object(message)
    if (!Number.isSafeInteger(id)) {
      report(this.#grants, badArgument('A message from a client', 'a request of pulka', message))
      return
    }
    try {
      const decoded = untrusted(() => decode(request, body))
      this.#admit(id, decoded, body.length)
    } catch (error) {
      this.fail(id, error)
    }
  }

  /** Puts a request in line, unless it is about one that was made earlier. */
  #admit(id: number, decoded: Request, bytes: number): void {
    const { type, value } = decoded
    if (type === 'close') return void this.#onClientGone()
    if (type === 'cancel') return void this.#cancel(value)
    // A live result goes on while a call waits.
    if (type === 'next' && this.#line.isBlocked) return void this.#answer(id, decoded)
    if (type === 'readAside') {
      this.#cancel(id)
      this.#cancellers.set(id, new AbortController())
    }
    const run = (): Wait => {
      try {
        return this.#answer(id, decoded)
      } catch (error) {
        return this.fail(id, error)
      }
    }
    if (this.#line.add({ bytes, isWrite: isWrite(decoded), run })) return
    if (type === 'next' || type === 'unwatch') return void run()
    this.#cancel(id)
    throw exceeded(FULL.requests, `calls waiting, of ${FULL.bytes} bytes in all`)
  }

  #answer(id: number, { type, value }: Request): Wait {
    const grants = this.#grants
    switch (type) {
      case 'hello':
        return this.send(id, grants.greeting())
      case 'read':
        return this.#reply(id, this.#read(value))
      case 'readAside':
        return this.#readAside(id, value)
      case 'readHeld':
        return this.#reply(
          id,
          this.#feeds.within(value.moment, () => this.#read(value.read)),
        )
      case 'write':
        return this.#write(id, (searches) => runWrites(grants, value, searches))
      case 'record':
        return this.#write(id, (searches) => this.#changes.record(id, value, searches))
      case 'undo':
      case 'redo':
        return this.#write(id, () => this.#changes.replay(value.change, type, value.merge))
      case 'watch':
        return void this.#feeds.start(id, value)
      case 'events':
        return void this.#watchers.start(id, value)
      case 'hold':
        return void this.#feeds.hold(id)
      case 'next':
        this.#watchers.next(value)
        return void this.#feeds.next(value)
      case 'unwatch':
        this.#watchers.stop(value)
        return void this.#feeds.stop(value)
      case 'flush':
        // Later calls need not wait for the disk. The news of live results arrive before the reply.
        return void this.#reply(
          id,
          Promise.all([grants.db.flush(), this.#feeds.catchUp()]).then(() => {}),
        )
    }
  }

  /** Sends a result, or the outcome of a promise. After `signal` has aborted, nobody waits for that. */
  #reply(id: number, result: unknown, signal?: AbortSignal): Wait {
    if (!(result instanceof Promise)) return this.send(id, result)
    return result.then((value) => this.send(id, value)).catch((error) => signal?.aborted || this.fail(id, error))
  }

  #read(read: Read, signal = this.#reading.signal): unknown {
    return startRead(this.#grants, read, this.#lane, signal)
  }

  /** The reply is sent without delay, so that no close can come between a commit and its reply. */
  #write(id: number, body: (searches: Searches) => unknown): Wait {
    return this.#writer.write(body, (ending) => {
      try {
        this.send(id, resultOf(ending))
      } catch (error) {
        if (this.#isOpen) this.fail(id, error)
        else report(this.#grants, error)
      }
    })
  }

  #readAside(id: number, read: Read): Wait {
    const signal = this.#cancellers.get(id)?.signal
    if (signal === undefined) return undefined
    let replied: Wait
    try {
      replied = this.#reply(id, this.#read(read, signal), signal)
    } finally {
      if (replied === undefined) this.#cancellers.delete(id)
    }
    if (replied === undefined) return undefined
    const ended = replied.then(() => {
      this.#asideCount--
      this.#cancellers.delete(id)
    })
    return ++this.#asideCount > MAX_ASIDE ? ended : undefined
  }

  #cancel(id: number): void {
    this.#cancellers.get(id)?.abort()
    this.#cancellers.delete(id)
  }

  /** The client's reads are dropped. The writes that have arrived are still made, in their order. */
  #onClientGone(): void {
    if (!this.#isOpen) return
    this.#disconnect()
    this.#line.keepOnlyWrites()
    this.#line.add({ bytes: 0, isWrite: true, run: () => void this.#forgetClose() })
    this.#line.advance()
  }

  /** Makes and answers the writes that have arrived, unless they have to wait for the writer. What was committed by then is still delivered. */
  finish(): void {
    this.#writer.hurry()
    this.#line.finish()
    this.#watchers.drain()
    if (this.#isOpen) this.#disconnect()
    this.#writer.stop()
    this.#forgetClose()
  }

  #disconnect(): void {
    // A page outside Electron gets no event when the port closes.
    this.#post({ closed: true })
    this.#isOpen = false
    this.#reading.abort()
    for (const id of this.#cancellers.keys()) this.#cancel(id)
    this.#feeds.stopAll()
    this.#watchers.stopAll()
    this.#port.close()
  }
}
