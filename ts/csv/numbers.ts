// Numbers as people and spreadsheets write them. One that has two readings is refused, never guessed.

import { show } from '../base/values.js'
import { mismatch } from '../schema/fault.js'
import { needsOption } from '../schema/serde/advice.js'
import { invalid } from '../schema/serde/cursor.js'
import { notFinite } from '../schema/serde/read-scalars.js'
import { DECIMALS, type ImportCsvOptions } from './options.js'

type Decimal = NonNullable<ImportCsvOptions['decimal']>

export interface NumberStyle {
  readonly decimal: Decimal | undefined
  /** Whether `1.234` is taken for a fraction. A spreadsheet separates by commas only where its decimal mark is a point. */
  readonly prefersPoint: boolean
}

/** The whole part may be in groups of three digits, or of two and then three as in India. */
const pattern = (decimal: string, group: string): RegExp =>
  new RegExp(
    `^([+-]?)(\\d*|[1-9]\\d{0,2}(?:([${group}\\s'’])\\d{3}(?:\\3\\d{3})*|(?:[${group}]\\d\\d)+[${group}]\\d{3}))` +
      `(?:[${decimal}](\\d*))?(e[+-]?\\d+)?$`,
    'i',
  )

const PATTERNS = { '.': /* @__PURE__ */ pattern('.', ','), ',': /* @__PURE__ */ pattern(',', '.') }

/** The number as JavaScript writes it, if it can be read with this decimal mark. */
function reading(text: string, decimal: Decimal): string | undefined {
  const match = PATTERNS[decimal].exec(text)
  if (match === null) return undefined
  const [, sign, whole, , fraction = '', exponent = ''] = match
  if (whole === '' && fraction === '') return undefined
  return `${sign}${whole.replace(/\D/g, '') || '0'}${fraction && `.${fraction}`}${exponent}`
}

function normalize(cell: string, { decimal, prefersPoint }: NumberStyle, expected: string): string {
  const text = cell.replace('\u2212', '-')
  const [point, comma] = DECIMALS.map((mark) => reading(text, mark))
  if (point === undefined && comma === undefined) throw mismatch(expected, cell)
  if (decimal !== undefined) {
    const chosen = decimal === '.' ? point : comma
    if (chosen === undefined) throw invalid(`${show(cell)} is not a number with the decimal mark ${show(decimal)}`)
    return chosen
  }
  if (point === undefined || comma === undefined || point === comma) return (point ?? comma)!
  if (prefersPoint && text.includes('.')) return point
  throw needsOption(`${show(cell)} could be ${Number(point)} or ${Number(comma)}`, 'decimal', DECIMALS)
}

export function floatReader(style: NumberStyle): (cell: string) => number {
  return (cell) => {
    if (/^-?\d{1,15}$/.test(cell)) return Number(cell)
    const special = notFinite(cell)
    if (special !== undefined) return special
    const value = Number(normalize(cell, style, 'a number'))
    if (!Number.isFinite(value)) throw mismatch('a number in the range of f64', cell)
    return value
  }
}

export function integerReader(kind: string, { decimal }: NumberStyle): (cell: string) => number | bigint {
  const expected = `an integer (${kind})`
  return (cell) => {
    if (/^\d{1,15}$/.test(cell)) return Number(cell)
    // Nobody writes an integer as 1.000 to mean one, but a program may.
    const text = normalize(cell, { decimal, prefersPoint: false }, expected)
    if (/e/i.test(text)) throw mismatch(`${expected} with all its digits, which a spreadsheet may have rounded`, cell)
    const digits = /^([+-]?\d{1,60})(?:\.0+)?$/.exec(text)?.[1]
    if (digits === undefined) throw mismatch(expected, cell)
    return Number.isSafeInteger(Number(digits)) ? Number(digits) + 0 : BigInt(digits)
  }
}
