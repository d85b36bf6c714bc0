// Options and the arguments of a query's steps cross as plain data. The database's own code then checks them.
import { EntityArgument } from '../api/steps.js'
import { badArgument } from '../base/arguments.js'
import { isBytes, isPlainObject, tagOf } from '../base/values.js'
import { tooDeep, toPulkaError } from '../schema/fault.js'
import { MAX_DEPTH } from '../schema/limits.js'
import { t } from '../schema/t.js'
import type { Infer, Schema } from '../schema/types.js'

/** An entity or a ref in a request. */
export const pointer = t.enum({
  key: t.struct({ store: t.string, key: t.bytes }),
  /** A whole entity, for a step that reads its fields. */
  entity: t.struct({ store: t.string, value: t.bytes }),
  /** The entity that an earlier write of the same batch gave, by that write's position. */
  result: t.u32,
})

export type WirePointer = Infer<typeof pointer>

export type Plain =
  | { type: 'absent' | 'null'; value: null }
  | { type: 'boolean'; value: boolean }
  | { type: 'number'; value: number }
  | { type: 'unsigned' | 'signed'; value: bigint }
  | { type: 'string'; value: string }
  | { type: 'bytes'; value: Uint8Array }
  | { type: 'date'; value: Date }
  | { type: 'list'; value: Plain[] }
  | { type: 'record'; value: [string, Plain][] }
  | { type: 'pointer'; value: WirePointer }

const nested: Schema = t.lazy(() => plain)

export const plain = t.enum({
  absent: t.unit,
  null: t.unit,
  boolean: t.bool,
  number: t.f64,
  unsigned: t.u128,
  signed: t.i128,
  string: t.string,
  bytes: t.bytes,
  date: t.date,
  list: t.vec(nested),
  record: t.vec(t.tuple(t.string, nested)),
  pointer,
}) as Schema as Schema<Plain, Plain>

interface EntityEncoder {
  entityArgument(argument: EntityArgument): WirePointer
}

/** A copy of a value, for a request. Only with `entities` may it hold an entity. */
export function toPlain(value: unknown, entities?: EntityEncoder, depth = 0): Plain {
  if (depth > MAX_DEPTH) throw toPulkaError(tooDeep(), 'value', undefined)
  const inner = (item: unknown): Plain => toPlain(item, entities, depth + 1)
  if (value === undefined) return { type: 'absent', value: null }
  if (value === null) return { type: 'null', value }
  if (typeof value === 'boolean') return { type: 'boolean', value }
  if (typeof value === 'number') return { type: 'number', value }
  if (typeof value === 'bigint') return { type: value < 0n ? 'signed' : 'unsigned', value }
  if (typeof value === 'string') return { type: 'string', value }
  if (isBytes(value)) return { type: 'bytes', value: Uint8Array.from(value) }
  if (tagOf(value) === 'Date') return { type: 'date', value: new Date(value as Date) }
  if (Array.isArray(value)) return { type: 'list', value: Array.from(value, inner) }
  if (entities && value instanceof EntityArgument) return { type: 'pointer', value: entities.entityArgument(value) }
  if (!isPlainObject(value)) throw badArgument('An argument for the main process', 'plain data', value)
  return { type: 'record', value: Object.entries(value).map(([name, item]) => [name, inner(item)]) }
}

/** The value that was sent, unchecked. Every entity in it goes through `resolve`. */
export function fromPlain({ type, value }: Plain, resolve: (pointer: WirePointer) => unknown): unknown {
  if (type === 'absent') return undefined
  if (type === 'pointer') return resolve(value)
  if (type === 'list') return value.map((item) => fromPlain(item, resolve))
  if (type === 'record') return Object.fromEntries(value.map(([name, item]) => [name, fromPlain(item, resolve)]))
  return value
}
