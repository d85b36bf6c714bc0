// The automatic changes, for a value whose schema is not known: what a migration function of an earlier release returned.
import { isPlainObject, tagOf } from '../../base/values.js'
import { MAX_DEPTH } from '../limits.js'
import { typeOf, typesIn } from '../node.js'
import type { Schema } from '../types.js'

/**
 * Most of those changes need nothing, since the old form is input for the new one. The exception is an enum that has
 * gained data, whose variants were bare names.
 */
export function conformer(schema: Schema): (value: unknown) => unknown {
  const hasUnion = [...typesIn(schema)].some(({ kind }) => kind === 'union')
  return hasUnion ? (value) => conform(schema, value, 0) : (value) => value
}

function conform(schema: Schema, value: unknown, depth: number): unknown {
  const type = typeOf(schema)
  const inner = (part: Schema | undefined, item: unknown): unknown => (part ? conform(part, item, depth + 1) : item)
  if (depth > MAX_DEPTH || value === null || value === undefined) return value
  if (type.kind === 'option') return conform(type.item, value, depth)
  if (type.kind === 'union' && typeof value === 'string') return { type: value, value: null }
  if (Array.isArray(value)) {
    return value.map((item, at) =>
      inner('item' in type ? type.item : 'parts' in type ? type.parts[at] : undefined, item),
    )
  }
  if (type.kind === 'set' && tagOf(value) === 'Set') {
    return new Set(Array.from(value as Set<unknown>, (item) => inner(type.item, item)))
  }
  if (type.kind === 'map' && tagOf(value) === 'Map') {
    return new Map(Array.from(value as Map<unknown, unknown>, ([k, v]) => [inner(type.key, k), inner(type.value, v)]))
  }
  if (!('members' in type) || !isPlainObject(value)) return value
  const members = new Map(type.members)
  if (type.kind === 'union') return { ...value, value: inner(members.get(value.type as string), value.value) }
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, inner(members.get(name), item)]))
}
