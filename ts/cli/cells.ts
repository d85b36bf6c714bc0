import { typeOf } from '../codecs/node.js'
import { jsonWriter, shortestF32 } from '../codecs/serde/write-value.js'
import { isNumberKind } from '../codecs/shape/number-kinds.js'
import type { Schema } from '../codecs/types.js'

/** A value for people to read: text without quotes, dates in ISO 8601, bytes in hexadecimal, and the rest as JSON. */
export function cellWriter(schema: Schema): (value: unknown) => string {
  const type = typeOf(schema)
  switch (type.kind) {
    case 'option': {
      const write = cellWriter(type.item)
      return (value) => (value === null ? 'null' : write(value))
    }
    case 'string':
    case 'char':
    case 'uuid':
    case 'enum':
    case 'json':
    case 'f64':
      return String
    case 'f32':
      return (value) => String(shortestF32(value as number))
    case 'date':
      return (value) => (value as Date).toISOString()
    case 'bytes':
      return (value) => `0x${Buffer.from(value as Uint8Array).toString('hex')}`
    default:
      return jsonWriter(schema)
  }
}

export function isNumeric(schema: Schema): boolean {
  const type = typeOf(schema)
  return type.kind === 'option' ? isNumeric(type.item) : isNumberKind(type.kind)
}
