import { show } from '../../base/values.js'
import { needsOption } from './advice.js'
import { invalid } from './cursor.js'

/** What a time without an offset means. */
export type TimeZone = 'utc' | 'local'

const DAY = /([+-]\d{6}|\d{4})([-/]?)(\d\d)\2(\d\d)/
const TIME = /[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?/
const ZONE = / ?(Z|UTC|GMT|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)(?:\[[\w/+-]+\])?/
const ISO = new RegExp(`^${DAY.source}(?:${TIME.source}(?:${ZONE.source})?)?$`, 'i')

/** Reads ISO 8601 and RFC 3339. `Date.parse` would guess at the rest, and take 30 February for 1 March. */
export function parseDate(text: string, timeZone: TimeZone | undefined): Date {
  const match = ISO.exec(text.trim())
  // Eight digits alone could as well be milliseconds.
  if (match === null || (match[2] === '' && match[5] === undefined)) {
    throw invalid(`expected milliseconds or an ISO date such as "2024-05-17T09:30:00Z", got ${show(text)}`)
  }
  const [, year, , month, day, hour, minute, second, fraction = '', zone, sign, zoneHours, zoneMinutes] = match
  const fields = [year, month, day, hour, minute, second].map((digits) => Number(digits ?? 0))
  const millisecond = Number(fraction.slice(0, 3).padEnd(3, '0'))
  const date = new Date(0)
  date.setUTCFullYear(fields[0], fields[1] - 1, fields[2])
  date.setUTCHours(fields[3], fields[4], fields[5], millisecond)
  if (!shows(date, fields)) throw invalid(`there is no such date as ${show(text)}`)
  if (zone !== undefined) {
    const minutes = sign === undefined ? 0 : Number(`${sign}1`) * (Number(zoneHours) * 60 + Number(zoneMinutes ?? 0))
    return new Date(date.getTime() - minutes * 60_000)
  }
  if (timeZone === 'local') return fromLocal(date, text)
  if (timeZone === 'utc' || hour === undefined) return date
  throw needsOption(`${show(text)} has no time zone`, 'timeZone', ['utc', 'local'])
}

function shows(date: Date, fields: readonly number[]): boolean {
  const day = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()]
  return [...day, date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds()].every((n, at) => n === fields[at])
}

/** The moment at which this machine's clock shows what `clock` shows in UTC. */
function fromLocal(clock: Date, text: string): Date {
  const wanted = clock.getTime()
  const offsetAt = (time: number): number => Math.round(new Date(time).getTimezoneOffset() * 60_000)
  const offsets = new Set([offsetAt(wanted - 86_400_000), offsetAt(wanted + 86_400_000)])
  const fitting = [...offsets].filter((offset) => offsetAt(wanted + offset) === offset)
  if (fitting.length === 1) return new Date(wanted + fitting[0])
  const how = fitting.length === 0 ? 'skipped' : 'shown twice'
  throw invalid(`${show(text)} is ${how} when the clocks change. Give it an offset`)
}
