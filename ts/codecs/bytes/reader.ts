import { corrupt } from '../fault.js'

const NO_BYTES = new Uint8Array(0)
const NO_VIEW = new DataView(NO_BYTES.buffer)

/**
 * A position in some bytes. It holds all the state of a decode.
 *
 * To read a page of rows, `reset` once to the whole page and then set `pos` and `end` for each row, so that
 * the rows share the text window. Whenever the bytes change, `reset` again.
 */
export class Reader {
  bytes: Uint8Array = NO_BYTES
  view: DataView = NO_VIEW
  pos = 0
  end = 0
  /** The `end` that `reset` was given: how far the text window may reach. */
  pageEnd = 0
  /** The bytes from `windowStart` to `windowEnd` as Latin-1. ASCII strings are cut from it. */
  window = ''
  windowStart = 0
  windowEnd = 0
  /** How many list items of no size the value being decoded has had so far. */
  emptyItems = 0

  /** `view` covers the same memory as `bytes`. */
  reset(bytes: Uint8Array, view: DataView, pos: number, end: number): this {
    this.bytes = bytes
    this.view = view
    this.pos = pos
    this.end = end
    this.pageEnd = end
    this.windowEnd = 0
    return this
  }

  /** Steps over `size` bytes, and returns where they start. */
  take(size: number): number {
    const start = this.pos
    if (size > this.end - start) throw corrupt('the bytes end too soon')
    this.pos = start + size
    return start
  }

  /** Reads a bincode length, of items that each take at least `itemSize` of the bytes that are left. */
  length(itemSize: number): number {
    const at = this.take(8)
    const length = this.view.getUint32(at, true)
    if (this.view.getUint32(at + 4, true) !== 0 || length * itemSize > this.end - this.pos) {
      throw corrupt('a length reaches past the end of the bytes')
    }
    return length
  }

  /** A copy that shares no memory with the reader, and is never a `Buffer`. */
  copy(start: number, end: number): Uint8Array {
    const { bytes } = this
    const copy = new Uint8Array(end - start)
    if (end - start > 32) copy.set(bytes.subarray(start, end))
    else for (let at = start; at < end; at++) copy[at - start] = bytes[at]
    return copy
  }
}

export function readerOf(bytes: Uint8Array): Reader {
  if (bytes.length === 0) return new Reader()
  return new Reader().reset(bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length), 0, bytes.length)
}
