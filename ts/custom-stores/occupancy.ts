import type { Database, Tree } from '../index.js'
import { t } from '../schema.js'

const WIDTH = 32
const FULL = 2 ** WIDTH - 1

/**
 * Which positions of each range are taken, as a tree of 32-bit words. A bit at level 0 says that a
 * position is taken, and a bit above that the word below it is full. A missing word is 0.
 *
 * It uses point reads alone, since a scan would have to step over what a long transaction has
 * removed. No word depends on a range's size, so a range can be resized as it is.
 */
export class Occupancy {
  readonly #words: Tree<unknown, number, readonly [range: string, level: number, index: number]>

  constructor(db: Database, name: string) {
    this.#words = db.tree(name, { key: t.tuple(t.string, t.u8, t.u64), value: t.u32 })
  }

  /** The lowest free position, if one is below `size`. */
  lowestFree(range: string, size: number): number | undefined {
    let topLevel = 0
    for (let covered = WIDTH; covered < size; covered *= WIDTH) topLevel++
    let index = 0
    for (let level = topLevel; level >= 0; level--) {
      const word = this.#words.get([range, level, index]) ?? 0
      if (word === FULL) return undefined
      const lowestZero = ~word & (word + 1)
      index = index * WIDTH + (WIDTH - 1 - Math.clz32(lowestZero))
    }
    return index < size ? index : undefined
  }

  /** The caller holds a transaction. */
  mark(range: string, position: number, isTaken: boolean): void {
    for (let level = 0, index = position; ; level++) {
      const bit = 1 << (index % WIDTH)
      index = Math.floor(index / WIDTH)
      const key = [range, level, index] as const
      const before = this.#words.get(key) ?? 0
      const after = (isTaken ? before | bit : before & ~bit) >>> 0
      if (after === 0) this.#words.remove(key)
      else this.#words.insert(key, after)
      // The level above changes only if this word has become full, or has ceased to be.
      if ((before === FULL) === (after === FULL)) return
    }
  }
}
