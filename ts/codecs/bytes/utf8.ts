// Strings to UTF-8 and back. A call into the engine costs as much as a few dozen characters handled
// here, so short and long strings take separate paths.

import { isWellFormed } from '../../base/values.js'
import { corrupt, type Fault, mismatch } from '../fault.js'
import type { Reader } from './reader.js'
import type { Writer } from './writer.js'

interface BufferMethods {
  latin1Slice(this: Uint8Array, start: number, end: number): string
  utf8Slice(this: Uint8Array, start: number, end: number): string
  utf8Write(this: Uint8Array, text: string, start: number, room: number): number
}

// Node's own methods work on any Uint8Array. A browser has none, nor has a bundler's stand-in for Buffer.
const { latin1Slice, utf8Slice, utf8Write }: Partial<BufferMethods> =
  (globalThis as { Buffer?: { prototype: object } }).Buffer?.prototype ?? {}

// V8 has a class for each way of holding a string: narrow or wide, flat, joined or sliced. Past four of them,
// `text.charCodeAt` looks the method up anew for each character, which takes four times as long.
const { charCodeAt } = String.prototype

const SHORT_WRITE = 32
const CHUNK = 16 * 1024
/** A string cut from the window keeps all of it alive, so it stays small. */
const WINDOW = 2048
const SHORT_READ = 256
const SHORT_DECODE = 48

// Made on first use: Jest's jsdom environment has neither class, though it has Buffer.
let encoder: InstanceType<typeof TextEncoder> | undefined
let decoder: InstanceType<typeof TextDecoder> | undefined

function loneSurrogate(text: string): Fault {
  return mismatch('a string without a lone surrogate', text)
}

/** Writes the bare bytes of a string. */
export function writeUtf8(w: Writer, text: string): void {
  const { length } = text
  if (length > SHORT_WRITE) {
    writeLong(w, text)
    return
  }
  w.reserve(length * 3)
  const { bytes } = w
  let pos = w.pos
  for (let at = 0; at < length; at++) {
    const unit = charCodeAt.call(text, at)
    if (unit < 0x80) {
      bytes[pos++] = unit
      continue
    }
    if (unit < 0x800) {
      bytes[pos++] = 0xc0 | (unit >> 6)
      bytes[pos++] = 0x80 | (unit & 0x3f)
    } else if ((unit & 0xf800) !== 0xd800) {
      bytes[pos++] = 0xe0 | (unit >> 12)
      bytes[pos++] = 0x80 | ((unit >> 6) & 0x3f)
      bytes[pos++] = 0x80 | (unit & 0x3f)
    } else {
      const point = text.codePointAt(at++)!
      if (point <= 0xffff) throw loneSurrogate(text)
      bytes[pos++] = 0xf0 | (point >> 18)
      bytes[pos++] = 0x80 | ((point >> 12) & 0x3f)
      bytes[pos++] = 0x80 | ((point >> 6) & 0x3f)
      bytes[pos++] = 0x80 | (point & 0x3f)
    }
  }
  w.pos = pos
}

function writeLong(w: Writer, text: string): void {
  if (!isWellFormed(text)) throw loneSurrogate(text)
  if (text.length <= CHUNK) {
    writeChunk(w, text)
    return
  }
  // Room for the worst case is three times the usual need, so it is reserved a chunk at a time.
  w.reserve(text.length)
  for (let start = 0; start < text.length; ) {
    const splitsPair = (text.charCodeAt(start + CHUNK) & 0xfc00) === 0xdc00
    const end = start + CHUNK + (splitsPair ? 1 : 0)
    writeChunk(w, text.slice(start, end))
    start = end
  }
}

function writeChunk(w: Writer, text: string): void {
  const room = text.length * 3
  w.reserve(room)
  if (utf8Write) {
    w.pos += utf8Write.call(w.bytes, text, w.pos, room)
  } else {
    encoder ??= new TextEncoder()
    w.pos += encoder.encodeInto(text, w.bytes.subarray(w.pos, w.pos + room)).written
  }
}

/** Reads the string between two positions of a reader. */
export function readUtf8(r: Reader, start: number, end: number): string {
  if (start === end) return ''
  if (!latin1Slice || end - start > SHORT_READ || !isAscii(r.view, start, end)) return decodeUtf8(r.bytes, start, end)
  if (end > r.windowEnd || start < r.windowStart) {
    r.windowStart = start
    r.windowEnd = Math.min(start + WINDOW, Math.max(r.end, r.pageEnd))
    r.window = latin1Slice.call(r.bytes, start, r.windowEnd)
  }
  return r.window.substring(start - r.windowStart, end - r.windowStart)
}

/** For one byte or more. The reads overlap, which is cheaper than a second loop for the remainder. */
function isAscii(view: DataView, start: number, end: number): boolean {
  if (end - start < 4)
    return (view.getUint8(start) | view.getUint8((start + end) >>> 1) | view.getUint8(end - 1)) < 0x80
  let bits = view.getInt32(end - 4, true)
  for (let at = start; at < end - 4; at += 4) bits |= view.getInt32(at, true)
  return (bits & 0x80808080) === 0
}

/** An array of each short length, to pass as arguments. No user code runs while one is in use. */
const argumentLists = Array.from({ length: SHORT_DECODE + 1 }, (_, length) => Array.from({ length }, () => 0))

/** Decodes characters of up to three bytes. Gives `undefined` for anything else, valid or not. */
function decodeShort(bytes: Uint8Array, start: number, end: number): string | undefined {
  const units = argumentLists[end - start]
  let at = start
  let count = 0
  while (at < end) {
    let unit = bytes[at++]
    if (unit >= 0x80) {
      if (unit < 0xc2 || unit >= 0xf0 || (bytes[at] & 0xc0) !== 0x80) return undefined
      const isPair = unit < 0xe0
      unit = ((unit & 0x1f) << 6) | (bytes[at++] & 0x3f)
      if (!isPair) {
        if ((bytes[at] & 0xc0) !== 0x80) return undefined
        unit = (unit << 6) | (bytes[at++] & 0x3f)
        if (unit < 0x800 || (unit & 0xf800) === 0xd800) return undefined
      }
    }
    units[count++] = unit
  }
  if (at > end) return undefined
  // A wide character left from an earlier string would double the memory of this one.
  for (let rest = count; rest < units.length; rest++) units[rest] = 0
  return String.fromCharCode.apply(null, units).substring(0, count)
}

function encodesTo(text: string, bytes: Uint8Array): boolean {
  const again = new Uint8Array(bytes.length + 4)
  return utf8Write?.call(again, text, 0, again.length) === bytes.length && bytes.every((byte, at) => byte === again[at])
}

export function decodeUtf8(bytes: Uint8Array, start: number, end: number): string {
  const short = end - start <= SHORT_DECODE ? decodeShort(bytes, start, end) : undefined
  if (short !== undefined) return short
  if (utf8Slice) {
    // Bad bytes become U+FFFD, so only a string that holds one needs to be checked, by encoding it again.
    const text = utf8Slice.call(bytes, start, end)
    if (!text.includes('\ufffd') || encodesTo(text, bytes.subarray(start, end))) return text
    throw corrupt('a string is not UTF-8')
  }
  decoder ??= new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  try {
    return decoder.decode(bytes.subarray(start, end))
  } catch {
    throw corrupt('a string is not UTF-8')
  }
}
