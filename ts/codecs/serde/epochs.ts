// A number that stands for a moment does not say its unit or its epoch. Its size often shows them, or shows a doubt.

import { MAX_TIME } from '../limits.js'

const QUARTER_HOUR = 900_000
export const DAY = 86_400_000
const YEAR_0 = -62_167_219_200_000
/** `yyyymmddhh` or `yyyymmddhhmm` in the 1900s and 2000s, or `yyyymmddhhmmss`. */
const DIGITS_OF_A_DATE =
  /^(?:(?:19|20)\d\d|\d{4}(?=\d{10}))(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-3])(?:[0-5]\d){0,2}$/

export const spellsDate = (number: number): boolean => DIGITS_OF_A_DATE.test(String(number))

/** For "never", apps write the turn of a far year such as 3000 or 9999, or the last moment of all. */
function meansNever(time: number): boolean {
  const year = new Date(time + DAY).getUTCFullYear()
  return Math.abs(time) === MAX_TIME || (year <= 10_000 && Math.abs(time - Date.UTC(year, 0)) <= DAY)
}

/** What else a number may well be, unless it is clearly milliseconds since 1970. */
export function otherReadingOf(time: number): string | undefined {
  const size = Math.abs(time)
  // The years 2001 to 2286.
  if (time >= 1e12 && time < 1e13) return undefined
  // A whole quarter of an hour is midnight in some time zone, as of a birthday early in 1970.
  if (size < 1e10) return size < 1e4 || time % QUARTER_HOUR === 0 ? undefined : 'seconds or days'
  if (spellsDate(time)) return 'the digits of a date'
  const isFar = time >= 1e13 || time < YEAR_0 - DAY
  return isFar && !meansNever(time) ? 'microseconds, or another count' : undefined
}
