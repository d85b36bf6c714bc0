// The output of `sqlite3 -json`. SQLite has only integers, floats, text and blobs, so the schema says what they mean.

import { quote, show } from '../../../base/values.js'
import { invalid, readWhole } from '../../../codecs/serde/cursor.js'
import { dateFrom, type TimeUnit, timeUnitOf } from '../../../codecs/serde/dates.js'
import { otherReadingOf } from '../../../codecs/serde/epochs.js'
import { readUntyped } from '../../../codecs/serde/read-scalars.js'
import { inside } from '../../../codecs/serde/read-value.js'
import type { Fields } from '../../../codecs/types.js'
import type { Row } from '../../../operations/stored-classes.js'
import type { Convert, Dialect } from '../convert.js'
import { dateFieldsOf } from '../date-fields.js'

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

/** From 2007 to 2032, seconds since 2001 lie between these. They would be read as 1976 to 2001. */
const CORE_DATA_SECONDS = [2e8, 1e9]
/** A spreadsheet's days and `yyyymmdd` lie below this. They would be read as 1970 to 1973. */
const FEW_SECONDS = 1e8

const ADVICE = 'Select the column as ISO text'

/** Reads the numbers of one column as moments. Their size tells the unit, which must be the same for all. */
class TimeColumn {
  #unit: TimeUnit | undefined
  #lowest = Infinity
  #highest = -Infinity

  readonly read: Convert = (value) => {
    if ((typeof value !== 'number' && typeof value !== 'bigint') || value === 0) return value
    const time = Number(value)
    const unit = timeUnitOf(time)
    const other = unit === 'milliseconds' ? otherReadingOf(time) : undefined
    if (other !== undefined) throw invalid(`${show(value)} could be milliseconds, or ${other}. ${ADVICE}`)
    this.#unit ??= unit
    if (unit !== this.#unit)
      throw invalid(`${show(value)} looks like ${unit}, but earlier rows like ${this.#unit}. ${ADVICE}`)
    // Like 0, it stands for no date.
    if (time !== -1) [this.#lowest, this.#highest] = [Math.min(this.#lowest, time), Math.max(this.#highest, time)]
    return dateFrom(time, unit)
  }

  /** What else all its numbers may well be, if they are not plainly seconds since 1970. */
  get doubt(): string | undefined {
    if (this.#unit !== 'seconds' || this.#lowest < 0 || this.#lowest === Infinity) return undefined
    if (this.#highest < FEW_SECONDS) return 'days, or the digits of dates'
    const isCoreData = this.#lowest >= CORE_DATA_SECONDS[0] && this.#highest < CORE_DATA_SECONDS[1]
    return isCoreData ? 'since 2001, as Core Data counts' : undefined
  }
}

/** The fields of a store that are dates, for which SQLite may have numbers. */
export class SqliteTimes {
  readonly #columns: readonly (readonly [name: string, column: TimeColumn])[]

  constructor(fields: Fields) {
    this.#columns = dateFieldsOf(fields).map((name) => [name, new TimeColumn()])
  }

  /** Gives a row in which those numbers are dates. */
  read(given: Row): Row {
    const row = { ...given }
    for (const [name, { read }] of this.#columns)
      if (Object.hasOwn(row, name)) row[name] = inside(name, read, row[name], 0)
    return row
  }

  /** After the last row, refuses a column in which no number has shown the epoch. */
  finish(): void {
    for (const [name, { doubt }] of this.#columns) {
      if (doubt === undefined) continue
      throw invalid(`the numbers in ${quote(name)} could be seconds since 1970, or ${doubt}. ${ADVICE}`)
    }
  }
}
