import { PulkaError } from '../../../base/errors.js'
import { onAbort } from '../../../base/signal.js'
import { encode } from '../../../codecs/encode.js'
import { listen, type Port } from '../port.js'
import { type Envelope, isWrite, type Reply, type Request, request } from '../protocol.js'

/** Who waits for the replies to one request. After `fail` there are none. */
export interface Receiver {
  readonly isWrite?: boolean
  receive(value: unknown): void
  /** `isOrderly` says that an end closed the connection, as against its being lost. */
  fail(error: PulkaError, isOrderly?: boolean): void
}

export const closed = (): PulkaError => new PulkaError('CLOSED', 'The connection to the database is closed')

/** A server that closes first answers each write that it has made. After any other end, there is no telling. */
const unanswered = (): PulkaError =>
  new PulkaError('CLOSED', 'The connection ended before this write was answered. It may have been made', {
    mayBeWritten: true,
  })

/** Requests and their replies over one port. */
export class Channel {
  readonly #port: Port
  readonly #receivers = new Map<number, Receiver>()
  #lastId = 0
  #isOpen = true
  #ended: Promise<void> | undefined
  readonly #onWaiting: ((isWaiting: boolean) => void) | undefined

  /** `onWaiting` is told whether anyone waits for a reply. */
  constructor(port: Port, onWaiting?: (isWaiting: boolean) => void) {
    this.#port = port
    this.#onWaiting = onWaiting
    listen(
      port,
      (reply) => this.#dispatch(Object(reply)),
      () => this.#end('nobody'),
    )
  }

  /** Sends a request, and returns its id. `receiver` stays until it fails or is forgotten. */
  send(body: Request, receiver?: Receiver): number {
    if (!this.#isOpen) throw closed()
    const envelope: Envelope = { id: ++this.#lastId, body: encode(request, body) }
    if (receiver) this.#expect(envelope.id, receiver)
    this.#port.postMessage(envelope)
    return envelope.id
  }

  #expect(id: number, receiver: Receiver): void {
    if (this.#receivers.set(id, receiver).size === 1) this.#onWaiting?.(true)
  }

  get isOpen(): boolean {
    return this.#isOpen
  }

  get ended(): Promise<void> {
    this.#ended ??= new Promise((resolve) => {
      if (this.#isOpen) this.#expect(++this.#lastId, { receive() {}, fail: () => resolve() })
      else resolve()
    })
    return this.#ended
  }

  /** Sends a request that has no reply, unless the channel has closed. */
  tell(body: Request): void {
    if (this.#isOpen) this.send(body)
  }

  /** Returns whether the receiver was still there, and so whether the channel is open. */
  forget(id: number): boolean {
    const wasThere = this.#receivers.delete(id)
    if (wasThere && this.#receivers.size === 0) this.#onWaiting?.(false)
    return wasThere
  }

  /** A request with one reply. A throw in `build` rejects the promise, as any other failure does. */
  call<T>(build: () => Request, onSent?: (id: number) => void): Promise<T> {
    return new Promise((resolve, fail) => {
      const receive = (value: unknown): void => {
        this.forget(id)
        resolve(value as T)
      }
      const body = build()
      const id = this.send(body, { receive, fail, isWrite: isWrite(body) })
      onSent?.(id)
    })
  }

  /** As `call`. When `signal` aborts, it rejects with the reason, and the server drops the request. */
  async callUntil<T>(build: () => Request, signal: AbortSignal | undefined): Promise<T> {
    signal?.throwIfAborted()
    let forgetSignal = (): void => {}
    try {
      return await new Promise<T>((resolve, reject) => {
        const onSent = (id: number): void => {
          forgetSignal = onAbort(signal, () => {
            if (this.forget(id)) this.tell({ type: 'cancel', value: id })
            reject(signal?.reason)
          })
        }
        this.call<T>(build, onSent).then(resolve, reject)
      })
    } finally {
      forgetSignal()
    }
  }

  close(): void {
    this.tell({ type: 'close', value: null })
    this.#end('client')
  }

  #dispatch(reply: Reply): void {
    if ('closed' in reply) {
      this.#end('server')
    } else if ('error' in reply) {
      const receiver = this.#receivers.get(reply.id)
      this.forget(reply.id)
      receiver?.fail(new PulkaError(reply.error.code, reply.error.message, reply.error.facts))
    } else {
      this.#receivers.get(reply.id)?.receive(reply.value)
    }
  }

  #end(closer: 'client' | 'server' | 'nobody'): void {
    this.#isOpen = false
    this.#port.close()
    const receivers = [...this.#receivers.values()]
    this.#receivers.clear()
    for (const receiver of receivers) {
      receiver.fail(receiver.isWrite && closer !== 'server' ? unanswered() : closed(), closer !== 'nobody')
    }
  }
}
