// Values as they cross between the server and the page, and as the page's forms hold them.
import { typeOf } from '../../codecs/node.js'
import type { Schema } from '../../codecs/types.js'

/**
 * A value as JSON. Reading it needs its schema. Every scalar but a boolean is text, so nothing is rounded: dates
 * are in ISO 8601, bytes in hexadecimal, and a `t.json` is its stored text. Lists, tuples and structs are arrays, a map
 * is an array of pairs, and an enum with data is `[variant, value]`.
 */
export type Wire = null | boolean | string | readonly Wire[] | Clipped

/** The start of a long text, bytes or list. `size` counts all its characters, bytes or items. */
export interface Clipped {
  readonly head: string | readonly Wire[]
  readonly size: number
}

export type TextSpan = readonly [start: number, end: number]

/** A text in which a search has matched. `head` is the part from `start` on, which may reach its end. */
export interface Marked extends Clipped {
  readonly head: string
  readonly start: number
  /** The matches within `head`, in order and apart. */
  readonly marks: readonly TextSpan[]
}

export function isMarked(wire: Wire): wire is Marked {
  return isClipped(wire) && 'marks' in wire
}

export function isClipped(wire: Wire): wire is Clipped {
  return typeof wire === 'object' && wire !== null && !Array.isArray(wire)
}

export function hasClipped(wire: Wire): boolean {
  return Array.isArray(wire) ? wire.some(hasClipped) : isClipped(wire)
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b)
}

/** An entity's id is its key as one string, which can go in an address. */
export function idOf(key: Wire): string {
  return typeof key === 'string' ? key : JSON.stringify(key)
}

export function keyOfId(keySchema: Schema, id: string): Wire {
  if (typeOf(keySchema).kind !== 'tuple') return id
  try {
    return JSON.parse(id)
  } catch {
    return id
  }
}
