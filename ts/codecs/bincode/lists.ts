import { corrupt, mismatch, overLimit, tooDeep, within } from '../fault.js'
import { MAX_DEPTH, MAX_EMPTY_ITEMS } from '../limits.js'
import type { Part } from './part.js'

/** A `vec`, or with `fixedLength` an `array`. Each item takes at least `itemSize` bytes. */
export function listPart({ write, read }: Part, itemSize: number, fixedLength?: number): Part {
  return {
    write(w, value, depth) {
      if (fixedLength !== undefined) requireLength(value, fixedLength)
      else if (!Array.isArray(value)) throw mismatch('an array', value)
      if (depth >= MAX_DEPTH) throw tooDeep()
      const items = value as unknown[]
      const length = fixedLength ?? items.length
      if (itemSize === 0) {
        w.emptyItems += length
        if (w.emptyItems > MAX_EMPTY_ITEMS) {
          throw overLimit(`it has more than ${MAX_EMPTY_ITEMS} items that take no bytes`, MAX_EMPTY_ITEMS)
        }
      }
      if (fixedLength === undefined) w.length(length)
      let at = 0
      try {
        for (; at < length; at++) write(w, items[at], depth + 1)
      } catch (error) {
        throw within(error, at)
      }
    },
    read(r, depth) {
      if (depth >= MAX_DEPTH) throw tooDeep()
      const length = fixedLength ?? r.length(itemSize)
      if (itemSize === 0) {
        r.emptyItems += length
        if (r.emptyItems > MAX_EMPTY_ITEMS) throw corrupt('a length is beyond what can be written')
      }
      // A long list is not allocated up front: in damaged bytes, each of many nested lists could claim a huge length.
      const items: unknown[] = length <= 1024 ? new Array(length) : []
      let at = 0
      try {
        for (; at < length; at++) items[at] = read(r, depth + 1)
      } catch (error) {
        throw within(error, at)
      }
      return items
    },
  }
}

export function requireLength(value: unknown, length: number): asserts value is unknown[] {
  if (!Array.isArray(value) || value.length !== length) throw mismatch(`an array of length ${length}`, value)
}

export function tuplePart(parts: readonly Part[]): Part {
  return {
    write(w, value, depth) {
      requireLength(value, parts.length)
      if (depth >= MAX_DEPTH) throw tooDeep()
      let at = 0
      try {
        for (; at < parts.length; at++) parts[at].write(w, value[at], depth + 1)
      } catch (error) {
        throw within(error, at)
      }
    },
    read(r, depth) {
      if (depth >= MAX_DEPTH) throw tooDeep()
      const items: unknown[] = new Array(parts.length)
      let at = 0
      try {
        for (; at < parts.length; at++) items[at] = parts[at].read(r, depth + 1)
      } catch (error) {
        throw within(error, at)
      }
      return items
    },
  }
}
