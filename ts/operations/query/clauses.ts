import { badArgument } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { isPlainObject, quote } from '../../base/values.js'
import { withoutChecks } from '../../codecs/bincode/checks.js'
import { codecOf } from '../../codecs/codec.js'
import type { Schema } from '../../codecs/types.js'
import { kindOfIndex } from '../../entity/indexes.js'
import { keyIn, namesOf, showKeyFields } from '../../entity/key-fields.js'
import { checkBounds } from '../../interfaces/bounds.js'
import type { Scratch } from '../../native/scratch.js'
import { ClauseTag, OperatorTag } from '../../native/tags.js'
import type { StoredIndex } from '../catalog.js'
import { writeLinkFilter } from '../links.js'
import { type Located, type StoreHandle, writeLocated } from '../registry.js'
import { ONE_BOUND, writeKeyBounds } from './bounds.js'
import { type IncludedValue, mistake, optional } from './fields.js'
import { writeIndexBounds } from './index-bounds.js'

/** Writes one clause of a request, as `Query::read` in the core takes it. */
export type Clause = (scratch: Scratch) => void

export function rangeClause({ definition: { keyCodec } }: StoreHandle, bounds: unknown): Clause {
  return (scratch) => {
    scratch.u8(ClauseTag.range)
    writeKeyBounds(scratch, checkBounds('range', bounds), keyCodec, { write: keyCodec.writePrefix })
  }
}

export function keysClause({ definition }: StoreHandle, keys: unknown): Clause {
  return (scratch) => {
    if (!Array.isArray(keys)) throw badArgument('The argument of keys', 'an array', keys)
    scratch.u8(ClauseTag.keys)
    scratch.u32(keys.length)
    for (const key of keys) scratch.frame(definition.keyCodec, key)
  }
}

export function childrenClause(child: StoreHandle, pointer: unknown): Clause {
  const { handle, key } = child.registry.locate(pointer)
  child.registry.requireRelation('children', handle, child)
  return (scratch) => {
    scratch.u8(ClauseTag.range)
    scratch.u8(ONE_BOUND)
    scratch.u8(OperatorTag.prefix)
    scratch.frame({ write: (writer) => handle.definition.keyCodec.writeClosed(writer, key) }, key)
  }
}

export function relatedClause(other: Located, filter: unknown): Clause {
  return (scratch) => {
    scratch.u8(ClauseTag.related)
    writeLocated(scratch, other)
    writeLinkFilter(scratch, filter)
  }
}

export function indexNamed(
  { definition, indexes }: StoreHandle,
  name: unknown,
  step: 'where' | 'orderBy' | 'search',
): StoredIndex {
  const index = typeof name === 'string' ? indexes.get(name) : undefined
  if (index !== undefined) {
    const [kind, wanted] = [kindOfIndex(index), step === 'search' ? 'search' : 'ordered']
    if (kind === wanted) return index
    const problem = wanted === 'ordered' ? `is a ${kind} index, and not an ordered one` : `is no ${wanted} index`
    throw mistake(definition, step, [], `${quote(index.name!)} ${problem}`)
  }
  const known = definition.indexes.map((index) => JSON.stringify(index.name)).join(', ') || 'none'
  const message = `${JSON.stringify(definition.name)} has no index ${JSON.stringify(String(name))}. It has ${known}`
  throw new PulkaError('INVALID_SCHEMA', message, { store: definition.name, index: name })
}

export function whereClause(handle: StoreHandle, name: unknown, wanted: unknown): Clause {
  const index = indexNamed(handle, name, 'where')
  return (scratch) => {
    scratch.u8(ClauseTag.where)
    scratch.u32(index.id)
    writeIndexBounds(scratch, handle, index, wanted)
  }
}

export function orderClause(index: StoredIndex): Clause {
  return (scratch) => {
    scratch.u8(ClauseTag.order)
    scratch.u32(index.id)
  }
}

/**
 * An entity's own fields give its place in the order, so it need not exist any more. For a ref, the core looks them up.
 */
export function afterClause(handle: StoreHandle, pointer: unknown): Clause {
  if (isPlainObject(pointer)) return afterRowClause(handle, pointer)
  const { handle: owner, key } = handle.registry.locate(pointer)
  if (owner.definition !== handle.definition) {
    throw badArgument(
      'The argument of after',
      `an entity of ${JSON.stringify(handle.definition.name)}`,
      owner.definition.name,
    )
  }
  return (scratch) => {
    const isEntity = pointer instanceof owner.entity
    scratch.u8(isEntity ? ClauseTag.afterValue : ClauseTag.afterKey)
    scratch.frame(isEntity ? withoutChecks(owner.codec) : owner.definition.keyCodec, isEntity ? pointer : key)
  }
}

/** Only the core knows which fields the order needs. It gets each that is valid, and says if it misses one. */
function afterRowClause({ definition }: StoreHandle, row: Record<string, unknown>): Clause {
  const { fields, key, keyCodec } = definition
  if (!namesOf(key).every((name) => Object.hasOwn(row, name))) {
    throw mistake(definition, 'after', [], `expected an entity, a ref, or a row with the key ${showKeyFields(key)}`)
  }
  return (scratch) => {
    const write = (): void => {
      scratch.frame(keyCodec, keyIn(key, row))
      Object.entries(fields).forEach(([name, schema], position) => {
        writeIfValid(scratch, row, name, schema, () => scratch.u32(position))
      })
    }
    scratch.u8(ClauseTag.afterFields)
    scratch.frame({ write }, undefined)
  }
}

/**
 * What the row that `after` was given has for a value, which is where that row was when it was read. The clause is empty
 * if the row has nothing of the value's type.
 */
export function afterMemberClause(members: Record<string, unknown>, value: IncludedValue, number: number): Clause {
  return (scratch) =>
    writeIfValid(scratch, members, value.name, optional(value.schema), () => {
      scratch.u8(ClauseTag.afterMember)
      scratch.u32(number)
    })
}

function writeIfValid(
  scratch: Scratch,
  row: Record<string, unknown>,
  name: string,
  schema: Schema,
  head: Clause,
): void {
  if (!Object.hasOwn(row, name) || row[name] === undefined) return
  const start = scratch.pos
  try {
    head(scratch)
    scratch.frame(withoutChecks(codecOf(schema)), row[name])
  } catch (error) {
    if (!(error instanceof PulkaError)) throw error
    scratch.pos = start
  }
}
