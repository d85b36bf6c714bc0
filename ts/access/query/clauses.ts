import { checkBounds } from '../../api/bounds.js'
import { badArgument } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import type { Scratch } from '../../native/scratch.js'
import type { StoredIndex } from '../catalog.js'
import { writeLinkFilter } from '../links.js'
import { type Bound, type Located, writeLocated } from '../registry.js'
import { Operator, writeKeyBounds } from './bounds.js'
import { writeIndexBounds } from './index-bounds.js'

/** Writes one clause of a request, as `Query::read` in the core takes it. */
export type Clause = (scratch: Scratch) => void

export const Tag = {
  range: 0,
  keys: 1,
  related: 2,
  where: 3,
  order: 4,
  reverse: 5,
  afterValue: 6,
  afterKey: 7,
} as const

export function rangeClause({ definition: { keyCodec } }: Bound, bounds: unknown): Clause {
  return (scratch) => {
    scratch.u8(Tag.range)
    writeKeyBounds(scratch, checkBounds('range', bounds), keyCodec, { write: keyCodec.writePrefix })
  }
}

export function keysClause({ definition }: Bound, keys: unknown): Clause {
  return (scratch) => {
    if (!Array.isArray(keys)) throw badArgument('The argument of keys', 'an array', keys)
    scratch.u8(Tag.keys)
    scratch.u32(keys.length)
    for (const key of keys) scratch.frame(definition.keyCodec, key)
  }
}

export function childrenClause(child: Bound, pointer: unknown): Clause {
  const { bound, key } = child.registry.locate(pointer)
  child.registry.requireRelation('children', bound, child)
  return (scratch) => {
    scratch.u8(Tag.range)
    scratch.u8(1)
    scratch.u8(Operator.prefix)
    scratch.frame({ write: (writer) => bound.definition.keyCodec.writeClosed(writer, key) }, key)
  }
}

export function relatedClause(other: Located, filter: unknown): Clause {
  return (scratch) => {
    scratch.u8(Tag.related)
    writeLocated(scratch, other)
    writeLinkFilter(scratch, filter)
  }
}

export function indexNamed({ definition, indexes }: Bound, name: unknown): StoredIndex {
  const index = typeof name === 'string' ? indexes.get(name) : undefined
  if (index !== undefined) return index
  const known = definition.indexes.map((index) => JSON.stringify(index.name)).join(', ') || 'none'
  const message = `${JSON.stringify(definition.name)} has no index ${JSON.stringify(String(name))}. It has ${known}`
  throw new PulkaError('INVALID_SCHEMA', message, { store: definition.name, index: name })
}

export function whereClause(bound: Bound, name: unknown, wanted: unknown): Clause {
  const index = indexNamed(bound, name)
  return (scratch) => {
    scratch.u8(Tag.where)
    scratch.u32(index.id)
    writeIndexBounds(scratch, bound, index, wanted)
  }
}

export function orderClause(index: StoredIndex): Clause {
  return (scratch) => {
    scratch.u8(Tag.order)
    scratch.u32(index.id)
  }
}

/** An entity gives its place by the values that it holds, so it need not exist any more. A ref must. */
export function afterClause(bound: Bound, pointer: unknown): Clause {
  const { bound: owner, key } = bound.registry.locate(pointer)
  if (owner.definition !== bound.definition) {
    throw badArgument(
      'The argument of after',
      `an entity of ${JSON.stringify(bound.definition.name)}`,
      owner.definition.name,
    )
  }
  return (scratch) => {
    const isEntity = pointer instanceof owner.entity
    scratch.u8(isEntity ? Tag.afterValue : Tag.afterKey)
    scratch.frame(isEntity ? owner.codec : owner.definition.keyCodec, isEntity ? pointer : key)
  }
}
