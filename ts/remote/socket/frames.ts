// Messages as frames, with flow control. A frame is a `u32`, which is its length times 4 plus its type, and then its bytes.
//
// A sender follows each segment of its output with a `mark`, and stops while two marks have no `ack`. The receiver sends
// an `ack` once it has handled everything before the mark. So neither end ever stops reading, and yet neither holds more than
// two segments of the other's backlog.
import { Writer } from '../../codecs/bytes/writer.js'

export const Frame = { last: 0, part: 1, mark: 2, ack: 3 } as const

export const MAX_SEGMENT = 60 << 10
const OPEN_MARKS = 2
/** Each write takes up room in the system's socket buffer, however small it is. So this many writes count as a full segment. */
const WRITES_IN_A_SEGMENT = 48

/** A first-in, first-out list whose `shift` takes constant time. */
export class Queue<T> {
  #items: (T | undefined)[] = []
  #start = 0

  get first(): T | undefined {
    return this.#items[this.#start]
  }

  push(item: T): void {
    this.#items.push(item)
  }

  shift(): void {
    this.#items[this.#start++] = undefined
    if (this.#start < 64 || this.#start * 2 < this.#items.length) return
    this.#items = this.#items.slice(this.#start)
    this.#start = 0
  }
}

const output = new Writer()

/** The messages that wait to be sent. */
export class Outbox {
  /** The total size of what is not sent yet. */
  bytes = 0
  /** The marks of the other end that are yet to get their `ack`. */
  acksOwed = 0
  readonly #messages = new Queue<Uint8Array>()
  #sentOfFirst = 0
  /** How much of the present segment is filled. */
  #used = 0
  #openMarks = 0

  constructor(readonly segment: number) {}

  push(message: Uint8Array): void {
    this.#messages.push(message)
    this.bytes += message.length
  }

  /** Whether the other end has dealt with everything. It can be true only after `take` with `isEnding`. */
  get isDone(): boolean {
    return this.bytes === 0 && this.#used === 0 && this.#openMarks === 0
  }

  acknowledge(): void {
    if (this.#openMarks-- === 0) throw new Error('An ack has no mark')
  }

  /** As much as may be sent now. */
  take(isEnding: boolean): Buffer | undefined {
    if (this.bytes === 0 && this.acksOwed === 0 && !isEnding) return undefined
    output.pos = 0
    this.#write(output, isEnding)
    return output.pos === 0 ? undefined : Buffer.from(output.bytes.subarray(0, output.pos))
  }

  #write(w: Writer, isEnding: boolean): void {
    for (; this.acksOwed > 0; this.acksOwed--) w.u32(Frame.ack)
    if (this.bytes > 0 && this.#openMarks < OPEN_MARKS) this.#used += this.segment / WRITES_IN_A_SEGMENT
    while (this.#openMarks < OPEN_MARKS) {
      const message = this.#messages.first
      if (this.#used >= this.segment || (isEnding && message === undefined && this.#used > 0)) {
        w.u32(Frame.mark)
        this.#openMarks++
        this.#used = 0
      } else if (message === undefined) return
      else this.#writeSome(w, message)
    }
  }

  #writeSome(w: Writer, message: Uint8Array): void {
    const start = this.#sentOfFirst
    const length = Math.min(message.length - start, this.segment - this.#used)
    const isLast = start + length === message.length
    w.u32(length * 4 + (isLast ? Frame.last : Frame.part))
    w.raw(length === message.length ? message : message.subarray(start, start + length))
    this.#used += 4 + length
    this.bytes -= length
    this.#sentOfFirst = isLast ? 0 : start + length
    if (isLast) this.#messages.shift()
  }
}

/** Far more than two segments, so only a sender that ignores the flow control reaches it. */
const MAX_BACKLOG = 1 << 20
/** What a frame counts for beside its bytes, so that empty frames fill the backlog too. */
const FRAME_COST = 16

/** The frames that have come and wait their turn. Its methods throw if the other end breaks the rules. */
export class Inbox {
  readonly #frames = new Queue<readonly [type: number, bytes: Buffer]>()
  #backlog = 0
  #rest: Buffer | undefined
  #parts: Writer | undefined

  constructor(
    readonly outbox: Outbox,
    readonly maxMessage: number,
  ) {}

  get isEmpty(): boolean {
    return this.#frames.first === undefined
  }

  push(chunk: Buffer): void {
    const bytes = this.#rest ? Buffer.concat([this.#rest, chunk]) : chunk
    let at = 0
    while (at + 4 <= bytes.length) {
      const header = bytes.readUInt32LE(at)
      const type = header & 3
      const length = header >>> 2
      if (length > (type < Frame.mark ? MAX_SEGMENT : 0)) throw new Error('A frame is too long')
      if (at + 4 + length > bytes.length) break
      at += 4 + length
      if (type === Frame.ack) this.outbox.acknowledge()
      else this.#add(type, bytes.subarray(at - length, at))
    }
    this.#rest = at < bytes.length ? bytes.subarray(at) : undefined
  }

  #add(type: number, bytes: Buffer): void {
    this.#backlog += FRAME_COST + bytes.length
    if (this.#backlog > MAX_BACKLOG) throw new Error('The other end does not wait for its acks')
    this.#frames.push([type, bytes])
  }

  /** Deals with one frame, and gives the message that it completes. */
  take(): Buffer | undefined {
    const [type, bytes] = this.#frames.first!
    this.#frames.shift()
    this.#backlog -= FRAME_COST + bytes.length
    if (type === Frame.mark) return void this.outbox.acksOwed++
    if (type === Frame.last && this.#parts === undefined) return bytes
    const parts = this.#parts ?? new Writer(bytes.length)
    if (parts.pos + bytes.length > this.maxMessage) throw new Error('A message is too long')
    parts.raw(bytes)
    this.#parts = type === Frame.part ? parts : undefined
    return type === Frame.last ? Buffer.from(parts.bytes.buffer, 0, parts.pos) : undefined
  }
}
