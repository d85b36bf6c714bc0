import { type Fault, overLimit } from '../fault.js'
import { MAX_VALUE_BYTES } from '../limits.js'

/** More than any encoder reserves beyond what it then writes. */
const SLACK = 64 * 1024

export function valueTooLarge(): Fault {
  return overLimit('it takes more than 64 MiB', MAX_VALUE_BYTES)
}

/** A growing buffer. It holds all the state of an encode, so encodes on different writers cannot disturb each other. */
export class Writer {
  bytes: Uint8Array
  view: DataView
  pos = 0
  /** Where the value being encoded began, or -1 between values. */
  valueStart = -1
  /** How many list items of no size the value being encoded has had so far. */
  emptyItems = 0
  /** Whether the user's own checks are left out. */
  skipsChecks = false

  constructor(capacity: number = 64 * 1024) {
    this.bytes = new Uint8Array(capacity)
    this.view = new DataView(this.bytes.buffer)
  }

  /** Makes room for `size` more bytes. This can replace `bytes` and `view`. */
  reserve(size: number): void {
    if (this.pos + size > this.bytes.length) this.#grow(this.pos + size)
  }

  u8(value: number): void {
    this.reserve(1)
    this.bytes[this.pos++] = value
  }

  /** Little-endian. */
  u32(value: number): void {
    this.reserve(4)
    this.view.setUint32(this.pos, value, true)
    this.pos += 4
  }

  /** A length as bincode writes it, in eight bytes. */
  length(value: number): void {
    this.reserve(8)
    this.view.setUint32(this.pos, value, true)
    this.view.setUint32(this.pos + 4, 0, true)
    this.pos += 8
  }

  raw(bytes: Uint8Array): void {
    const size = bytes.length
    // A detached array has no length, and `set` would throw on it.
    if (size === 0) return
    this.reserve(size)
    this.bytes.set(bytes, this.pos)
    this.pos += size
  }

  #grow(needed: number): void {
    // Stops a runaway value before it takes the memory. The exact check comes when the value ends.
    if (this.valueStart >= 0 && needed - this.valueStart > MAX_VALUE_BYTES + SLACK) throw valueTooLarge()
    const bytes = new Uint8Array(Math.max(needed + 1024, this.bytes.length * 2))
    bytes.set(this.bytes)
    this.bytes = bytes
    this.view = new DataView(bytes.buffer)
  }
}

const SCRATCH_BYTES = 8 * 1024

let spare: Writer | undefined

/** Lends an empty writer. The spare one is taken while in use, so a re-entrant call gets another. */
export function withWriter<T>(use: (writer: Writer) => T): T {
  const writer = spare ?? new Writer(SCRATCH_BYTES)
  spare = undefined
  writer.pos = 0
  try {
    return use(writer)
  } finally {
    if (writer.bytes.length <= 16 * SCRATCH_BYTES) spare = writer
  }
}
