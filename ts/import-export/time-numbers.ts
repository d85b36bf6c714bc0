// SQLite has no type for dates, so its apps store numbers. This tells the unit and the epoch of a column of them.

import { DAY, spellsDate } from '../codecs/serde/epochs.js'

export interface TimeScale {
  readonly name: string
  /** The milliseconds in one unit. */
  readonly unit: number
  /** The number that stands for the start of 1970. */
  readonly origin: number
}

export const MILLISECONDS: TimeScale = { name: 'milliseconds', unit: 1, origin: 0 }
export const SECONDS: TimeScale = { name: 'seconds', unit: 1000, origin: 0 }
export const JULIAN_DAYS: TimeScale = { name: 'Julian days', unit: DAY, origin: 2_440_587.5 }
const CORE_DATA: TimeScale = { name: "seconds since 2001, as Core Data's are", unit: 1000, origin: -978_307_200 }

const HOUR = 3_600_000
/** A spreadsheet's day from 1954 to 2064, such as 45429.4, or the digits of a day, such as 20240517. */
const DAY_NUMBER = /^([2-5]\d{4}(\.\d+)?|(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01]))$/
/** Core Data's "distant past" and "distant future" are both about this many seconds from 2001. */
const CORE_DATA_REACH = 6.4e10

/** The milliseconds since 1970 that a number on a scale stands for. */
export function timeOn({ unit, origin }: TimeScale, number: number): number {
  return Math.round((number - origin) * unit)
}

/** Judged by size: the Julian days of the years 0 to 9999, and then seconds up to the year 2286. */
export function scaleBySize(number: number): TimeScale {
  if (number >= 1_721_059.5 && number < 5_373_484.5) return JULIAN_DAYS
  return Math.abs(number) < 1e10 ? SECONDS : MILLISECONDS
}

/** The same, but only where no other unit or epoch gives a likely moment. */
function evidentScaleOf(number: number): TimeScale | undefined {
  const [scale, size] = [scaleBySize(number), Math.abs(number)]
  // The years 1800 to 2200.
  if (scale === JULIAN_DAYS) return number >= 2_378_496.5 && number < 2_524_593.5 ? scale : undefined
  // 1653 to 2286.
  if (scale === MILLISECONDS) return size < 1e13 ? scale : undefined
  // 2001 to 2065.
  if (number >= 1e9 && number < 3e9) return scale
  // Days near the start of 1970, in milliseconds.
  return size < 1e9 && size % DAY === 0 ? MILLISECONDS : undefined
}

/** The numbers of one column, taken as moments. Apps write 0 for "never", so that says nothing of the scale. */
export class TimeNumbers {
  readonly #evidentScales = new Set<TimeScale | undefined>()
  #lowest = Infinity
  #highest = -Infinity
  #allSpellDates = true
  #areWholeHours = true
  #hasDay = false

  add(number: number): void {
    if (number === 0) return
    this.#evidentScales.add(evidentScaleOf(number))
    this.#lowest = Math.min(this.#lowest, number)
    this.#highest = Math.max(this.#highest, number)
    this.#allSpellDates &&= spellsDate(number)
    this.#hasDay ||= DAY_NUMBER.test(String(number))
    this.#areWholeHours &&= Math.abs(number) >= DAY / 1000 && timeOn(scaleBySize(number), number) % HOUR === 0
  }

  get areAllZero(): boolean {
    return this.#evidentScales.size === 0
  }

  /** Whether each is on the hour, as birthdays are. Moments that a clock gave are not. */
  get areWholeHours(): boolean {
    return this.#areWholeHours
  }

  /** What else they may well be, if they are read on `scale`. */
  otherReading(scale: TimeScale): string | undefined {
    if (this.areAllZero || scale === JULIAN_DAYS) return undefined
    if (this.#allSpellDates) return 'the digits of dates'
    const areWithin = (from: number, to: number): boolean => this.#lowest >= from && this.#highest < to
    if (scale === MILLISECONDS) return areWithin(0, 1e11) ? 'seconds since 1601, or since the year 1' : undefined
    if (this.#hasDay && this.#highest >= 1e8) return 'a mixture of seconds and days'
    // As seconds since 1970, these three ranges are 1970 to 1973, 1976 to 2001, and after 2065.
    if (areWithin(0, 1e8)) return 'days, or the digits of dates'
    if (areWithin(2e8, 1e9)) return 'seconds since 2001, as Core Data counts'
    return areWithin(3e9, 4.1e9) ? 'seconds since 1900 or 1904' : undefined
  }

  /** The scale that each of them is plainly on, if there is one. */
  evidentScale(isCoreData: boolean): TimeScale | undefined {
    const [only] = this.#evidentScales.size === 1 ? this.#evidentScales : []
    if (!isCoreData) return only && this.otherReading(only) === undefined ? only : undefined
    // An app may keep other times in a table of Core Data's.
    const isInReach = this.#lowest > -CORE_DATA_REACH && this.#highest < CORE_DATA_REACH
    return isInReach && only !== SECONDS ? CORE_DATA : undefined
  }
}
