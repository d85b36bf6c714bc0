// reindeer's keys are their parts concatenated. Integers are big-endian with no sign flip, and strings have no
// terminator.

import { PulkaError } from '../../base/errors.js'
import { decodeKey, encodeKey } from '../../codecs/encode.js'
import { typeOf } from '../../codecs/node.js'
import { isIntegerKind, widthOf } from '../../codecs/shape/number-kinds.js'
import type { Schema } from '../../codecs/types.js'

interface Leaf {
  readonly schema: Schema
  /** `undefined` for a string or bytes. */
  readonly width: number | undefined
  readonly isSigned: boolean
}

const leaves = new WeakMap<Schema, readonly Leaf[]>()

function leavesOf(schema: Schema): readonly Leaf[] {
  let found = leaves.get(schema)
  if (found === undefined) {
    const type = typeOf(schema)
    const kind = type.kind === 'date' ? 'i64' : type.kind
    const width = kind === 'uuid' ? 16 : isIntegerKind(kind) ? widthOf(kind) : undefined
    found = type.kind === 'tuple' ? type.parts.flatMap(leavesOf) : [{ schema, width, isSigned: kind[0] === 'i' }]
    leaves.set(schema, found)
  }
  return found
}

/** How many parts are strings or bytes. With one, a key can start another; with two, keys can collide. */
export function unsizedParts(schema: Schema): number {
  return leavesOf(schema).filter(({ width }) => width === undefined).length
}

export function partCount(schema: Schema): number {
  return leavesOf(schema).length
}

export function reindeerKey(schema: Schema, key: unknown): Uint8Array {
  const values = Array.isArray(key) ? key.flat(Infinity) : [key]
  const parts = leavesOf(schema).map((leaf, at) => {
    const value: unknown = values[at]
    if (leaf.width === undefined) return typeof value === 'string' ? Buffer.from(value) : (value as Uint8Array)
    const bytes = encodeKey(leaf.schema, value)
    if (leaf.isSigned) bytes[0] ^= 0x80
    return bytes
  })
  return parts.length === 1 ? parts[0] : Buffer.concat(parts)
}

/** The key with these bytes, or `undefined` if there is none or the bytes alone cannot tell. */
export function parseReindeerKey(schema: Schema, bytes: Uint8Array): unknown {
  const all = leavesOf(schema)
  const spare = all.reduce((left, { width = 0 }) => left - width, bytes.length)
  const unsized = unsizedParts(schema)
  if (unsized > 1 || spare < 0 || (unsized === 0 && spare > 0)) return undefined
  let end = 0
  try {
    const values = all.map(({ schema: leaf, width = spare, isSigned }) => {
      end += width
      const part = new Uint8Array(bytes.subarray(end - width, end))
      if (isSigned) part[0] ^= 0x80
      return decodeKey(leaf, part)
    })
    return nest(schema, values)
  } catch (error) {
    if (error instanceof PulkaError) return undefined
    throw error
  }
}

function nest(schema: Schema, values: unknown[]): unknown {
  const type = typeOf(schema)
  return type.kind === 'tuple' ? type.parts.map((part) => nest(part, values)) : values.shift()
}
