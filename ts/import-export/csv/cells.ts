// From the text of a cell to the value of a field.

import { Fault, mismatch } from '../../codecs/fault.js'
import { fallbackOf, typeOf } from '../../codecs/node.js'
import { readWhole } from '../../codecs/serde/cursor.js'
import { parseJsonField } from '../../codecs/serde/read-scalars.js'
import { jsonReader } from '../../codecs/serde/read-value.js'
import { isIntegerKind } from '../../codecs/shape/number-kinds.js'
import type { Schema } from '../../codecs/types.js'
import { dateReader } from './dates.js'
import { unguard } from './formula-guard.js'
import { isBlank } from './lines.js'
import { floatReader, integerReader, type NumberStyle } from './numbers.js'
import type { ImportCsvOptions } from './options.js'

export type CellStyle = NumberStyle & Pick<ImportCsvOptions, 'dateOrder' | 'timeZone'>

/** Gives `undefined` where the field's default applies. */
export type ReadCell = (cell: string) => unknown

/** Spreadsheets write booleans in the user's language. */
const TRUE = /^(true|1|yes|y|t|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i
const FALSE = /^(false|0|no|n|f|falsch|faux|falso|onwaar)$/i

export function cellReader(schema: Schema, style: CellStyle): ReadCell {
  const type = typeOf(schema)
  const isOptional = type.kind === 'option'
  const item = isOptional ? type.item : schema
  const { kind } = typeOf(item)
  if (kind === 'string') return (cell) => (isOptional && cell === '' ? null : unguard(cell))
  const [read, hasDefault] = [valueReader(item, style), fallbackOf(schema) !== undefined]
  return (cell) => {
    if (!isBlank(cell) || (kind === 'char' && cell !== '')) return read(unguard(cell))
    if (isOptional || kind === 'unit') return null
    if (hasDefault) return undefined
    throw new Fault('invalid', 'the cell is empty, and the field is not optional')
  }
}

function valueReader(schema: Schema, style: CellStyle): ReadCell {
  const type = typeOf(schema)
  const trimmed =
    (read: ReadCell): ReadCell =>
    (text) =>
      read(text.trim())
  switch (type.kind) {
    case 'char':
      return (text) => text
    case 'uuid':
      return (text) => text.trim()
    case 'enum':
      return (text) => {
        if (type.names.includes(text)) return text
        const alike = type.names.filter((name) => name.toLowerCase() === text.trim().toLowerCase())
        return alike.length === 1 ? alike[0] : text
      }
    case 'bool':
      return trimmed((text) => {
        if (TRUE.test(text) || FALSE.test(text)) return TRUE.test(text)
        throw mismatch('true or false', text)
      })
    case 'bytes':
      return trimmed((text) => {
        if (/^[0\\]x[\da-f]*$/i.test(text) && text.length % 2 === 0) return Buffer.from(text.slice(2), 'hex')
        throw mismatch('bytes in hexadecimal, such as 0x01ff', text)
      })
    case 'date':
      return trimmed(dateReader(style))
    case 'f32':
    case 'f64':
      return trimmed(floatReader(style))
    case 'json':
      return (text) => parseJsonField(text, 1)
    default: {
      if (isIntegerKind(type.kind)) return trimmed(integerReader(type.kind, style))
      const read = jsonReader(schema, style.timeZone)
      return (text) => readWhole(text, (cursor) => read(cursor, 1))
    }
  }
}
