// Defaults that are the current time. SQL has many ways to write one, so each is evaluated at a few fixed moments, the
// *probes*, and recognised by its results.

import { DAY } from '../../codecs/serde/epochs.js'
import { JULIAN_DAYS, MILLISECONDS, SECONDS, type TimeScale, timeOn } from '../../import-export/time-numbers.js'
import type { Stored } from './source.js'
import type { FieldType } from './types.js'

/** The first and the last millisecond of a day are among them, and months and years of different lengths follow them. */
export const PROBES = [
  '2023-01-31T21:47:53.389Z',
  '2024-02-28T00:00:00.000Z',
  '2025-06-30T23:59:59.999Z',
  '2031-11-05T12:08:01.702Z',
]

/** One way to write a moment. */
interface Format {
  /** The milliseconds from one value to the next. */
  readonly step: number
  /** `'moment'` is such as `'2024-05-17 09:30'`, `'time of day'` such as `'09:30'`, and `'digits'` such as `'20240517'`. */
  readonly gives: 'moment' | 'time of day' | 'digits' | 'integer' | 'fraction'
  /** The moment that a value shows, or NaN. */
  timeOf(value: string): number
  /** JavaScript for the value, given that for the time in milliseconds. */
  code(time: string): string
}

const MICROSECONDS: TimeScale = { name: 'microseconds', unit: 0.001, origin: 0 }
const YEAR = 365 * DAY

const operand = (code: string): string => (code.includes(' ') ? `(${code})` : code)
const dateAt = (time: string): string => (time === 'Date.now()' ? 'new Date()' : `new Date(${time})`)

function numberFormat(scale: TimeScale, step: number, gives: Format['gives'], code: Format['code']): Format {
  return { step, gives, timeOf: (value) => timeOn(scale, Number(value)), code: (time) => code(operand(time)) }
}

const NUMBER_FORMATS = [
  numberFormat(SECONDS, 1000, 'integer', (time) => `Math.floor(${time} / 1000)`),
  numberFormat(SECONDS, 1, 'fraction', (time) => `${time} / 1000`),
  numberFormat(MILLISECONDS, 1000, 'integer', (time) => `Math.floor(${time} / 1000) * 1000`),
  numberFormat(MILLISECONDS, 1, 'integer', (time) => time),
  numberFormat(MICROSECONDS, 1000, 'integer', (time) => `Math.floor(${time} / 1000) * 1_000_000`),
  numberFormat(MICROSECONDS, 1, 'integer', (time) => `${time} * 1000`),
  numberFormat(JULIAN_DAYS, 1, 'fraction', (time) => `${time} / 86_400_000 + 2_440_587.5`),
]

/** Stretches of what `toISOString` gives: the start, the end, and the step of the last digit. */
const ISO_STRETCHES = [
  [0, 23, 1],
  [0, 19, 1000],
  [0, 16, 60_000],
  [0, 10, DAY],
  [11, 23, 1],
  [11, 19, 1000],
  [11, 16, 60_000],
]

/** The formats that could have given a text: a stretch of an ISO date, and then fixed text such as `Z` or `+00:00`. */
function textFormats(sample: string): Format[] {
  return ISO_STRETCHES.flatMap(([start, end, step]): Format[] => {
    const suffix = sample.slice(end - start)
    // The suffix goes into the model's code, so it may have only these characters.
    if (!/^[ 0:.+TZUC]*$/.test(suffix)) return []
    const hasSpace = start === 0 && end > 10 && sample[10] === ' '
    const timeOf = (value: string): number => {
      const zero = new Date(0).toISOString()
      const stretch = value.slice(0, end - start)
      const iso = zero.slice(0, start) + (hasSpace ? stretch.replace(' ', 'T') : stretch) + zero.slice(end)
      return value === stretch + suffix && new Date(iso).toJSON() === iso ? Date.parse(iso) : Number.NaN
    }
    const code = (time: string): string => {
      const iso = `${dateAt(time)}.toISOString()`
      if (start === 0 && end === 23 && suffix === 'Z' && !hasSpace) return iso
      const stretch = `${iso}.slice(${start}, ${end})${hasSpace ? ".replace('T', ' ')" : ''}`
      return suffix === '' ? stretch : `\`\${${stretch}}${suffix}\``
    }
    return [{ step, gives: start === 0 ? 'moment' : 'time of day', timeOf, code }]
  })
}

