import { PulkaError } from '../../base/errors.js'
import { encode } from '../../schema/encode.js'
import { listen, type Port } from '../port.js'
import { type Envelope, type Reply, type Request, request } from '../protocol.js'

/** Who waits for the replies to one request. After `fail` there are none. */
export interface Receiver {
  receive(value: unknown): void
  fail(error: PulkaError): void
}

const closed = (): PulkaError => new PulkaError('CLOSED', 'The connection to the database is closed')

/** Requests and their replies over one port. */
export class Channel {
  readonly #port: Port
  readonly #receivers = new Map<number, Receiver>()
  #lastId = 0
  #isOpen = true

  constructor(port: Port) {
    this.#port = port
    listen(
      port,
      (reply) => this.#dispatch(Object(reply)),
      () => this.#end(),
    )
  }

  /** Sends a request, and returns its id. `receiver` stays until it fails or is forgotten. */
  send(body: Request, receiver?: Receiver): number {
    if (!this.#isOpen) throw closed()
    const envelope: Envelope = { id: ++this.#lastId, body: encode(request, body) }
    if (receiver) this.#receivers.set(envelope.id, receiver)
    this.#port.postMessage(envelope)
    return envelope.id
  }

  /** Sends a request that has no reply, unless the channel has closed. */
  tell(body: Request): void {
    if (this.#isOpen) this.send(body)
  }

  /** Returns whether the receiver was still there, and so whether the channel is open. */
  forget(id: number): boolean {
    return this.#receivers.delete(id)
  }

  /** A request with one reply. A throw in `build` rejects the promise, as any other failure does. */
  call<T>(build: () => Request, onSent?: (id: number) => void): Promise<T> {
    return new Promise((resolve, fail) => {
      const receive = (value: unknown): void => {
        this.forget(id)
        resolve(value as T)
      }
      const id = this.send(build(), { receive, fail })
      onSent?.(id)
    })
  }

  close(): void {
    this.tell({ type: 'close', value: null })
    this.#end()
  }

  #dispatch(reply: Reply): void {
    if ('closed' in reply) {
      this.#end()
    } else if ('error' in reply) {
      const receiver = this.#receivers.get(reply.id)
      this.forget(reply.id)
      receiver?.fail(new PulkaError(reply.error.code, reply.error.message, reply.error.facts))
    } else {
      this.#receivers.get(reply.id)?.receive(reply.value)
    }
  }

  #end(): void {
    this.#isOpen = false
    this.#port.close()
    const receivers = [...this.#receivers.values()]
    this.#receivers.clear()
    for (const receiver of receivers) receiver.fail(closed())
  }
}
