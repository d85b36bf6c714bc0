// What a form starts from.

import { typeOf } from '../../../codecs/node.js'
import { isIntegerKind } from '../../../codecs/shape/number-kinds.js'
import type { Schema, TypeNode } from '../../../codecs/types.js'
import type { Wire } from '../../common/wire.js'

/** The simplest value of a type. `above` are the types that contain it: it is `undefined` if it would recurse into one. */
function simplest(schema: Schema, above: readonly TypeNode[]): Wire | undefined {
  const type = typeOf(schema)
  if (above.includes(type)) return undefined
  const all = (parts: readonly Schema[]): Wire | undefined => {
    const values = parts.map((part) => simplest(part, [...above, type]))
    return values.includes(undefined) ? undefined : (values as Wire[])
  }
  switch (type.kind) {
    case 'option':
    case 'unit':
      return null
    case 'vec':
    case 'set':
    case 'map':
      return []
    case 'array':
      return all(Array(type.length).fill(type.item))
    case 'tuple':
      return all(type.parts)
    case 'struct':
      return all(type.members.map(([, member]) => member))
    case 'union':
      for (const [name, data] of type.members) {
        const value = simplest(data, [...above, type])
        if (value !== undefined) return [name, value]
      }
      return undefined
    case 'enum':
      return type.names[0]
    case 'bool':
      return false
    case 'date':
      return new Date().toISOString()
    case 'uuid':
      return crypto.randomUUID()
    case 'json':
      return '{}'
    default:
      return ''
  }
}

export function blankOf(schema: Schema): Wire {
  return simplest(schema, []) ?? null
}

const HINTS: Readonly<Record<string, string>> = {
  string: '',
  char: 'One character',
  date: '2024-05-17 09:30, in UTC',
  bytes: 'Hexadecimal',
  uuid: 'UUID',
  f32: 'Number',
  f64: 'Number',
}

/** How to type a value. */
export function hintOf(schema: Schema): string {
  const { kind } = typeOf(schema)
  return HINTS[kind] ?? (isIntegerKind(kind) ? 'Whole number' : 'JSON')
}
