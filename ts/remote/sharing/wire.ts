import type { Socket } from 'node:net'
import { show } from '../../base/values.js'
import { withWriter } from '../../codecs/bytes/writer.js'
import type { Port } from '../bridge/port.js'
import type { Envelope } from '../bridge/protocol.js'
import type { Flow } from '../bridge/server/line.js'
import { readValue, type WriteRules, writeValue } from '../bridge/value-codec.js'
import { Link } from '../socket/link.js'

/** The first byte of a message. Most of the bridge's are an id and some bytes, which have a quicker form of their own. */
const Kind = { bridge: 0, job: 1, bytes: 2 } as const
const BYTES_START = 9
/** The most values in a client's message. Its size is no bound on memory: one byte can decode to a hundred. */
const MAX_CLIENT_VALUES = 2 ** 18

const MESSAGE_RULES: WriteRules = {
  subject: 'A message',
  limits: { values: Infinity, objects: Infinity, bytes: Infinity },
  // An instance is sent as its own properties. Only an error's facts can hold a function or a symbol.
  replace: (value) => (typeof value === 'object' ? { ...value } : show(value)),
}

/** A message about a job, by the number that its caller gave it. */
export type JobMessage = readonly [
  kind: 'start' | 'answer' | 'cancel' | 'progress' | 'question' | 'result' | 'error',
  id: number,
  payload?: unknown,
]

export interface JobEnd {
  /** It throws on a message that breaks the rules. */
  receive(message: JobMessage): void
  end(): void
}

/** One socket, as a port for the bridge and, beside that, a way for the messages of jobs. */
export class Wire implements Port, Flow {
  onRoom: Flow['onRoom']
  jobs: JobEnd | undefined
  readonly #link: Link
  readonly #side: 'owner' | 'client'
  readonly #listeners: { message?(event: { data: unknown }): void; close?(): void } = {}

  constructor(socket: Socket, side: 'owner' | 'client') {
    this.#side = side
    this.#link = new Link(socket, side, {
      onMessage: (message) => this.#receive(message),
      onEnd: () => this.#listeners.close?.(),
      onRoom: () => this.onRoom?.(),
    })
  }

  #receive(message: Buffer): void {
    const isOwner = this.#side === 'owner'
    if (message[0] === Kind.bytes) {
      const id = message.readDoubleLE(1)
      const bytes = new Uint8Array(message.buffer, message.byteOffset + BYTES_START, message.length - BYTES_START)
      this.#listeners.message?.({ data: isOwner ? { id, body: bytes } : { id, value: bytes } })
      return
    }
    const data = readValue(message.subarray(1), isOwner ? MAX_CLIENT_VALUES : Infinity)
    if (message[0] === Kind.bridge) this.#listeners.message?.({ data })
    else if (message[0] === Kind.job) this.jobs?.receive(data as JobMessage)
    else throw new Error('A message is of no known kind')
  }

  #send(kind: number, data: unknown): void {
    const message = withWriter((w) => {
      w.u8(kind)
      writeValue(w, data, MESSAGE_RULES)
      return Buffer.from(w.bytes.subarray(0, w.pos))
    })
    this.#link.send(message)
  }

  get isCongested(): boolean {
    return this.#link.isCongested
  }

  pause(isPaused: boolean): void {
    this.#link.pause(isPaused)
  }

  sendJob(...message: JobMessage): void {
    this.#send(Kind.job, message)
  }

  addEventListener(type: 'message' | 'close', listener: () => void): void {
    this.#listeners[type] = listener
  }

  postMessage(data: unknown): void {
    const { id, body, value } = data as Partial<Envelope> & { value?: unknown }
    const bytes = body ?? value
    if (!(bytes instanceof Uint8Array)) return void this.#send(Kind.bridge, data)
    const message = Buffer.allocUnsafe(BYTES_START + bytes.length)
    message[0] = Kind.bytes
    message.writeDoubleLE(id!, 1)
    message.set(bytes, BYTES_START)
    this.#link.send(message)
  }

  start(): void {}

  /** The bridge calls this however the connection ends. */
  close(): void {
    this.#link.close()
    this.jobs?.end()
  }
}
