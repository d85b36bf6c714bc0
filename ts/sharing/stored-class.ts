import type { StoredStore } from '../access/catalog.js'
import { Entity } from '../entity/entity.js'
import type { EntityClass } from '../entity/types.js'
import { decode, encode } from '../schema/encode.js'
import { typeOf } from '../schema/node.js'
import { describe, schemaFromShape, textSchema } from '../schema/shape/describe.js'
import type { Members, Schema } from '../schema/types.js'

/** A field whose every `t.json` is its stored text, which must stay JSON. */
function asText(field: Schema): Schema {
  if (!describe(field).includes('json')) return field
  const text = textSchema(field)
  const holdsJson = (value: unknown): boolean => {
    try {
      decode(field, encode(text, value))
      return true
    } catch {
      return false
    }
  }
  return text.check(holdsJson, 'JSON text')
}

/**
 * A class for a store whose own class is not at hand. With `json` as `'text'`, it holds a `t.json` as the text that is
 * stored, so that a write keeps every digit of it.
 */
export function storedClass({ name, shape, key }: StoredStore, json: 'text' | 'value'): EntityClass {
  const { members } = typeOf(schemaFromShape(shape)) as { members: Members }
  const fields = members.map(([field, schema]) => [field, json === 'text' ? asText(schema) : schema])
  return (Entity as (...given: unknown[]) => EntityClass)(name, Object.fromEntries(fields), { key })
}
