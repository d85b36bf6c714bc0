// Reading a column's values as moments, where their unit and their epoch are plain.

import { Fault } from '../../codecs/fault.js'
import { MAX_TIME } from '../../codecs/limits.js'
import { parseDate } from '../../codecs/serde/dates.js'

export interface TimeScale {
  readonly name: string
  /** The milliseconds in one unit. */
  readonly unit: number
  /** The number that stands for the start of 1970. */
  readonly origin: number
}

export const DAY = 86_400_000

export const MILLISECONDS: TimeScale = { name: 'milliseconds', unit: 1, origin: 0 }
export const SECONDS: TimeScale = { name: 'seconds', unit: 1000, origin: 0 }
export const JULIAN_DAYS: TimeScale = { name: 'Julian days', unit: DAY, origin: 2_440_587.5 }
const CORE_DATA: TimeScale = { name: "seconds since 2001, as Core Data's are", unit: 1000, origin: -978_307_200 }

/** Such as 2024051709 and 202405170930, which have the size of seconds and of milliseconds. */
const CALENDAR_DIGITS = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])([0-5]\d)?$/

export function timeOn({ unit, origin }: TimeScale, number: number): number {
  return Math.round((number - origin) * unit)
}

/** A time without an offset is UTC, as SQLite's own are. */
export function isoDateOf(text: string): Date | undefined {
  try {
    return parseDate(text, 'utc')
  } catch (error) {
    if (error instanceof Fault) return undefined
    throw error
  }
}

/** The one scale on which a number is a likely moment. */
function scaleOf(number: number): TimeScale | undefined {
  // The years 1800 to 2200.
  if (number >= 2_378_496.5 && number < 2_524_593.5) return JULIAN_DAYS
  // 2001 to 2065. Fewer could be seconds since 2001, and more could be seconds since 1900.
  if (number >= 1e9 && number < 3e9) return SECONDS
  // 1653 to 2286. In the months around the start of 1970, milliseconds look like the others, unless they are whole days.
  const size = Math.abs(number)
  return (size >= 1e10 && size < 1e13) || (size < 1e9 && size % DAY === 0) ? MILLISECONDS : undefined
}

/** The numbers of one column, taken as moments. Apps write 0 for "never", so that says nothing of the scale. */
export class TimeNumbers {
  readonly #scales = new Set<TimeScale | undefined>()
  #largest = 0
  #areCalendarDigits = true

  add(number: number): void {
    if (number === 0) return
    this.#scales.add(scaleOf(number))
    this.#largest = Math.max(this.#largest, Math.abs(number))
    this.#areCalendarDigits &&= CALENDAR_DIGITS.test(String(number))
  }

  get areAllZero(): boolean {
    return this.#largest === 0
  }

  /** The scale that all of them are on, if that is plain. */
  scale(isCoreData: boolean): TimeScale | undefined {
    if (isCoreData) return timeOn(CORE_DATA, this.#largest) <= MAX_TIME ? CORE_DATA : undefined
    if (this.#scales.size !== 1 || this.#areCalendarDigits) return undefined
    const [scale] = this.#scales
    // Milliseconds from before 1973 alone could be seconds since the year 1, or since 1601.
    return scale === MILLISECONDS && this.#largest < 1e11 ? undefined : scale
  }
}
