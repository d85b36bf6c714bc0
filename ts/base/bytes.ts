// JavaScript compares byte arrays by identity. These compare them by content.

/** How many bytes go into one call of `String.fromCharCode`, whose arguments take stack space. */
const CHUNK = 4096

/** Bytes as a string with one character for each, which can be the key of a `Map`. Such strings sort as the bytes do. */
export function spellBytes(bytes: Uint8Array): string {
  let text = ''
  for (let at = 0; at < bytes.length; at += CHUNK) {
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + CHUNK) as unknown as number[])
  }
  return text
}

/** Node's comparison, which is quicker than a loop for all but short arrays. A browser has none. */
const compareNatively = (globalThis as { Buffer?: { compare(a: Uint8Array, b: Uint8Array): number } }).Buffer?.compare
const SHORT = 64

export function haveSameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  if (a.length > SHORT && compareNatively) return compareNatively(a, b) === 0
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false
  return true
}
