import type { Socket } from 'node:net'
import { performance } from 'node:perf_hooks'
import { clearTimeout, setTimeout } from 'node:timers'
import { MAX_VALUE_BYTES } from '../../codecs/limits.js'
import { inNextTurn } from '../../operations/lanes/turns.js'
import { Inbox, MAX_SEGMENT, Outbox } from './frames.js'

interface Limits {
  readonly segment: number
  /** The largest message that it accepts, in bytes. */
  readonly message: number
  /** How long it deals with messages before the event loop gets a turn. */
  readonly sliceMs: number
  /** While more than this many bytes wait to be sent, it handles no incoming message. */
  readonly congested: number
  /** If more than this many bytes wait to be sent, the next `send` ends the link. */
  readonly unsent: number
}

const LIMITS: Readonly<Record<'owner' | 'client', Limits>> = {
  owner: {
    // Two segments must fit the system's buffer, because a write that has to wait keeps Node alive, even on a socket that
    // is unreferenced. That buffer is 208 KiB on Linux, 64 KiB on Windows and 8 KiB on macOS.
    segment: ({ linux: 48, win32: 24 }[process.platform as string] ?? 3) << 10,
    message: MAX_VALUE_BYTES + 1024,
    sliceMs: 4,
    congested: 1 << 20,
    unsent: 320 << 20,
  },
  client: {
    segment: MAX_SEGMENT,
    message: 2 ** 31,
    sliceMs: Infinity,
    congested: Infinity,
    unsent: Infinity,
  },
}

/** How long a link that is closing waits for a sign of life. */
const LINGER_MS = 5000
/** The socket's own buffer passes this only if the other end keeps sending marks or acks while it reads nothing. */
const MAX_BUFFERED = 1 << 20

export interface LinkListener {
  /** If it throws, the message broke the rules, and the link ends. */
  onMessage(message: Buffer): void
  /** The other end has gone, or has broken the rules. It is not called after `close`. */
  onEnd(): void
  /** The other end may have caught up in reading. */
  onRoom?(): void
}

/** Messages in both directions, over a socket whose other end has proved itself. */
export class Link {
  readonly #socket: Socket
  readonly #limits: Limits
  readonly #outbox: Outbox
  readonly #inbox: Inbox
  /** It is `undefined` once the link has ended or is closing. */
  #listener: LinkListener | undefined
  #linger: NodeJS.Timeout | undefined
  #willFlush = false
  #isResting = false
  #isPaused = false
  #spentMs = 0

  constructor(socket: Socket, side: keyof typeof LIMITS, listener: LinkListener) {
    this.#socket = socket
    this.#limits = LIMITS[side]
    this.#outbox = new Outbox(this.#limits.segment)
    this.#inbox = new Inbox(this.#outbox, this.#limits.message)
    this.#listener = listener
    socket.on('data', (chunk) => this.#work(chunk)).on('close', () => this.#work())
    socket.resume()
    if (socket.destroyed) queueMicrotask(() => this.#work())
  }

  /** Whether the other end is behind in reading. */
  get isCongested(): boolean {
    return this.#outbox.bytes > this.#limits.congested && !this.#socket.destroyed
  }

  /** While it is paused it gives its listener no message, and so the other end soon has to wait. */
  pause(isPaused: boolean): void {
    const wasPaused = this.#isPaused
    this.#isPaused = isPaused
    if (wasPaused && !isPaused) this.#rest()
  }

  /** Whether the messages that have arrived must wait. */
  get #isHeldUp(): boolean {
    return this.isCongested || (this.#isPaused && !this.#socket.destroyed)
  }

  send(message: Uint8Array): void {
    if (this.#listener === undefined || this.#socket.destroyed) return
    if (this.#outbox.bytes > this.#limits.unsent) return void this.#socket.destroy()
    this.#outbox.push(message)
    if (this.#willFlush) return
    this.#willFlush = true
    // All that this turn sends goes out in one write.
    process.nextTick(() => this.#flush())
  }

  /** Takes no more messages, and ends once the other end has those that were sent. */
  close(): void {
    if (this.#listener === undefined) return
    this.#listener = undefined
    this.#linger = setTimeout(() => this.#socket.destroy(), LINGER_MS).unref()
    this.#flush()
  }

  #flush(): void {
    this.#willFlush = false
    const socket = this.#socket
    const isClosing = this.#listener === undefined
    if (socket.destroyed) return void clearTimeout(this.#linger)
    const bytes = this.#outbox.take(isClosing)
    if (bytes) socket.write(bytes)
    if ((isClosing && this.#outbox.isDone) || socket.writableLength > MAX_BUFFERED) socket.destroy()
  }

  #work(chunk?: Buffer): void {
    this.#linger?.refresh()
    try {
      if (chunk) this.#inbox.push(chunk)
      // An ack may have made room.
      if (this.isCongested) this.#flush()
      this.#listener?.onRoom?.()
      if (!this.#isResting) this.#dealWithMessages()
    } catch {
      this.#socket.destroy()
      this.#end()
    }
    if (this.#socket.destroyed && this.#inbox.isEmpty) this.#end()
  }

  #dealWithMessages(): void {
    const { sliceMs } = this.#limits
    const start = sliceMs === Infinity ? 0 : performance.now() - this.#spentMs
    // Stops `send` from scheduling a flush: the one below sends all the replies.
    this.#willFlush = true
    while (!this.#inbox.isEmpty && this.#spentMs < sliceMs) {
      // A link that is closing has no listener, and only drops messages, so it need not wait.
      if (this.#isHeldUp && this.#listener) break
      const message = this.#inbox.take()
      if (message) this.#listener?.onMessage(message)
      if (sliceMs < Infinity) this.#spentMs = performance.now() - start
    }
    this.#flush()
    if (this.#spentMs >= sliceMs || (!this.#inbox.isEmpty && !this.#isHeldUp)) this.#rest()
  }

  /** Gives the event loop a turn, and then goes on with the messages that have arrived. */
  #rest(): void {
    if (this.#isResting) return
    this.#isResting = true
    inNextTurn((links) => {
      this.#isResting = false
      // The busy links share one slice: each starts as if the others' shares were already spent.
      this.#spentMs = this.#limits.sliceMs * (1 - 1 / links)
      this.#work()
    })
  }

  #end(): void {
    const listener = this.#listener
    this.#listener = undefined
    clearTimeout(this.#linger)
    listener?.onEnd()
  }
}