/**
 * The milliseconds that a default adds to the current time, such as a day's for `datetime('now', '+1 day')`. It is `undefined`
 * unless the format fits the value at every probe, with the same offset.
 */
function offsetOf({ step, gives, timeOf }: Format, values: readonly string[]): number | undefined {
  const shown = (time: number): number => {
    const stepped = Math.floor(time / step) * step
    return gives === 'time of day' ? ((stepped % DAY) + DAY) % DAY : stepped
  }
  const probes = PROBES.map((probe) => Date.parse(probe))
  const offset = Math.round((timeOf(values[0]) - shown(probes[0])) / 1000) * 1000
  // Arithmetic on Julian days can be a millisecond off.
  const isRight = (probe: number, at: number): boolean => Math.abs(timeOf(values[at]) - shown(probe + offset)) <= 1
  return probes.every(isRight) ? offset : undefined
}

/** A format, and how many milliseconds ahead of now the default is. */
type Clock = Omit<Format, 'timeOf'> & { readonly offset: number }

const ISO_PARTS = /(\d+)-(\d+)-(\d+)T(\d+):(\d+):(\d+)\.(\d+)Z/

/** The parts of the time in another order, or with other text between them, as in `%d/%m/%Y` or `%Y%m%d`. */
function rearrangedClock(values: readonly string[]): Clock | undefined {
  const parts = ISO_PARTS.exec(PROBES[0])!.slice(1)
  // The pattern goes into the model's code, so it may have only these characters.
  if (!/^[\p{L}\d ,./:_+-]*$/u.test(values[0])) return undefined
  const pattern = values[0].replace(new RegExp(parts.join('|'), 'g'), (part) => `$${parts.indexOf(part) + 1}`)
  const fits = PROBES.every((probe, at) => probe.replace(ISO_PARTS, pattern) === values[at])
  if (!fits || !pattern.includes('$')) return undefined
  const isNumber = /^\$1(\$\d){0,5}$/.test(pattern)
  const text = (time: string): string => `${dateAt(time)}.toISOString().replace(${ISO_PARTS}, '${pattern}')`
  const [hasDay, hasHour] = [pattern.includes('$3'), pattern.includes('$4')]
  const textGives = hasDay ? 'moment' : 'time of day'
  return { step: hasHour ? 1 : DAY, gives: isNumber ? 'digits' : textGives, code: text, offset: 0 }
}

function clockOf(values: readonly string[]): Clock | undefined {
  for (const format of [...textFormats(values[0]), ...NUMBER_FORMATS]) {
    const offset = offsetOf(format, values)
    if (offset !== undefined) return { ...format, offset }
  }
  return rearrangedClock(values)
}

/**
 * JavaScript for a field's value now, given what the default gives at each of `PROBES`. It is `undefined` if that is no
 * known format, or does not fit the field. With `isLocal`, the value shows the machine's time zone in place of UTC.
 */
export function clockCode(results: readonly Stored[], isLocal: boolean, { kind }: FieldType): string | undefined {
  const clock = clockOf(results.map(String))
  if (clock === undefined) return undefined
  const { gives, step, offset } = clock
  const zone = isLocal ? ' - new Date().getTimezoneOffset() * 60_000' : ''
  const time = `Date.now()${zone}${offset === 0 ? '' : ` ${offset < 0 ? '-' : '+'} ${Math.abs(offset)}`}`
  const [code, isNumber] = [clock.code(time), gives === 'integer' || gives === 'fraction']
  if (kind === 'date') {
    // A number that is decades off counts from another epoch.
    if (isNumber ? Math.abs(offset) > 20 * YEAR : gives !== 'moment') return undefined
    return step === DAY ? `new Date(${dateAt(time)}.toISOString().slice(0, 10))` : dateAt(time)
  }
  if (kind === 'string' || (kind === 'json' && typeof results[0] === 'string'))
    return isNumber ? `String(${code})` : code
  if (kind !== 'integer' && kind !== 'float' && kind !== 'json') return undefined
  if (gives === 'digits') return `Number(${code})`
  return gives === 'integer' || (gives === 'fraction' && kind !== 'integer') ? code : undefined
}
