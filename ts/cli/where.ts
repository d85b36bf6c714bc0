// `--where`, `--order-by` and `--search` as people type them. The query itself checks what they say.

import { defineField, quote } from '../base/values.js'
import { tooDeep, toPulkaError, within } from '../codecs/fault.js'
import { MAX_DEPTH } from '../codecs/limits.js'
import { typeOf, withoutOption } from '../codecs/node.js'
import { type Cursor, invalid, readWhole } from '../codecs/serde/cursor.js'
import { jsonReader } from '../codecs/serde/read-value.js'
import { t } from '../codecs/t.js'
import type { Schema } from '../codecs/types.js'
import { structOf } from '../operations/query/fields.js'
import type { ReachedStore } from '../remote/reach/reached.js'
import { UsageError } from './failure.js'

/** A condition in JSON, whose values have the shapes of an export. Each is read as its field's type, so no digit is lost. */
export function parseWhere({ definition }: ReachedStore, text: string): object {
  try {
    return readWhole(text, (cursor) => readObject(cursor, definition.schema, 0))
  } catch (error) {
    throw toPulkaError(error, 'value', definition.name)
  }
}

function readObject(cursor: Cursor, schema: Schema, depth: number): object {
  if (depth >= MAX_DEPTH) throw tooDeep()
  const condition = {}
  for (let more = cursor.open('{}', 'an object of conditions'); more; more = cursor.next('}')) {
    const name = cursor.name()
    try {
      if (Object.hasOwn(condition, name)) throw invalid('it is given twice')
      defineField(condition, name, readOperand(cursor, schema, name, depth + 1))
    } catch (error) {
      throw within(error, name)
    }
  }
  return condition
}

function readOperand(cursor: Cursor, schema: Schema, name: string, depth: number): unknown {
  const value = (of: Schema): unknown => jsonReader(of)(cursor, 0)
  const field = structOf(schema)?.find((member) => member[0] === name)?.[1]
  if (field) return cursor.peek() === '{' ? readObject(cursor, field, depth) : value(field)
  const type = typeOf(withoutOption(schema))
  if (/^(AND|OR|NOT)$/.test(name)) {
    if (cursor.peek() !== '[') return readObject(cursor, schema, depth)
    const conditions: object[] = []
    for (let more = cursor.open('[]', 'an array'); more; more = cursor.next(']')) {
      conditions.push(readObject(cursor, schema, depth))
    }
    return conditions
  }
  if (name === 'not' && startsOperators(cursor, schema)) return readObject(cursor, schema, depth)
  if (/^(equals|not|[gl]te?|prefix|suffix|contains)$/.test(name) && depth > 1) return value(schema)
  if (/^(in|notIn)$/.test(name) && depth > 1) return value(t.vec(schema))
  if (/^has(Any|All)?$/.test(name) && 'item' in type) return value(name === 'has' ? type.item : t.vec(type.item))
  return value(t.json)
}

/**
 * Whether `not` is followed by operators, as in `{"in":[1]}`, and not by a value. For `t.json` either is read as JSON, and
 * the query tells them apart.
 */
function startsOperators(cursor: Cursor, schema: Schema): boolean {
  const type = typeOf(withoutOption(schema))
  if (cursor.peek() !== '{' || type.kind === 'json' || type.kind === 'map') return false
  if (!('members' in type)) return true
  const start = cursor.pos
  const first = cursor.open('{}', 'an object') ? cursor.name() : ''
  cursor.pos = start
  return /^(equals|not|in|notIn)$/.test(first) && type.members.every(([name]) => name !== first)
}

/** Reads a list such as `age:desc,name`. A text that is a field's whole name is that field, whatever it contains. */
export function parseOrder({ definition }: ReachedStore, text: string): object[] {
  if (Object.hasOwn(definition.fields, text)) return [{ [text]: 'asc' }]
  return text.split(',').map((part) => {
    const [, field, direction = 'asc'] = /^(.*?)(?:[:\s]\s*(asc|desc))?$/is.exec(part.trim())!
    return { [field]: direction.toLowerCase() }
  })
}

/** The search index that was named, or else the store's only one. */
export function searchIndexOf({ definition, stored }: ReachedStore, named: string | undefined): string {
  const names = stored.indexes.flatMap(({ name, search }) => (search ? [name!] : []))
  if (named === undefined ? names.length === 1 : names.includes(named)) return named ?? names[0]
  if (names.length === 0) throw new UsageError(`${quote(definition.name)} has no search index`)
  throw new UsageError(`Name a search index of ${quote(definition.name)} with --index: ${names.map(quote).join(', ')}`)
}
