// From JSON in serde_json's shapes to the values that a store takes. The schema leads, so a number
// never passes through a float on its way to a 64-bit field.

import { quote, show } from '../../base/values.js'
import { undeclared } from '../bincode/struct.js'
import { mismatch, type PathStep, tooDeep, within } from '../fault.js'
import { MAX_DEPTH } from '../limits.js'
import { fallbackOf, typeOf } from '../node.js'
import type { Members, Schema, TypeNode } from '../types.js'
import { type Cursor, invalid, readWhole } from './cursor.js'
import type { TimeZone } from './dates.js'
import { perType } from './per-type.js'
import { type ReadJson, scalarReader, setField } from './read-scalars.js'

type ReaderOf = (schema: Schema) => ReadJson

/** A reader for one schema. It throws faults, which say where in the value they are. */
export function jsonReader(schema: Schema, timeZone?: TimeZone): ReadJson {
  return perType<Cursor, unknown>((type, readerOf) => build(type, readerOf, timeZone))(schema)
}

function build(type: TypeNode, readerOf: ReaderOf, timeZone: TimeZone | undefined): ReadJson {
  switch (type.kind) {
    case 'option': {
      const read = readerOf(type.item)
      return (cursor, depth) => (cursor.takeWord('null') ? null : read(cursor, depth))
    }
    case 'vec':
    case 'array':
      return listReader(readerOf(type.item))
    case 'set': {
      const read = listReader(readerOf(type.item))
      return (cursor, depth) => toSet(read(cursor, depth))
    }
    case 'tuple':
      return tupleReader(type.parts.map(readerOf))
    case 'map':
      return mapReader(type.key, readerOf(type.key), readerOf(type.value))
    case 'struct':
      return structReader(type.members, readerOf)
    case 'enum':
      return (cursor) => cursor.string('the name of a variant')
    case 'union':
      return unionReader(type.members, readerOf)
    default:
      return scalarReader(type.kind, timeZone)
  }
}

/** Reads a member of a container, so that a fault says which. */
export function inside<In>(
  step: PathStep,
  read: (input: In, depth: number) => unknown,
  input: In,
  depth: number,
): unknown {
  if (depth >= MAX_DEPTH) throw tooDeep()
  try {
    return read(input, depth + 1)
  } catch (error) {
    throw within(error, step)
  }
}

function listReader(read: ReadJson): (cursor: Cursor, depth: number) => unknown[] {
  return (cursor, depth) => {
    const items: unknown[] = []
    for (let more = cursor.open('[]', 'an array'); more; more = cursor.next(']')) {
      items.push(inside(items.length, read, cursor, depth))
    }
    return items
  }
}

function tupleReader(parts: readonly ReadJson[]): (cursor: Cursor, depth: number) => unknown[] {
  const expected = `an array of length ${parts.length}`
  return (cursor, depth) => {
    const items: unknown[] = []
    for (let more = cursor.open('[]', expected); more; more = cursor.next(']')) {
      if (items.length === parts.length) throw invalid(`expected ${expected}, got a longer one`)
      items.push(inside(items.length, parts[items.length], cursor, depth))
    }
    if (items.length < parts.length) throw mismatch(expected, items)
    return items
  }
}

// A Set or a Map would swallow a repeated number or string. The codec finds repeats of anything else.

export function toSet(items: readonly unknown[]): Set<unknown> {
  const set = new Set()
  for (const item of items) {
    if (set.has(item)) throw within(invalid(`a set holds ${show(item)} twice`), set.size)
    set.add(item)
  }
  return set
}

export function addEntry(map: Map<unknown, unknown>, key: unknown, value: unknown): void {
  if (map.has(key)) throw invalid(`a map holds the key ${show(key)} twice`)
  map.set(key, value)
}

/** Reads a map's key from the name that it has in an object. */
export function nameReader(keySchema: Schema, readKey: ReadJson): (name: string, depth: number) => unknown {
  const isText = /^(string|char|uuid|enum|json)$/.test(typeOf(keySchema).kind)
  const isDate = typeOf(keySchema).kind === 'date'
  return (name, depth) => {
    const isString = isText || (isDate && !/^-?\d+$/.test(name))
    return readWhole(isString ? JSON.stringify(name) : name, (inner) => inside(name, readKey, inner, depth))
  }
}

function mapReader(keySchema: Schema, readKey: ReadJson, readValue: ReadJson): ReadJson {
  const readPair = tupleReader([readKey, readValue])
  // A map's pair is an array in JSON, but does not count toward the stored value's depth.
  const readPairs = listReader((cursor, depth) => readPair(cursor, depth - 1))
  const keyOf = nameReader(keySchema, readKey)
  return (cursor, depth) => {
    const map = new Map()
    if (cursor.peek() === '[') {
      for (const [key, value] of readPairs(cursor, depth) as unknown[][]) addEntry(map, key, value)
      return map
    }
    for (let more = cursor.open('{}', 'an object or an array of pairs'); more; more = cursor.next('}')) {
      const name = cursor.name()
      addEntry(map, keyOf(name, depth), inside(name, readValue, cursor, depth))
    }
    return map
  }
}

/** The fields that a record may not leave out. */
export function requiredOf(members: Members): string[] {
  return members.filter(([, schema]) => fallbackOf(schema) === undefined).map(([name]) => name)
}

export function missingField(name: string): unknown {
  return within(invalid('the field is missing'), name)
}

function structReader(members: Members, readerOf: ReaderOf): ReadJson {
  const fields = new Map(members.map(([name, schema]) => [name, readerOf(schema)]))
  const required = requiredOf(members)
  return (cursor, depth) => {
    const object: Record<string, unknown> = {}
    let count = 0
    for (let more = cursor.open('{}', 'an object'); more; more = cursor.next('}')) {
      const name = cursor.name()
      const read = fields.get(name)
      if (read === undefined) throw undeclared(name)
      if (Object.hasOwn(object, name)) throw within(invalid('the field is given twice'), name)
      setField(object, name, inside(name, read, cursor, depth))
      count++
    }
    const missing = count === members.length ? undefined : required.find((name) => !Object.hasOwn(object, name))
    if (missing !== undefined) throw missingField(missing)
    return object
  }
}

/** Externally tagged: `"Cash"`, or `{ "Card": … }`. */
function unionReader(members: Members, readerOf: ReaderOf): ReadJson {
  const variants = new Map(members.map(([name, schema]) => [name, readerOf(schema)]))
  const units = new Set(members.filter(([, schema]) => typeOf(schema).kind === 'unit').map(([name]) => name))
  const expected = `one of the variants ${[...variants.keys()].slice(0, 12).map(quote).join(', ')}, as "Name" or {"Name": value}`
  return (cursor, depth) => {
    const isBare = cursor.peek() === '"'
    if (!isBare) cursor.expect('{', expected)
    const type = cursor.string(expected)
    const read = variants.get(type)
    if (read === undefined) throw mismatch(expected, type)
    if (isBare) {
      if (units.has(type)) return { type, value: null }
      throw invalid(`the variant ${quote(type)} has data, and is written {${quote(type)}: value}`)
    }
    cursor.expect(':', '":"')
    const value = inside(type, read, cursor, depth)
    cursor.expect('}', '"}" after the one variant')
    return { type, value }
  }
}
