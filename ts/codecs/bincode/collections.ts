// Maps and sets. They are written in key order, so that equal values have equal bytes, and read in any order.

import { show, tagOf } from '../../base/values.js'
import { Reader } from '../bytes/reader.js'
import type { Writer } from '../bytes/writer.js'
import { corrupt, Fault, mismatch, tooDeep, within } from '../fault.js'
import { MAX_DEPTH } from '../limits.js'
import { typeOf } from '../node.js'
import type { Schema } from '../types.js'
import { compare } from './order.js'
import type { Part } from './part.js'

interface Entry {
  /** The key as it will be read back, so that `1` and `1n` count as the same `u64`. */
  readonly key: unknown
  readonly start: number
  readonly end: number
}

/** A map, or without `values` a set. Each entry takes at least `entrySize` bytes. */
export function collectionPart(keySchema: Schema, keys: Part, values: Part | undefined, entrySize: number): Part {
  const tag = values ? 'Map' : 'Set'
  const readsAsGiven = /^(string|char|enum|int|[ui](8|16|32))$/.test(keySchema.node.kind)
  const stepOf = (key: unknown, at: number): string | number =>
    values && typeof key === 'string' && typeOf(keySchema).kind === 'string' ? key : at

  return {
    write(w, value, depth) {
      const givenEntries = entriesOf(value, tag)
      if (depth >= MAX_DEPTH) throw tooDeep()
      w.length(0)
      const first = w.pos
      const entries: Entry[] = []
      for (const [given, item] of givenEntries) {
        const start = w.pos
        try {
          keys.write(w, given, depth + 1)
          const key = readsAsGiven ? given : keys.read(new Reader().reset(w.bytes, w.view, start, w.pos), depth + 1)
          values?.write(w, item, depth + 1)
          entries.push({ key, start, end: w.pos })
        } catch (error) {
          throw within(error, stepOf(given, entries.length))
        }
      }
      // Fills in the length that was written as 0.
      w.view.setUint32(first - 8, entries.length, true)
      sortEntries(w, first, entries, keySchema)
    },
    read(r, depth) {
      if (depth >= MAX_DEPTH) throw tooDeep()
      const length = r.length(entrySize)
      // Keys of no size are all equal.
      if (entrySize === 0 && length > 1) throw corrupt(`a ${tag} holds one key twice`)
      const collection = values ? new Map() : new Set()
      let at = 0
      try {
        for (; at < length; at++) {
          const key = keys.read(r, depth + 1)
          if (values) (collection as Map<unknown, unknown>).set(key, values.read(r, depth + 1))
          else (collection as Set<unknown>).add(key)
          const hasGrown = collection.size > at
          if (!hasGrown) throw corrupt(`a ${tag} holds one key twice`)
        }
      } catch (error) {
        // V8 throws a RangeError when a Map or a Set grows past 2 ** 24 entries.
        throw within(error instanceof RangeError && at >= 2 ** 24 ? corrupt(`a ${tag} is too large`) : error, at)
      }
      return collection
    },
  }
}

/** Takes a collection of any realm, and a proxy for one such as a UI framework makes. */
function entriesOf(value: unknown, tag: 'Map' | 'Set'): Iterable<[unknown, unknown]> {
  try {
    if (tagOf(value) === tag) return (value as Map<unknown, unknown>).entries()
  } catch {
    // It has the prototype and no contents, as after a naive deep copy.
  }
  throw mismatch(`a ${tag}`, value)
}

/** Reorders the entries that were just written from `first` on. */
function sortEntries(w: Writer, first: number, entries: Entry[], keySchema: Schema): void {
  // A Map or a Set makes -0 into 0, so those two would be one key when read.
  const order = (a: Entry, b: Entry): number => (a.key === b.key ? 0 : compare(keySchema, a.key, b.key))
  if (entries.every((entry, at) => at === 0 || order(entries[at - 1], entry) < 0)) return
  entries.sort(order)
  const { bytes } = w
  const unsorted = bytes.slice(first, w.pos)
  let pos = first
  entries.forEach((entry, at) => {
    if (at > 0 && order(entries[at - 1], entry) === 0) {
      throw new Fault('invalid', `expected keys that differ once stored, got ${show(entry.key)} twice`)
    }
    for (let from = entry.start; from < entry.end; from++) bytes[pos++] = unsorted[from - first]
  })
}
