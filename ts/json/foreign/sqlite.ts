// The output of `sqlite3 -json`. SQLite has only integers, floats, text and blobs, so the schema says what they mean.

import type { Row } from '../../access/plain-rows.js'
import { show } from '../../base/values.js'
import { typeOf } from '../../schema/node.js'
import { invalid, readWhole } from '../../schema/serde/cursor.js'
import { dateFrom, type TimeUnit, timeUnitOf } from '../../schema/serde/dates.js'
import { readUntyped } from '../../schema/serde/read-scalars.js'
import { inside } from '../../schema/serde/read-value.js'
import type { Fields } from '../../schema/types.js'
import type { Convert, Dialect } from '../convert.js'

export const prepareSqlite: Dialect['prepare'] = ({ kind }) => {
  switch (kind) {
    case 'bool':
      return (value) => (value === 0 || value === 1 ? value === 1 : value)
    case 'bytes':
      return fromBlob
    case 'vec':
    case 'array':
    case 'set':
    case 'tuple':
    case 'map':
    case 'struct':
    case 'union':
      return (value, depth) =>
        typeof value === 'string' && /^\s*[[{]/.test(value)
          ? readWhole(value, (text) => readUntyped(text, depth))
          : value
    default:
      return undefined
  }
}

/** The shell writes a blob as if it were text, so only ASCII says for certain which bytes it held. */
function fromBlob(value: unknown): unknown {
  if (typeof value !== 'string') return value
  if (!/[\x80-\uffff]/.test(value)) return Buffer.from(value)
  throw invalid('sqlite3 -json does not keep the bytes of a blob. Convert the database with "pulka from-sqlite"')
}

/** Reads the numbers of one column as moments. Their size tells the unit, which must be the same for all. */
function timeColumn(): Convert {
  let columnUnit: TimeUnit | undefined
  return (value) => {
    if (typeof value !== 'number' || value === 0) return value
    const unit = timeUnitOf(value)
    columnUnit ??= unit
    if (unit === columnUnit) return dateFrom(value, unit)
    throw invalid(
      `${show(value)} looks like ${unit}, but earlier rows like ${columnUnit}. Select the column as ISO text`,
    )
  }
}

/** Gives a row in which the numbers in the fields of dates are dates. */
export function timeColumns(fields: Fields): (row: Row) => Row {
  const columns = Object.entries(fields).flatMap(([name, schema]) => {
    const type = typeOf(schema)
    return (type.kind === 'option' ? typeOf(type.item) : type).kind === 'date' ? [{ name, read: timeColumn() }] : []
  })
  return (given) => {
    const row = { ...given }
    for (const { name, read } of columns) if (Object.hasOwn(row, name)) row[name] = inside(name, read, row[name], 0)
    return row
  }
}
