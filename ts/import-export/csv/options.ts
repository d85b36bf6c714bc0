import type { JobOptions } from '../../native/connection.js'
import type { ImportKeyOptions } from '../key-options.js'

export const DECIMALS = ['.', ','] as const
export type Decimal = (typeof DECIMALS)[number]
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const

/** The options of `importCsv`. A file needs one only where it is ambiguous, and the error then says which. */
export interface ImportCsvOptions extends JobOptions, ImportKeyOptions {
  /** The header's line, from 1. Or, for a file that has none, the names of its columns. `''` leaves a column out. */
  readonly header?: number | readonly string[]
  /** The character between cells. Left out, the header shows whether it is a comma, a semicolon, a tab or `|`. */
  readonly delimiter?: string
  /** The decimal mark, which settles a number such as `1,234` where its column does not. */
  readonly decimal?: '.' | ','
  /** The order of day, month and year, which settles a date such as `01/02/2024`. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd'
  /** The encoding of a file that is neither UTF-8 nor UTF-16, such as `'windows-1251'`. */
  readonly encoding?: string
  /** What a time without `Z` or an offset means. Left out, such a time is refused. */
  readonly timeZone?: 'utc' | 'local'
  /**
   * Turns the cells of each row, as text under their headings, into the fields to save, or into `undefined` to skip the
   * row. Text that it returns is read as a cell is.
   */
  readonly map?: (record: Record<string, string>) => object | undefined
}
