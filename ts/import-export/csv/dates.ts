// Dates as people and spreadsheets write them. Each is rewritten as ISO 8601, and then read as in JSON.

import { show } from '../../base/values.js'
import { Fault, mismatch } from '../../codecs/fault.js'
import { needsOption } from '../../codecs/serde/advice.js'
import { invalid } from '../../codecs/serde/cursor.js'
import { parseDate } from '../../codecs/serde/dates.js'
import { otherReadingOf } from '../../codecs/serde/epochs.js'
import { DATE_ORDERS, type ImportCsvOptions } from './options.js'

type Settings = Pick<ImportCsvOptions, 'dateOrder' | 'timeZone'>
type Day = readonly [year: string, month: string, day: string]

const EXPECTED = 'a date such as 2024-05-17 or 17/05/2024'
const MONTHS = 'january february march april may june july august september october november december'.split(' ')
/** Only the start, since `parseDate` checks the rest. */
const ISO = /^(?:(?:[+-]\d\d)?\d{4}-\d\d-\d\d(?:$|T\d\d)|\d{8}T)/i
/** Any weekday, and then three parts: numbers, or a month's name. */
const DAY =
  /^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\d{1,4}|[a-z]{3,9})[-/., ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{1,4})\.?/i
const TIME = /^(?:,? +|T)(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([ap])\.?m\.?)?(.*)$/i
/** Spreadsheets read a year of two digits as 1930 to 2029. */
const FIRST_SHORT_YEAR = 30

function monthNamed(word: string): string {
  return String(MONTHS.findIndex((month) => month.startsWith(word.toLowerCase())) + 1)
}

function dayOf(parts: readonly string[], cell: string, dateOrder: Settings['dateOrder']): Day {
  const named = parts.findIndex((part) => /^\D/.test(part))
  const [first, second, third] = parts.map((part, at) => (at === named ? monthNamed(part) : part))
  const readings: Record<string, Day> = {
    dmy: [third, second, first],
    mdy: [third, first, second],
    ymd: [first, second, third],
  }
  if (first.length === 4) return readings.ymd
  if (third.length === 4) {
    if (named >= 0) return named === 0 ? readings.mdy : readings.dmy
    if (dateOrder !== undefined) return readings[dateOrder]
    if (Number(first) > 12 || Number(first) === Number(second)) return readings.dmy
    if (Number(second) > 12) return readings.mdy
    throw needsOption(`in ${show(cell)}, the day could come first or second`, 'dateOrder', ['dmy', 'mdy'])
  }
  if (dateOrder === undefined)
    throw needsOption(`${show(cell)} does not show which part is the year`, 'dateOrder', DATE_ORDERS)
  const order = named === 0 ? 'mdy' : named === 1 && dateOrder === 'mdy' ? 'dmy' : dateOrder
  const [year, month, day] = readings[order]
  return [year.length === 2 ? `${Number(year) < FIRST_SHORT_YEAR ? 20 : 19}${year}` : year, month, day]
}

function timeOf(rest: string, cell: string): string {
  if (rest === '') return ''
  const [, hour, minutes, half, zone] = TIME.exec(rest) ?? []
  if (hour === undefined || (half !== undefined && Number(hour) > 12)) throw mismatch(EXPECTED, cell)
  const hours = half === undefined ? Number(hour) : (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0)
  return `T${String(hours).padStart(2, '0')}${minutes}${zone}`
}

function fromMilliseconds(cell: string): Date {
  const other = otherReadingOf(Number(cell))
  if (other === undefined) return new Date(Number(cell))
  throw invalid(`the number ${show(cell)} could be milliseconds, or ${other}. Format the column as dates`)
}

export function dateReader({ dateOrder, timeZone }: Settings): (cell: string) => Date {
  return (cell) => {
    if (ISO.test(cell)) return parseDate(cell, timeZone)
    if (/^-?\d{12,}$/.test(cell)) return fromMilliseconds(cell)
    if (/^-?[\d.,]+$/.test(cell) && !DAY.test(cell)) {
      throw invalid(`the number ${show(cell)} could count days, seconds or milliseconds. Format the column as dates`)
    }
    const text = cell.replace(/\s/g, ' ')
    const match = DAY.exec(text)
    if (match === null) throw mismatch(EXPECTED, cell)
    const [year, month, day] = dayOf(match.slice(1), cell, dateOrder)
    const iso = `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}${timeOf(text.slice(match[0].length), cell)}`
    try {
      return parseDate(iso, timeZone)
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      // The message is about the cell, not about its rewriting.
      throw Object.assign(error, { problem: error.problem.replace(show(iso), () => show(cell)) })
    }
  }
}
