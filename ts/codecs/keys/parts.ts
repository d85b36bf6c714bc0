// The key format, whose bytes sort as the keys do. Integers and dates are big-endian, with the sign bit
// flipped if they have one. A string or bytes is raw at the very end of a key. Anywhere else it is
// closed: each 00 becomes 00 01, and 00 00 ends it.

import { isBytes } from '../../base/values.js'
import { requireLength } from '../bincode/lists.js'
import { scalars } from '../bincode/scalars.js'
import { type Reader, readerOf } from '../bytes/reader.js'
import { decodeUtf8, readUtf8, writeUtf8 } from '../bytes/utf8.js'
import type { Writer } from '../bytes/writer.js'
import { corrupt, type Fault, mismatch, overLimit, within } from '../fault.js'
import { MAX_DEPTH, MAX_KEY_BYTES } from '../limits.js'
import { typeOf } from '../node.js'
import { isIntegerKind, widthOf } from '../shape/number-kinds.js'
import type { IntegerKind } from '../shape/shape.js'
import type { Schema } from '../types.js'
import { readUuid, writeUuid } from '../uuid.js'

/** What `write` returns for a key that does not end in a string or bytes. */
const NO_TAIL = -1

export interface KeyPart {
  /** Returns where the raw string or bytes at the end starts, for {@link close}. */
  write(w: Writer, key: unknown): number
  /** As `write`, but a tuple may lack its later parts. */
  writePrefix(w: Writer, prefix: unknown): number
  read(r: Reader, isLast: boolean): unknown
}

export function keyTooLarge(): Fault {
  return overLimit('it takes more than 4 KiB', MAX_KEY_BYTES)
}

/** Escapes and terminates the raw bytes from `tail` on. */
export function close(w: Writer, tail: number): void {
  if (tail === NO_TAIL) return
  let zeros = 0
  for (let at = tail; at < w.pos; at++) if (w.bytes[at] === 0) zeros++
  w.reserve(zeros + 2)
  const { bytes } = w
  const end = w.pos + zeros
  for (let from = w.pos - 1; zeros > 0; from--) {
    if (bytes[from] === 0) bytes[from + zeros--] = 1
    bytes[from + zeros] = bytes[from]
  }
  bytes[end] = 0
  bytes[end + 1] = 0
  w.pos = end + 2
}

function readClosed(r: Reader): Uint8Array {
  const raw: number[] = []
  for (;;) {
    const byte = r.bytes[r.take(1)]
    if (byte === 0) {
      const next = r.bytes[r.take(1)]
      if (next === 0) return new Uint8Array(raw)
      if (next !== 1) throw corrupt('a zero byte is not escaped')
    }
    raw.push(byte)
  }
}

function leaf(write: KeyPart['write'], read: KeyPart['read']): KeyPart {
  return { write, writePrefix: write, read }
}

const stringKey = leaf(
  (w, key) => {
    if (typeof key !== 'string') throw mismatch('a string', key)
    if (key.length > MAX_KEY_BYTES) throw keyTooLarge()
    const start = w.pos
    writeUtf8(w, key)
    return start
  },
  (r, isLast) => {
    if (isLast) return readUtf8(r, r.take(r.end - r.pos), r.end)
    const raw = readClosed(r)
    return decodeUtf8(raw, 0, raw.length)
  },
)

const bytesKey = leaf(
  (w, key) => {
    if (!isBytes(key)) throw mismatch('a Uint8Array', key)
    if (key.length > MAX_KEY_BYTES) throw keyTooLarge()
    const start = w.pos
    w.raw(key)
    return start
  },
  (r, isLast) => (isLast ? r.copy(r.take(r.end - r.pos), r.end) : readClosed(r)),
)

const uuidKey = leaf((w, key) => {
  writeUuid(w, key)
  return NO_TAIL
}, readUuid)

/** The value's own encoder checks it and writes it little-endian, and the bytes are then turned round. */
function integerKey(kind: IntegerKind | 'date'): KeyPart {
  const { write, read } = scalars[kind]
  const width = widthOf(kind)
  const signBit = kind[0] === 'u' ? 0 : 0x80
  // No user code runs while this is in use.
  const turned = readerOf(new Uint8Array(width))
  return leaf(
    (w, key) => {
      write(w, key, 0)
      const { bytes, pos } = w
      for (let low = pos - width, high = pos - 1; low < high; low++, high--) {
        const byte = bytes[low]
        bytes[low] = bytes[high]
        bytes[high] = byte
      }
      bytes[pos - width] ^= signBit
      return NO_TAIL
    },
    (r) => {
      const start = r.take(width)
      for (let at = 0; at < width; at++) turned.bytes[width - 1 - at] = r.bytes[start + at]
      turned.bytes[width - 1] ^= signBit
      turned.pos = 0
      return read(turned, 0)
    },
  )
}

function tupleKey(parts: readonly KeyPart[]): KeyPart {
  const writeParts = (w: Writer, given: readonly unknown[], count: number, isPrefix: boolean): number => {
    let tail = NO_TAIL
    let at = 0
    try {
      for (; at < count; at++) {
        close(w, tail)
        tail = isPrefix && at === count - 1 ? parts[at].writePrefix(w, given[at]) : parts[at].write(w, given[at])
      }
    } catch (error) {
      throw within(error, at)
    }
    if (count === parts.length) return tail
    close(w, tail)
    return NO_TAIL
  }
  return {
    write(w, key) {
      requireLength(key, parts.length)
      return writeParts(w, key, parts.length, false)
    },
    writePrefix(w, prefix) {
      const given = Array.isArray(prefix) ? prefix : [prefix]
      const { length } = given
      if (length > parts.length) throw mismatch(`an array of length ${parts.length} or less`, prefix)
      return writeParts(w, given, length, true)
    },
    read: (r, isLast) => parts.map((part, at) => part.read(r, isLast && at === parts.length - 1)),
  }
}

/** `undefined` where the type cannot be a key. */
export function keyPartOf(schema: Schema, depth = 0): KeyPart | undefined {
  const type = typeOf(schema)
  if (type.kind === 'string') return stringKey
  if (type.kind === 'uuid') return uuidKey
  if (type.kind === 'bytes') return bytesKey
  if (isIntegerKind(type.kind) || type.kind === 'date') return integerKey(type.kind as IntegerKind | 'date')
  if (type.kind !== 'tuple' || type.parts.length === 0 || depth >= MAX_DEPTH) return undefined
  const parts: KeyPart[] = []
  for (const child of type.parts) {
    const part = keyPartOf(child, depth + 1)
    if (!part) return undefined
    parts.push(part)
  }
  return tupleKey(parts)
}
