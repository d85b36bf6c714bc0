import { defineField, quote, show } from '../../base/values.js'
import { tooDeep, within } from '../fault.js'
import { MAX_DEPTH, MAX_TIME } from '../limits.js'
import { isBigintKind } from '../shape/number-kinds.js'
import type { ScalarKind } from '../shape/shape.js'
import { type Cursor, invalid, isNumber, MORE, readWhole } from './cursor.js'
import { parseDate, type TimeZone } from './dates.js'

/** Reads one value as a store takes it. Ranges are left for the store's codec to check. */
export type ReadJson = (cursor: Cursor, depth: number) => unknown

export const INTEGER = /^-?(?:0|[1-9]\d{0,39})$/
const NOT_FINITE = /^(?:(nan)|([+-]?)inf(?:inity)?)$/i

/** A safe integer, which may be spelled `3.0` or `1e3`. */
function readSafeInteger(cursor: Cursor, expected: string): number {
  const word = cursor.word()
  const value = Number(word)
  if (!Number.isSafeInteger(value) || !(INTEGER.test(word) || isWholeNumber(word))) throw cursor.unexpected(expected)
  cursor.pos += word.length
  return value + 0
}

/** Judged by the digits, since as a float 1.00000000000000001 would count as whole. */
function isWholeNumber(word: string): boolean {
  if (!isNumber(word)) return false
  const [, whole, fraction = '', exponent = '0'] = /(\d+)(?:\.(\d+))?(?:e(.+))?/i.exec(word)!
  return !/[1-9]/.test((whole + fraction).slice(Math.max(0, whole.length + Number(exponent))))
}

/** In quotes too, which is how tools that have only floats keep the digits. */
function readWideInteger(cursor: Cursor, expected: string): bigint | number {
  const start = cursor.pos
  if (cursor.peek() === '"') {
    const digits = cursor.string(expected)
    if (INTEGER.test(digits)) return BigInt(digits)
    cursor.pos = start
    throw cursor.unexpected(expected)
  }
  const word = cursor.word()
  const digits = word.length <= 15 ? '' : word.replace(/\.0+$/, '')
  if (!INTEGER.test(digits)) return readSafeInteger(cursor, expected)
  cursor.pos += word.length
  return BigInt(digits)
}

function readFinite(cursor: Cursor, expected: string): number {
  const word = cursor.word()
  if (!isNumber(word)) throw cursor.unexpected(expected)
  const value = Number(word)
  if (!Number.isFinite(value)) throw cursor.unexpected('a number in the range of f64')
  cursor.pos += word.length
  return value
}

/** The float that a word such as `NaN` or `-inf` stands for. */
export function notFinite(word: string): number | undefined {
  const special = NOT_FINITE.exec(word)
  if (special === null) return undefined
  return special[1] ? Number.NaN : Number(`${special[2]}Infinity`)
}

function readFloat(cursor: Cursor): number {
  const isQuoted = cursor.peek() === '"'
  const start = cursor.pos
  const word = isQuoted ? cursor.string('') : cursor.word()
  const special = notFinite(word)
  if (special !== undefined) {
    if (!isQuoted) cursor.pos += word.length
    return special
  }
  cursor.pos = start
  if (word !== 'null' || isQuoted) return readFinite(cursor, 'a number')
  throw invalid('expected a number, got null, which serde_json writes for any of "NaN", "Infinity" and "-Infinity"')
}

function readBool(cursor: Cursor): boolean {
  if (cursor.takeWord('true')) return true
  if (cursor.takeWord('false')) return false
  throw cursor.unexpected('true or false')
}

/** Bytes with no white space among them, as serde_json writes them. Anything else is left for the careful reader. */
function readCompactBytes(cursor: Cursor): Uint8Array | undefined {
  const { text, pos } = cursor
  const end = text.indexOf(']', pos)
  if (end < 0 && cursor.beyond === MORE) throw MORE
  if (end < 0) return undefined
  const bytes = new Uint8Array((end - pos) >> 1)
  let length = 0
  for (let at = pos + 1, byte = -1; at <= end; at++) {
    const code = text.charCodeAt(at)
    if (code >= 0x30 && code <= 0x39 && byte !== 0) {
      byte = (byte < 0 ? 0 : byte * 10) + code - 0x30
      if (byte > 255) return undefined
    } else if (byte >= 0 && (code === 0x2c || at === end)) {
      bytes[length++] = byte
      byte = -1
    } else {
      return undefined
    }
  }
  cursor.pos = end + 1
  return bytes.subarray(0, length)
}

