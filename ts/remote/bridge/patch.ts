// The difference between two answers, so that only what is new crosses the port.

/** Each piece is new bytes, or a start and an end in the old ones. */
export type Patch = (Uint8Array | readonly [start: number, end: number])[]

/** The shortest match that is used. Sending fewer bytes again costs less than sending their position. */
const BLOCK = 32
/** The base of the rolling hash. */
const FACTOR = 0x01000193
/** `FACTOR ** (BLOCK - 1)` in 32 bits: what a block's first byte is multiplied by in its hash. */
const WEIGHT = Array.from({ length: BLOCK - 1 }).reduce<number>((weight) => Math.imul(weight, FACTOR), 1)

function hashAt(bytes: Uint8Array, start: number): number {
  let hash = 0
  for (let at = start; at < start + BLOCK; at++) hash = (Math.imul(hash, FACTOR) + bytes[at]) | 0
  return hash
}

/** Finds the blocks of `old` wherever they have moved to, so a page whose rows have shifted is still a small patch. */
export function difference(old: Uint8Array, next: Uint8Array): Patch {
  const blocks = new Map<number, number>()
  for (let at = old.length - (old.length % BLOCK) - BLOCK; at >= 0; at -= BLOCK) blocks.set(hashAt(old, at), at)
  const patch: Patch = []
  /** How much of `next` the patch covers so far. */
  let sent = 0
  let at = 0
  let hash = hashAt(next, 0)
  while (at + BLOCK <= next.length) {
    const found = blocks.get(hash)
    let length = 0
    if (found !== undefined) while (at + length < next.length && old[found + length] === next[at + length]) length++
    if (length < BLOCK) {
      hash = (Math.imul(hash - Math.imul(next[at], WEIGHT), FACTOR) + next[at + BLOCK]) | 0
      at++
      continue
    }
    // The match may begin before the block that found it.
    let back = 0
    while (at - back > sent && old[found! - back - 1] === next[at - back - 1]) back++
    if (at - back > sent) patch.push(next.slice(sent, at - back))
    patch.push([found! - back, found! + length])
    at += length
    sent = at
    hash = hashAt(next, at)
  }
  return sent < next.length ? [...patch, next.slice(sent)] : patch
}

export function patched(old: Uint8Array, patch: Patch): Uint8Array {
  const pieces = patch.map((piece) => (Array.isArray(piece) ? old.subarray(piece[0], piece[1]) : (piece as Uint8Array)))
  const next = new Uint8Array(pieces.reduce((length, piece) => length + piece.length, 0))
  let at = 0
  for (const piece of pieces) {
    next.set(piece, at)
    at += piece.length
  }
  return next
}
