import type { RowOrder } from './row-order.js'

/** A key, and the values that it is sorted by. */
export type Keyed = readonly [key: unknown, values: readonly unknown[]]

/**
 * Keys, sorted by the values of some fields. Each key has a slot: its position in a few parallel arrays. The order is a
 * list of slots, so a change costs one pass over numbers.
 */
export class SortedKeys {
  readonly #by: RowOrder
  readonly #identify: (key: unknown) => unknown
  readonly #keys: unknown[] = []
  /** Each key in a form that a `Set` compares by value. A free slot has none. */
  readonly #identities: unknown[] = []
  readonly #columns: unknown[][]
  readonly #free: number[] = []
  #order = new Uint32Array()

  constructor(by: RowOrder, identify: (key: unknown) => unknown) {
    this.#by = by
    this.#identify = identify
    this.#columns = by.fields.map(() => [])
  }

  get length(): number {
    return this.#order.length
  }

  slice(start: number, end: number): unknown[] {
    return Array.from(this.#order.subarray(start, end), (slot) => this.#keys[slot])
  }

  /** Gives a key a slot, but no place in the order yet. */
  add([key, values]: Keyed): number {
    const slot = this.#free.pop() ?? this.#keys.length
    this.#keys[slot] = key
    this.#identities[slot] = this.#identify(key)
    for (let at = 0; at < values.length; at++) this.#columns[at][slot] = values[at]
    return slot
  }

  /** Sorts the keys after the initial calls of `add`. They must have been added in key order, which then decides ties. */
  sort(): void {
    const slots = Array.from(this.#keys.keys())
    this.#order = Uint32Array.from(slots.sort((a, b) => this.#compareValues(a, b)))
  }

  /** Takes out the `changed` keys, and puts in those of them that are `present`. */
  replace(changed: readonly unknown[], present: readonly Keyed[]): void {
    const kept = this.#takeOut(changed)
    const added = present.map((keyed) => this.add(keyed)).sort((a, b) => this.#compare(a, b))
    this.#order = this.#merge(kept, added)
  }

  /** Frees the slots of some keys, and gives the order of the rest. */
  #takeOut(keys: readonly unknown[]): Uint32Array {
    const stale = new Set(keys.map(this.#identify))
    const isStale = new Uint8Array(this.#keys.length)
    for (let slot = 0; slot < isStale.length; slot++) {
      if (!stale.has(this.#identities[slot])) continue
      isStale[slot] = 1
      this.#identities[slot] = undefined
      this.#free.push(slot)
    }
    let length = 0
    for (const slot of this.#order) if (isStale[slot] === 0) this.#order[length++] = slot
    return this.#order.subarray(0, length)
  }

  /** Merges two sorted lists of slots. `added` is short, so each of its slots finds its place by a binary search. */
  #merge(kept: Uint32Array, added: readonly number[]): Uint32Array<ArrayBuffer> {
    const merged = new Uint32Array(kept.length + added.length)
    let from = 0
    for (const [inserted, slot] of added.entries()) {
      const to = firstWhere(kept.length, (at) => this.#compare(kept[at], slot) > 0)
      merged.set(kept.subarray(from, to), from + inserted)
      merged[to + inserted] = slot
      from = to
    }
    merged.set(kept.subarray(from), from + added.length)
    return merged
  }

  #compareValues(a: number, b: number): number {
    for (let at = 0; at < this.#columns.length; at++) {
      const order = this.#by.compareValues[at](this.#columns[at][a], this.#columns[at][b])
      if (order !== 0) return order
    }
    return 0
  }

  #compare(a: number, b: number): number {
    return this.#compareValues(a, b) || this.#by.compareKeys(this.#keys[a], this.#keys[b])
  }
}

/** A binary search for the first position that passes, given that all later ones pass too. It is `length` if none does. */
export function firstWhere(length: number, passes: (at: number) => boolean): number {
  let [low, high] = [0, length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (passes(middle)) high = middle
    else low = middle + 1
  }
  return low
}
