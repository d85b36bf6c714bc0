// JavaScript compares byte arrays by identity. These compare them by content.

/** How many bytes go into one call of `String.fromCharCode`, whose arguments take stack space. */
const CHUNK = 4096

interface NodeBuffer {
  compare(a: Uint8Array, b: Uint8Array): number
  readonly prototype: { latin1Slice?(this: Uint8Array, start: number, end: number): string }
}

// Node's own methods, which are quicker than ours. A browser has none.
const nodeBuffer = (globalThis as { Buffer?: NodeBuffer }).Buffer
const [compareNatively, latin1Slice] = [nodeBuffer?.compare, nodeBuffer?.prototype.latin1Slice]

/** Bytes as a string with one character for each, which can be the key of a `Map`. Such strings sort as the bytes do. */
export function spellBytes(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (latin1Slice) return latin1Slice.call(bytes, start, end)
  let text = ''
  for (let at = start; at < end; at += CHUNK) {
    text += String.fromCharCode.apply(null, bytes.subarray(at, Math.min(at + CHUNK, end)) as unknown as number[])
  }
  return text
}

/** Up to this length, a loop is quicker than a call of Node. */
const SHORT = 64

export function haveSameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  if (a.length > SHORT && compareNatively) return compareNatively(a, b) === 0
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false
  return true
}
