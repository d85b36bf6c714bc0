// From a record that was read with no schema, or that `map` returned, to the values that a store takes. A value may have
// its JSON shape or be what `save` takes. One that is neither passes unchanged, for the store's codec to refuse.

import { isBytes, isPlainObject, isRecord, show, tagOf, timeOf } from '../base/values.js'
import { typeOf } from '../codecs/node.js'
import { invalid } from '../codecs/serde/cursor.js'
import { parseDate, type TimeZone } from '../codecs/serde/dates.js'
import { otherReadingOf } from '../codecs/serde/epochs.js'
import { perType } from '../codecs/serde/per-type.js'
import { INTEGER, notFinite, parseJsonField, setField } from '../codecs/serde/read-scalars.js'
import {
  addEntry,
  inside,
  jsonReader,
  missingField,
  nameReader,
  requiredOf,
  toSet,
} from '../codecs/serde/read-value.js'
import { isBigintKind, isIntegerKind } from '../codecs/shape/number-kinds.js'
import type { Members, Schema, TypeNode } from '../codecs/types.js'

export type Convert = (value: unknown, depth: number) => unknown
type ConverterOf = (schema: Schema) => Convert

/** How a source writes its values. */
export interface Dialect {
  readonly timeZone: TimeZone | undefined
  /** Whether a string for `t.json` is JSON text, as in an export. Otherwise it is the value itself. */
  readonly hasJsonText: boolean
  /** Whether another program wrote the numbers for dates, which then need not be milliseconds. */
  readonly doubtsTimes?: boolean
  /** A conversion of the source's own for a type, which runs first. */
  readonly prepare?: (type: TypeNode) => Convert | undefined
}

export function converter(schema: Schema, dialect: Dialect): Convert {
  return perType<unknown, unknown>((type, converterOf) => {
    const [prepare, convert] = [dialect.prepare?.(type), build(type, converterOf, dialect)]
    return prepare ? (value, depth) => convert(prepare(value, depth), depth) : convert
  })(schema)
}

function build(type: TypeNode, converterOf: ConverterOf, dialect: Dialect): Convert {
  switch (type.kind) {
    case 'option': {
      const convert = converterOf(type.item)
      return (value, depth) => (value === null || value === undefined ? value : convert(value, depth))
    }
    case 'vec':
    case 'array':
    case 'set': {
      const convert = converterOf(type.item)
      return (value, depth) => {
        const items = itemsOf(value)?.map((item, at) => inside(at, convert, item, depth))
        return items && type.kind === 'set' ? toSet(items) : (items ?? value)
      }
    }
    case 'tuple': {
      const parts = type.parts.map(converterOf)
      return (value, depth) => {
        if (!Array.isArray(value) || value.length !== parts.length) return value
        return value.map((item, at) => inside(at, parts[at], item, depth))
      }
    }
    case 'map':
      return mapConverter(type.key, converterOf(type.key), converterOf(type.value), dialect)
    case 'struct':
      return structConverter(type.members, converterOf)
    case 'union':
      return unionConverter(type.members, converterOf)
    case 'date':
      return (value) => {
        if (typeof value === 'string') return parseDate(value, dialect.timeZone)
        if (typeof value !== 'number' || !Number.isInteger(value)) return value
        const other = dialect.doubtsTimes ? otherReadingOf(value) : undefined
        if (other === undefined) return new Date(value)
        throw invalid(
          `the number ${value} could be milliseconds, or ${other}. Write it as ISO text, or map it to a Date`,
        )
      }
    case 'json':
      return (value, depth) =>
        typeof value === 'string' && dialect.hasJsonText ? parseJsonField(value, depth) : toJsonValue(value, depth)
    case 'bytes':
      return toBytes
    case 'f32':
    case 'f64':
      return (value) => {
        if (typeof value === 'string') return notFinite(value) ?? value
        return typeof value === 'bigint' ? Number(value) : value
      }
    default:
      return isBigintKind(type.kind) ? toWideInteger : isIntegerKind(type.kind) ? toInteger : (value) => value
  }
}

function itemsOf(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value
  const isList = tagOf(value) === 'Set' || (ArrayBuffer.isView(value) && tagOf(value) !== 'DataView')
  return isList ? [...(value as Iterable<unknown>)] : undefined
}

