// UUIDs: their text, their 16 bytes, and new ones of version 7.
import type { Reader } from './bytes/reader.js'
import type { Writer } from './bytes/writer.js'
import { mismatch } from './fault.js'

export const UUID_BYTES = 16
const FORM = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i
/** Where each byte's two digits are in the text. */
const PLACES = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34]
const PAIRS = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))

const digit = (code: number): number => (code & 15) + (code > 0x39 ? 9 : 0)

export function writeUuid(w: Writer, text: unknown): void {
  if (typeof text !== 'string' || !FORM.test(text)) {
    throw mismatch('a UUID, such as "01890a5d-ac96-774b-bcce-b302099a8057"', text)
  }
  w.reserve(UUID_BYTES)
  for (const at of PLACES) w.bytes[w.pos++] = (digit(text.charCodeAt(at)) << 4) | digit(text.charCodeAt(at + 1))
}

function textOf(bytes: Uint8Array, start: number): string {
  const parts: string[] = []
  for (let at = 0; at < UUID_BYTES; at++) {
    if (at >= 4 && at <= 10 && at % 2 === 0) parts.push('-')
    parts.push(PAIRS[bytes[start + at]])
  }
  return parts.join('')
}

export function readUuid(r: Reader): string {
  return textOf(r.bytes, r.take(UUID_BYTES))
}

/** Random bytes for many, since each call for them is slow. */
const pool = /* @__PURE__ */ new Uint8Array(128 * UUID_BYTES)
let used = pool.length
/** The 48 bits of time and the 12 of a counter that the last one began with. */
let [time, counter] = [0, 0]

/** As RFC 9562 describes it. Those of one thread rise, even within a millisecond or when the clock is set back. */
export function newUuid(): string {
  if (used === pool.length) {
    crypto.getRandomValues(pool)
    used = 0
  }
  const [start, now] = [used, Date.now()]
  used += UUID_BYTES
  if (now > time || ++counter > 0xfff) [time, counter] = [Math.max(now, time + 1), pool[start + 7]]
  for (let at = 0; at < 6; at++) pool[start + at] = time / 256 ** (5 - at)
  pool[start + 6] = 0x70 | (counter >> 8)
  pool[start + 7] = counter
  pool[start + 8] = 0x80 | (pool[start + 8] & 0x3f)
  return textOf(pool, start)
}
