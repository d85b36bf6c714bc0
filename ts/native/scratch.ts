import { PulkaError } from '../base/errors.js'
import { Reader } from '../codecs/bytes/reader.js'
import { Writer } from '../codecs/bytes/writer.js'
import { type Decoder, type Encoder, readToEnd } from '../interfaces/frames.js'
import { addon } from './addon.js'

const SIZE = 64 << 10
/** A buffer that grew past this is not kept. */
const KEPT = 4 << 20
const TRANSACTION_LIMIT = 2 ** 30

/** A buffer that carries a request to the addon, and then its reply back. */
export class Scratch extends Writer {
  readonly #reader = new Reader()

  /** Writes a frame: a `u32` length, and then the value. */
  frame<T>(codec: Encoder<T>, value: T): void {
    const start = this.pos + 4
    this.u32(0)
    codec.write(this, value)
    this.view.setUint32(start - 4, this.pos - start, true)
    if (this.pos > TRANSACTION_LIMIT) {
      throw new PulkaError('LIMIT_EXCEEDED', `A transaction may take ${TRANSACTION_LIMIT} bytes; this one takes more`, {
        limit: TRANSACTION_LIMIT,
      })
    }
  }

  /** Points the reader at some of the buffer. */
  reader(start: number, end: number): Reader {
    this.#reader.reset(this.bytes, this.view, start, end)
    return this.#reader
  }

  /** A reader for the reply of the call just made. */
  reply(length: number): Reader {
    if (length > this.bytes.length) {
      this.pos = 0
      this.reserve(length)
      addon().takeReply(this.bytes)
    }
    return this.reader(0, length)
  }

  /** Decodes the reply of the call just made, if it has one, and releases the buffer. */
  finish<T>(codec: Decoder<T>, length: number): T | undefined {
    const value = length < 0 ? undefined : readToEnd(codec, this.reply(length))
    release(this)
    return value
  }
}

// The buffers not in use. The user's code can run in the middle of an encode or a decode and call pulka again, so each
// call leases a buffer of its own. One that a throw leaves unreleased is garbage collected.
const free: Scratch[] = []

export function lease(): Scratch {
  return free.pop() ?? new Scratch(SIZE)
}

export function release(scratch: Scratch): void {
  scratch.pos = 0
  if (scratch.bytes.length <= KEPT && free.length < 8) free.push(scratch)
}

/** The bytes that `write` writes, as an array of their own. */
export function bytesOf(write: (scratch: Scratch) => void): Uint8Array {
  const scratch = lease()
  write(scratch)
  const { bytes: written, pos: length } = scratch
  const bytes = new Uint8Array(length)
  if (length > 64) bytes.set(written.subarray(0, length))
  else for (let at = 0; at < length; at++) bytes[at] = written[at]
  release(scratch)
  return bytes
}