function toInteger(value: unknown): unknown {
  // Adding 0 turns -0 into 0.
  if (typeof value === 'number') return value + 0
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value
}

function toWideInteger(value: unknown): unknown {
  return typeof value === 'string' && INTEGER.test(value) ? BigInt(value) : value
}

/** Also from `{ type: 'Buffer', data }`, which is how `JSON.stringify` writes one of Node's. */
function toBytes(value: unknown): unknown {
  const list = isPlainObject(value) && value.type === 'Buffer' ? value.data : value
  const isByte = (item: unknown): boolean => typeof item === 'number' && (item & 255) === item
  return Array.isArray(list) && list.every(isByte) ? Uint8Array.from(list) : value
}

/** JSON has no dates, so they become ISO text, as with `JSON.stringify`. */
function toJsonValue(value: unknown, depth: number): unknown {
  if (typeof value === 'bigint') {
    const number = Number(value)
    if (String(number) === String(value) || (Number.isFinite(number) && BigInt(number) === value)) return number
    throw invalid(`t.json holds numbers as floats, and would round ${show(value)}`)
  }
  if (typeof value !== 'object' || value === null || isBytes(value)) return value
  if (Array.isArray(value)) return value.map((item, at) => inside(at, toJsonValue, item, depth))
  if (!isPlainObject(value)) return Number.isNaN(timeOf(value)) ? value : (value as Date).toISOString()
  const object = {}
  for (const [name, member] of Object.entries(value)) {
    if (member !== undefined) setField(object, name, inside(name, toJsonValue, member, depth))
  }
  return object
}

function mapConverter(keySchema: Schema, convertKey: Convert, convertValue: Convert, { timeZone }: Dialect): Convert {
  const keyOf = nameReader(keySchema, jsonReader(keySchema, timeZone))
  return (value, depth) => {
    const map = new Map()
    if (isPlainObject(value)) {
      for (const [name, member] of Object.entries(value)) {
        addEntry(map, keyOf(name, depth), inside(name, convertValue, member, depth))
      }
      return map
    }
    const pairs = tagOf(value) === 'Map' ? [...(value as Map<unknown, unknown>)] : value
    if (!Array.isArray(pairs) || !pairs.every((pair) => Array.isArray(pair) && pair.length === 2)) return value
    for (const [at, [key, member]] of pairs.entries()) {
      addEntry(map, inside(at, convertKey, key, depth), inside(at, convertValue, member, depth))
    }
    return map
  }
}

/** A member that is `undefined` counts as left out, so that `map` can drop a field with it. */
function structConverter(members: Members, converterOf: ConverterOf): Convert {
  const fields = new Map(members.map(([name, schema]) => [name, converterOf(schema)]))
  const required = requiredOf(members)
  return (value, depth) => {
    if (!isRecord(value) || tagOf(value) !== 'Object') return value
    const object = {}
    let isDeclared = true
    for (const name of Object.keys(value)) {
      if (value[name] === undefined) continue
      const convert = fields.get(name)
      isDeclared &&= convert !== undefined
      setField(object, name, convert ? inside(name, convert, value[name], depth) : value[name])
    }
    const missing = isDeclared ? required.find((name) => !Object.hasOwn(object, name)) : undefined
    if (missing !== undefined) throw missingField(missing)
    return object
  }
}

/** From `{ type, value }`, or externally tagged: `"Cash"`, `{ "Card": … }`. */
function unionConverter(members: Members, converterOf: ConverterOf): Convert {
  const variants = new Map(members.map(([name, schema]) => [name, converterOf(schema)]))
  const units = new Set(members.filter(([, schema]) => typeOf(schema).kind === 'unit').map(([name]) => name))
  return (given, depth) => {
    if (typeof given === 'string' && units.has(given)) return { type: given, value: null }
    if (!isPlainObject(given)) return given
    const names = Object.keys(given)
    const isTagged = names.length === 1 && variants.has(names[0])
    const variant = isTagged ? { type: names[0], value: given[names[0]] } : given
    const convert = variants.get(variant.type as string)
    if (convert === undefined || variant.value === undefined) return variant
    return { ...variant, value: inside(variant.type as string, convert, variant.value, depth) }
  }
}