function readBytes(cursor: Cursor): Uint8Array {
  const compact = cursor.peek() === '[' ? readCompactBytes(cursor) : undefined
  if (compact !== undefined) return compact
  let bytes = new Uint8Array(32)
  let length = 0
  for (let more = cursor.open('[]', 'an array of bytes'); more; more = cursor.next(']')) {
    if (length === bytes.length) {
      const larger = new Uint8Array(length * 2)
      larger.set(bytes)
      bytes = larger
    }
    try {
      const byte = readSafeInteger(cursor, 'a byte')
      if (byte < 0 || byte > 255) throw invalid(`expected a byte, from 0 to 255, got ${byte}`)
      bytes[length++] = byte
    } catch (error) {
      throw within(error, length)
    }
  }
  return bytes.subarray(0, length)
}

function readDate(cursor: Cursor, timeZone: TimeZone | undefined): Date {
  if (cursor.peek() === '"') return parseDate(cursor.string(''), timeZone)
  const time = readSafeInteger(cursor, 'whole milliseconds or an ISO date')
  if (Math.abs(time) > MAX_TIME) throw invalid(`${time} milliseconds are outside the range of a Date`)
  return new Date(time)
}

/** A reader of any JSON value. It refuses a repeated name, which an object would not keep. */
function valueReader(readNumber: (cursor: Cursor) => unknown): ReadJson {
  return function read(cursor, depth) {
    const first = cursor.peek()
    if (first === '"') return cursor.string('')
    if (first === 't' || first === 'f') return readBool(cursor)
    if (cursor.takeWord('null')) return null
    if (first !== '[' && first !== '{') return readNumber(cursor)
    if (depth >= MAX_DEPTH) throw tooDeep()
    if (first === '[') {
      const items: unknown[] = []
      for (let more = cursor.open('[]', ''); more; more = cursor.next(']')) items.push(read(cursor, depth + 1))
      return items
    }
    const object: Record<string, unknown> = {}
    for (let more = cursor.open('{}', ''); more; more = cursor.next('}')) {
      const name = cursor.name()
      if (Object.hasOwn(object, name)) throw invalid(`the name ${quote(name)} is given twice`)
      setField(object, name, read(cursor, depth + 1))
    }
    return object
  }
}

/** Makes an own property, also of a name that every object inherits. */
export function setField(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name in object) defineField(object, name, value)
  else object[name] = value
}

/** What `t.json` holds. */
const readAny = /* @__PURE__ */ valueReader((cursor) => {
  const word = cursor.word()
  const value = readFinite(cursor, 'a JSON value')
  if (!/^-?\d{16,}$/.test(word) || String(value) === word || BigInt(value) === BigInt(word)) return value
  throw invalid(`t.json holds numbers as floats, and would round ${show(word)}. Put it in quotes`)
})

/** A value with no schema to lead. An integer that a `number` could round is a `bigint`. */
export const readUntyped = /* @__PURE__ */ valueReader((cursor) => {
  const word = cursor.word()
  const value = isNumber(word) ? Number(word) : notFinite(word)
  if (value === undefined) throw cursor.unexpected('a JSON value')
  cursor.pos += word.length
  return Number.isSafeInteger(value) || !INTEGER.test(word) ? value : BigInt(word)
})

/** In Rust the field is a `String`, so a string is JSON text. Anything else can only be the value itself. */
function readJsonField(cursor: Cursor, depth: number): unknown {
  return cursor.peek() === '"' ? parseJsonField(cursor.string(''), depth) : readAny(cursor, depth)
}

/** The value of a `t.json` field that is given as JSON text. */
export function parseJsonField(text: string, depth: number): unknown {
  try {
    JSON.parse(text)
  } catch {
    throw invalid(`a string for t.json must hold JSON text, and ${show(text)} does not. Quote it once more`)
  }
  return readWhole(text, (inner) => readAny(inner, depth))
}

export function scalarReader(kind: ScalarKind, timeZone: TimeZone | undefined): ReadJson {
  switch (kind) {
    case 'string':
    case 'char':
    case 'uuid':
      return (cursor) => cursor.string('a string')
    case 'bool':
      return readBool
    case 'f32':
    case 'f64':
      return readFloat
    case 'bytes':
      return readBytes
    case 'date':
      return (cursor) => readDate(cursor, timeZone)
    case 'json':
      return readJsonField
    case 'unit':
      return (cursor) => {
        if (cursor.takeWord('null')) return null
        throw cursor.unexpected('null')
      }
    default: {
      const isWide = isBigintKind(kind)
      const expected = `an integer (${kind})${isWide ? ' with all its digits' : ''}`
      return isWide ? (cursor) => readWideInteger(cursor, expected) : (cursor) => readSafeInteger(cursor, expected)
    }
  }
}
