// From stored values to the text that serde_json gives for the matching Rust types.
import { typeOf } from '../node.js'
import type { Schema, TypeNode } from '../types.js'
import { perType } from './per-type.js'

// biome-ignore lint/suspicious/noExplicitAny: each writer gets the values of its own type
type Value = any
type WriteJson = (value: Value, depth: number) => string

/** Whether a map with such keys is an object. Otherwise it is an array of pairs. */
export function isObjectKey(kind: string): boolean {
  return /^([ui]\d+|int|string|char|uuid|bool|date|json|enum)$/.test(kind)
}

/** A `t.json` must have been read as the string that it is stored as: see `textSchema`. */
export function jsonWriter(schema: Schema): (value: unknown) => string {
  const write = perType<Value, string>(build)(schema)
  return (value) => write(value, 0)
}

function joined(items: Iterable<Value>, write: WriteJson): string {
  let [text, at] = ['', 0]
  for (const item of items) text += (at === 0 ? '' : ',') + write(item, at++)
  return text
}

function build(type: TypeNode, writerOf: (schema: Schema) => WriteJson): WriteJson {
  switch (type.kind) {
    case 'option': {
      const write = writerOf(type.item)
      return (value) => (value === null ? 'null' : write(value, 0))
    }
    case 'vec':
    case 'array':
    case 'set': {
      const write = writerOf(type.item)
      return (items) => `[${joined(items, write)}]`
    }
    case 'tuple': {
      const parts = type.parts.map(writerOf)
      return (items) => `[${joined(items, (item, at) => parts[at](item, 0))}]`
    }
    case 'map': {
      const [key, value] = [writerOf(type.key), writerOf(type.value)]
      if (!isObjectKey(typeOf(type.key).kind)) {
        return (map) => `[${joined(map, (entry) => `[${key(entry[0], 0)},${value(entry[1], 0)}]`)}]`
      }
      const asName = (text: string): string => (text[0] === '"' ? text : `"${text}"`)
      return (map) => `{${joined(map, (entry) => `${asName(key(entry[0], 0))}:${value(entry[1], 0)}`)}}`
    }
    case 'struct': {
      const fields = type.members.map(([name, schema], at) => ({
        name,
        label: `${at === 0 ? '' : ','}${JSON.stringify(name)}:`,
        write: writerOf(schema),
      }))
      return (object) => {
        let text = '{'
        for (const { name, label, write } of fields) text += label + write(object[name], 0)
        return `${text}}`
      }
    }
    case 'union': {
      const withData = type.members.filter(([, schema]) => typeOf(schema).kind !== 'unit')
      const variants = new Map(withData.map(([name, schema]) => [name, writerOf(schema)]))
      return ({ type: name, value }) => {
        const write = variants.get(name)
        return write ? `{${JSON.stringify(name)}:${write(value, 0)}}` : JSON.stringify(name)
      }
    }
    case 'string':
    case 'char':
    case 'uuid':
    case 'enum':
    case 'json':
      return (text) => JSON.stringify(text)
    case 'bytes':
      return writeBytes
    case 'date':
      return (date) => String(date.getTime())
    case 'f32':
      return (value) => writeFloat(shortestF32(value), 1e-6, 1e13)
    case 'f64':
      return (value) => writeFloat(value, 1e-5, 1e16)
    default:
      return (value) => String(value)
  }
}

/** In slices, since `join` takes a word of memory for each byte. */
function writeBytes(bytes: Uint8Array): string {
  const slices: string[] = []
  for (let at = 0; at < bytes.length; at += 1 << 16) slices.push(bytes.subarray(at, at + (1 << 16)).join(','))
  return `[${slices.join(',')}]`
}

/** The number with the fewest digits that is stored as this f32: 0.1, not 0.10000000149011612. */
export function shortestF32(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value
  for (let digits = 1; ; digits++) {
    const short = Number(value.toPrecision(digits))
    if (Math.fround(short) === value) return short
  }
}

/** Outside `least` to `most` serde_json writes an exponent. For what is not finite it writes null, which loses it. */
function writeFloat(value: number, least: number, most: number): string {
  if (!Number.isFinite(value)) return `"${value}"`
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0'
  const size = Math.abs(value)
  if (size < least || size >= most) return value.toExponential()
  return Number.isInteger(value) ? `${value}.0` : String(value)
}
