// Options and the arguments of a query's steps cross as plain data. The database's own code then checks them.

import { badArgument } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { isBytes, isPlainObject, tagOf } from '../../base/values.js'
import { t } from '../../codecs/t.js'
import type { Infer } from '../../codecs/types.js'
import { EntityArgument, StoreArgument } from '../../interfaces/query/steps.js'

/** An entity or a ref in a request. */
export const pointer = t.enum({
  key: t.struct({ store: t.string, key: t.bytes }),
  /** A whole entity, for a step that reads its fields. */
  entity: t.struct({ store: t.string, value: t.bytes }),
  /** The entity that an earlier write of the same batch gave, by that write's position. */
  result: t.u32,
})

export type WirePointer = Infer<typeof pointer>

/** A value, or the start of a container, which gives the count of the values that follow in it. */
const token = t.enum({
  absent: t.unit,
  null: t.unit,
  boolean: t.bool,
  number: t.f64,
  unsigned: t.u128,
  signed: t.i128,
  string: t.string,
  bytes: t.bytes,
  date: t.date,
  list: t.u32,
  set: t.u32,
  /** The values of these two are keys and what they hold, by turns. */
  map: t.u32,
  record: t.u32,
  pointer,
  /** An entity class, by the name of its store. */
  store: t.string,
})

/** One value. It is flat, so that a query may nest deeper than a stored value may. */
export const plain = t.vec(token)

export type Plain = Infer<typeof plain>

/** Above what the deepest query with the deepest value in it takes. */
const MAX_DEPTH = 512
/** These stop a value whose parts are shared over and over, which would take for ever to spell out. */
const MAX_RECORDS = 2 ** 18
const MAX_TOKENS = 2 ** 23

function tooLarge(problem: string, limit: number): PulkaError {
  return new PulkaError('LIMIT_EXCEEDED', `An argument for the other process ${problem}`, { limit })
}

function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw tooLarge(`nests more than ${MAX_DEPTH} levels deep, or contains itself`, MAX_DEPTH)
}

interface EntityEncoder {
  entityArgument(argument: EntityArgument): WirePointer
  storeArgument(argument: StoreArgument): string
}

function scalarOf(value: unknown, entities: EntityEncoder | undefined): Plain[number] | undefined {
  if (value === undefined) return { type: 'absent', value: null }
  if (value === null) return { type: 'null', value }
  if (typeof value === 'boolean') return { type: 'boolean', value }
  if (typeof value === 'number') return { type: 'number', value }
  if (typeof value === 'bigint') return { type: value < 0n ? 'signed' : 'unsigned', value }
  if (typeof value === 'string') return { type: 'string', value }
  if (isBytes(value)) return { type: 'bytes', value: Uint8Array.from(value) }
  if (tagOf(value) === 'Date') return { type: 'date', value: new Date(value as Date) }
  if (entities && value instanceof EntityArgument) return { type: 'pointer', value: entities.entityArgument(value) }
  if (entities && value instanceof StoreArgument) return { type: 'store', value: entities.storeArgument(value) }
  return undefined
}

function containerOf(value: unknown): [type: 'list' | 'set' | 'map' | 'record', items: readonly unknown[]] {
  if (Array.isArray(value)) return ['list', value]
  if (isPlainObject(value)) return ['record', Object.entries(value).flat()]
  if (tagOf(value) === 'Set') return ['set', [...(value as Set<unknown>)]]
  if (tagOf(value) === 'Map') return ['map', [...(value as Map<unknown, unknown>)].flat()]
  throw badArgument('An argument for the other process', 'plain data', value)
}

/** A copy of a value, for a request. Only with `entities` may it hold an entity or a class. */
export function toPlain(whole: unknown, entities?: EntityEncoder): Plain {
  const tokens: Plain = []
  let records = 0
  const add = (value: unknown, depth: number): void => {
    const scalar = scalarOf(value, entities)
    if (scalar) return void tokens.push(scalar)
    const [type, items] = containerOf(value)
    checkDepth(depth)
    if (type === 'record' && ++records > MAX_RECORDS)
      throw tooLarge(`has more than ${MAX_RECORDS} objects`, MAX_RECORDS)
    if (tokens.length + items.length > MAX_TOKENS) throw tooLarge(`has more than ${MAX_TOKENS} values`, MAX_TOKENS)
    tokens.push({ type, value: items.length })
    for (const item of items) add(item, depth + 1)
  }
  add(whole, 0)
  return tokens
}

export interface EntityDecoder {
  pointer(pointer: WirePointer): unknown
  store(name: string): StoreArgument
}

/** The value that was sent, unchecked. Every entity and every class in it goes through `entities`. */
export function fromPlain(tokens: Plain, entities: EntityDecoder): unknown {
  let next = 0
  const malformed = (): PulkaError => new PulkaError('INVALID_VALUE', 'A request is malformed')
  const take = (depth: number): unknown => {
    if (next >= tokens.length) throw malformed()
    const { type, value } = tokens[next++]
    if (type === 'absent') return undefined
    if (type === 'pointer') return entities.pointer(value)
    if (type === 'store') return entities.store(value)
    if (type !== 'list' && type !== 'set' && type !== 'map' && type !== 'record') return value
    checkDepth(depth)
    const items: unknown[] = []
    for (let left = value; left > 0; left--) items.push(take(depth + 1))
    if (type === 'list' || type === 'set') return type === 'set' ? new Set(items) : items
    const entries = Array.from({ length: value >>> 1 }, (_, at) => [items[2 * at], items[2 * at + 1]] as const)
    if (type === 'record' && entries.some(([name]) => typeof name !== 'string')) throw malformed()
    return type === 'map' ? new Map(entries) : Object.fromEntries(entries)
  }
  return take(0)
}
