import { Fault } from '../../codecs/fault.js'
import { parseDate } from '../../codecs/serde/dates.js'

/** `undefined` for other text. A time without an offset is UTC, as SQLite's own are. */
export function isoDateOf(text: string): Date | undefined {
  try {
    return parseDate(text, 'utc')
  } catch (error) {
    if (error instanceof Fault) return undefined
    throw error
  }
}
