// JavaScript values that have no schema, as bytes: the arguments in a request, and the messages on a socket. V8's own
// format would not do: a page cannot write it, and an older V8 cannot read what a newer one writes.
import { PulkaError } from '../../base/errors.js'
import { defineField, isBytes, isPlainObject, isWellFormed, tagOf, timeOf } from '../../base/values.js'
import { type Reader, readerOf } from '../../codecs/bytes/reader.js'
import { decodeUtf8, writeUtf8 } from '../../codecs/bytes/utf8.js'
import type { Writer } from '../../codecs/bytes/writer.js'
import type { Codec } from '../../codecs/codec.js'
import { corrupt, toPulkaError } from '../../codecs/fault.js'

/** The tag of each of these is its position here. */
const CONSTANTS = [undefined, null, false, true] as const
const Tag = {
  number: 4,
  date: 5,
  bigint: 6,
  string: 7,
  /** A string with a lone surrogate has no UTF-8 form, so it is written as JSON, which escapes that. */
  escapedString: 8,
  bytes: 9,
  list: 10,
  set: 11,
  map: 12,
  object: 13,
  extension: 14,
} as const

/** Above what the deepest query with the deepest value in it takes. */
const MAX_DEPTH = 512
/** The time to parse a bigint grows faster than its length. */
const MAX_DIGITS = 1000

/** A value that is written by a codec of its own. The reader needs a `readExtension` that knows that codec. */
export class Extension {
  constructor(
    readonly codec: Codec,
    readonly value: unknown,
  ) {}
}

export interface WriteRules {
  /** What an error calls the whole value. */
  readonly subject: string
  /** These stop a value whose parts are shared over and over, which would take for ever to write out. */
  readonly limits: { readonly values: number; readonly objects: number; readonly bytes: number }
  /** Gives what to write in place of a function, a symbol or an instance of a class, or throws. */
  replace(value: unknown): unknown
}

export function writeValue(writer: Writer, value: unknown, rules: WriteRules): void {
  new ValueWriter(writer, rules).write(value, 0)
}

class ValueWriter {
  #values = 0
  #objects = 0

  constructor(
    readonly writer: Writer,
    readonly rules: WriteRules,
  ) {}

  write(value: unknown, depth: number): void {
    if (value === undefined || value === null || typeof value === 'boolean') this.writer.u8(CONSTANTS.indexOf(value))
    else if (typeof value === 'number') this.#float(Tag.number, value)
    else if (typeof value === 'bigint') this.#text(Tag.bigint, String(value))
    else if (typeof value === 'string') this.#string(value)
    else if (Array.isArray(value)) this.#items(Tag.list, value, depth)
    else if (isBytes(value)) this.#bytes(value)
    else if (isPlainObject(value)) this.#object(value, depth)
    else if (value instanceof Extension) this.#extension(value)
    else if (tagOf(value) === 'Date') this.#float(Tag.date, timeOf(value))
    else if (tagOf(value) === 'Set') this.#items(Tag.set, [...(value as Set<unknown>)], depth)
    else if (tagOf(value) === 'Map') this.#items(Tag.map, flatten(value as Map<unknown, unknown>), depth)
    else this.write(this.rules.replace(value), depth)
  }

  #float(tag: number, value: number): void {
    const { writer } = this
    writer.u8(tag)
    writer.reserve(8)
    writer.view.setFloat64(writer.pos, value, true)
    writer.pos += 8
  }

  #string(text: string): void {
    if (isWellFormed(text)) this.#text(Tag.string, text)
    else this.#text(Tag.escapedString, JSON.stringify(text))
  }

  #text(tag: number, text: string): void {
    const { writer } = this
    writer.u8(tag)
    writer.u32(0)
    const start = writer.pos
    writeUtf8(writer, text)
    writer.view.setUint32(start - 4, writer.pos - start, true)
  }

  #bytes(bytes: Uint8Array): void {
    this.writer.u8(Tag.bytes)
    this.writer.u32(bytes.length)
    this.writer.raw(bytes)
  }

  #extension({ codec, value }: Extension): void {
    this.writer.u8(Tag.extension)
    codec.write(this.writer, value)
  }

  #object(object: object, depth: number): void {
    this.#checkLimit('objects', ++this.#objects)
    this.#items(Tag.object, flatten(Object.entries(object)), depth)
  }

  #items(tag: number, items: readonly unknown[], depth: number): void {
    if (depth >= MAX_DEPTH)
      throw this.#tooLarge(`nests more than ${MAX_DEPTH} levels deep, or contains itself`, MAX_DEPTH)
    const { length } = items
    this.#values += length
    this.#checkLimit('values', this.#values)
    this.writer.u8(tag)
    this.writer.u32(length)
    for (let at = 0; at < length; at++) {
      this.write(items[at], depth + 1)
      this.#checkLimit('bytes', this.writer.pos)
    }
  }

  #checkLimit(unit: keyof WriteRules['limits'], count: number): void {
    const limit = this.rules.limits[unit]
    if (count > limit) throw this.#tooLarge(`has more than ${limit} ${unit}`, limit)
  }

  #tooLarge(problem: string, limit: number): PulkaError {
    return new PulkaError('LIMIT_EXCEEDED', `${this.rules.subject} ${problem}`, { limit })
  }
}

