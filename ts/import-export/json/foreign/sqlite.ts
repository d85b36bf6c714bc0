// The output of `sqlite3 -json`. SQLite has only integers, floats, text and blobs, so the schema says what they mean.

import { isRecord, quote, show } from '../../../base/values.js'
import { invalid, readWhole } from '../../../codecs/serde/cursor.js'
import { otherReadingOf } from '../../../codecs/serde/epochs.js'
import { readUntyped } from '../../../codecs/serde/read-scalars.js'
import { inside } from '../../../codecs/serde/read-value.js'
import type { Fields } from '../../../codecs/types.js'
import type { Row } from '../../../operations/stored-classes.js'
import type { Convert, Dialect } from '../../convert-values.js'
import { MILLISECONDS, scaleBySize, TimeNumbers, type TimeScale, timeOn } from '../../time-numbers.js'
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

const ADVICE = 'Select the column as ISO text'
/** Like 0, it stands for no date. */
const NO_DATE = -1
/** Core Data's columns have names such as `Z_PK` and `ZBIRTHDAY`. */
const CORE_DATA_NAME = /^Z(_PK|_ENT|[A-Z\d_]{4,})$/

/** Reads the numbers of one column as moments. Their size tells the unit, which must be the same for all. */
class TimeColumn {
  readonly numbers = new TimeNumbers()
  scale: TimeScale | undefined

  readonly read: Convert = (value) => {
    if ((typeof value !== 'number' && typeof value !== 'bigint') || value === 0) return value
    const number = Number(value)
    const scale = scaleBySize(number)
    const other = scale === MILLISECONDS ? otherReadingOf(number) : undefined
    if (other !== undefined) throw invalid(`${show(value)} could be milliseconds, or ${other}. ${ADVICE}`)
    this.scale ??= scale
    if (scale !== this.scale) {
      throw invalid(`${show(value)} looks like ${scale.name}, but earlier rows like ${this.scale.name}. ${ADVICE}`)
    }
    if (number !== NO_DATE) this.numbers.add(number)
    return new Date(timeOn(scale, number))
  }
}

/** The fields of a store that are dates, for which SQLite may have numbers. */
export class SqliteTimes {
  readonly #columns: readonly (readonly [name: string, column: TimeColumn])[]
  #isCoreData: boolean | undefined

  constructor(fields: Fields) {
    this.#columns = dateFieldsOf(fields).map((name) => [name, new TimeColumn()])
  }

  /** Gives a row in which those numbers are dates. `record` is the row as the file has it, before `map`. */
  read(given: Row, record: unknown): Row {
    this.#isCoreData ??= isRecord(record) && Object.keys(record).some((name) => CORE_DATA_NAME.test(name))
    const row = { ...given }
    for (const [name, { read }] of this.#columns) {
      if (Object.hasOwn(row, name)) row[name] = inside(name, read, row[name], 0)
    }
    return row
  }

  /**
   * After the last row, refuses a column in which no number has shown the epoch. Days, such as birthdays, are at home in
   * any decade, so for them it only returns a warning.
   */
  finish(): string | undefined {
    let warning: string | undefined
    for (const [name, { numbers, scale }] of this.#columns) {
      const other = scale && numbers.otherReading(scale)
      if (scale === undefined || other === undefined) continue
      const [subject, reading] = [`the numbers in ${quote(name)}`, `${scale.name} since 1970`]
      if (!numbers.areWholeHours || this.#isCoreData)
        throw invalid(`${subject} could be ${reading}, or ${other}. ${ADVICE}`)
      warning ??= `${subject} are read as ${reading}, but could be ${other}`
    }
    return warning
  }
}
