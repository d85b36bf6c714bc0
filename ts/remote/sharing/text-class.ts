import { decode, encode } from '../../codecs/encode.js'
import { describe, textSchema } from '../../codecs/shape/describe.js'
import type { Schema } from '../../codecs/types.js'
import type { EntityClass } from '../../entity/types.js'
import type { StoredStore } from '../../operations/catalog.js'
import { storedClass } from '../../operations/stored-classes.js'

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

/** A class for a store whose own is not at hand. It holds a `t.json` as its stored text, so a write keeps every digit. */
export const textClass = (store: StoredStore): EntityClass => storedClass(store, asText)