/** Keys and values by turns. `Array.prototype.flat` is many times slower. */
function flatten(entries: Iterable<readonly [unknown, unknown]>): unknown[] {
  const items: unknown[] = []
  for (const [key, value] of entries) items.push(key, value)
  return items
}

/**
 * Reads bytes that may be hostile. It throws `CORRUPT` unless they are exactly one value, with at most `maxValues` values
 * inside it. A byte array in the result is a view of `bytes`.
 */
export function readValue(bytes: Uint8Array, maxValues: number, readExtension?: (reader: Reader) => unknown): unknown {
  const reader = readerOf(bytes)
  try {
    const value = new ValueReader(reader, maxValues, readExtension).read(0)
    if (reader.pos < reader.end) throw corrupt('bytes follow the value')
    return value
  } catch (error) {
    throw toPulkaError(error, 'value', undefined)
  }
}

class ValueReader {
  constructor(
    readonly reader: Reader,
    private valuesLeft: number,
    readonly readExtension: ((reader: Reader) => unknown) | undefined,
  ) {}

  read(depth: number): unknown {
    const { reader } = this
    const tag = reader.bytes[reader.take(1)]
    if (tag < CONSTANTS.length) return CONSTANTS[tag]
    if (tag === Tag.number) return reader.view.getFloat64(reader.take(8), true)
    if (tag === Tag.date) return new Date(reader.view.getFloat64(reader.take(8), true))
    if (tag === Tag.extension && this.readExtension) return this.readExtension(reader)

    const length = reader.view.getUint32(reader.take(4), true)
    switch (tag) {
      case Tag.string:
        return this.#text(length)
      case Tag.escapedString:
        return parseString(this.#text(length))
      case Tag.bigint:
        return parseBigInt(this.#text(length))
      case Tag.bytes:
        return new Uint8Array(reader.bytes.buffer, reader.bytes.byteOffset + reader.take(length), length)
      case Tag.list:
        return this.#items(length, depth)
      case Tag.set:
        return new Set(this.#items(length, depth))
      case Tag.map:
        return mapOf(this.#pairs(length, depth))
      case Tag.object:
        return objectOf(this.#pairs(length, depth))
      default:
        throw corrupt(`no value has the tag ${tag}`)
    }
  }

  #text(length: number): string {
    const start = this.reader.take(length)
    return decodeUtf8(this.reader.bytes, start, start + length)
  }

  #items(count: number, depth: number): unknown[] {
    this.valuesLeft -= count
    if (depth >= MAX_DEPTH || this.valuesLeft < 0) throw corrupt('it is too deep, or has too many values')
    const items: unknown[] = []
    while (items.length < count) items.push(this.read(depth + 1))
    return items
  }

  #pairs(count: number, depth: number): unknown[] {
    if (count % 2 === 1) throw corrupt('a key has no value')
    return this.#items(count, depth)
  }
}

function parseString(json: string): string {
  try {
    // Any other JSON would escape the limits on depth and on values.
    if (json.startsWith('"')) return JSON.parse(json)
  } catch {}
  throw corrupt('an escaped string is malformed')
}

function parseBigInt(digits: string): bigint {
  if (digits.length > MAX_DIGITS || !/^-?\d+$/.test(digits)) throw corrupt('a bigint is malformed, or too long')
  return BigInt(digits)
}

function mapOf(items: readonly unknown[]): Map<unknown, unknown> {
  const map = new Map()
  for (let at = 0; at < items.length; at += 2) map.set(items[at], items[at + 1])
  return map
}

function objectOf(items: readonly unknown[]): object {
  const object: Record<string, unknown> = {}
  for (let at = 0; at < items.length; at += 2) {
    const name = items[at]
    if (typeof name !== 'string') throw corrupt('the name of a property is not a string')
    // Assigning to an inherited name, such as `__proto__`, could run a setter.
    if (name in object) defineField(object, name, items[at + 1])
    else object[name] = items[at + 1]
  }
  return object
}
