import { quote, timeOf } from '../../base/values.js'
import { typeOf, withoutOption } from '../../codecs/node.js'
import { otherReadingOf } from '../../codecs/serde/epochs.js'
import type { Fields } from '../../codecs/types.js'
import type { Row } from '../../operations/stored-classes.js'

/** The names of the fields that are dates, optional or not. */
export const dateFieldsOf = (fields: Fields): string[] =>
  Object.keys(fields).filter((name) => typeOf(withoutOption(fields[name])).kind === 'date')

/** A sentence on the first of these dates that lies where a number in another unit would land. */
export function doubtfulDate(row: Row, names: readonly string[], record: number): string | undefined {
  for (const name of names) {
    const time = timeOf(row[name])
    const other = Number.isNaN(time) ? undefined : otherReadingOf(time)
    if (other === undefined) continue
    const date = `${quote(name)} of record ${record} is ${new Date(time).toISOString()}`
    return `${date}. A number is read as milliseconds, but ${time} could be ${other}`
  }
  return undefined
}
