import { defineField, quote, show } from '../base/values.js'
import { collationsOf } from '../codecs/collation.js'
import { invalidSchema } from '../codecs/fault.js'
import { t } from '../codecs/t.js'
import type { Fields, Schema } from '../codecs/types.js'

/** The field that holds an entity's key, or the fields whose tuple is the key. */
export type KeyFields = string | readonly string[]

type Row = Record<string, unknown>

export const namesOf = (key: KeyFields): readonly string[] => (typeof key === 'string' ? [key] : key)

export const showKeyFields = (key: KeyFields): string => JSON.stringify(key)

export function keyIn(key: KeyFields, row: unknown): unknown {
  return typeof key === 'string' ? (row as Row)[key] : key.map((name) => (row as Row)[name])
}

/** Each of the key's fields with its value. What is no tuple of the right length leaves the fields without one. */
export function entriesOfKey(key: KeyFields, value: unknown): [string, unknown][] {
  if (typeof key === 'string') return [[key, value]]
  const parts = Array.isArray(value) && value.length === key.length ? value : []
  return key.map((name, at) => [name, parts[at]])
}

export function putKey(key: KeyFields, row: Row, value: unknown): Row {
  for (const [name, part] of entriesOfKey(key, value)) defineField(row, name, part)
  return row
}

export function keySchemaOf(key: KeyFields, fields: Fields): Schema {
  return typeof key === 'string' ? fields[key] : t.tuple(...key.map((name) => fields[name]))
}

export function readKeyFields(given: unknown, fields: Fields): KeyFields {
  const names: unknown[] = Array.isArray(given) ? [...given] : [given]
  if (names.length === 0) throw invalidSchema('The key needs at least one field')
  for (const [at, name] of names.entries()) {
    if (typeof name !== 'string' || !Object.hasOwn(fields, name)) {
      throw invalidSchema(
        `There is no field ${show(name)} to be the key. Add one, or name another with the option "key"`,
      )
    }
    if (names.indexOf(name) < at) throw invalidSchema(`The key names the field ${quote(name)} twice`)
    if (collationsOf(fields[name]).length > 0) {
      const advice = 'Give that to another field, with a unique index'
      throw invalidSchema(`The key ${quote(name)} cannot have a collation. ${advice}`)
    }
  }
  return Array.isArray(given) ? Object.freeze(names as string[]) : (given as string)
}
