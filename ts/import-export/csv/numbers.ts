// Numbers as people and spreadsheets write them. One that has two readings is left to its column to settle.

import { show } from '../../base/values.js'
import { mismatch } from '../../codecs/fault.js'
import { invalid } from '../../codecs/serde/cursor.js'
import { notFinite } from '../../codecs/serde/read-scalars.js'
import { ColumnMarks, type FileMarks, Unsettled } from './decimal-marks.js'
import { DECIMALS, type Decimal } from './options.js'

export interface NumberStyle {
  readonly decimal: Decimal | undefined
  readonly marks: FileMarks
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

/**
 * Reads the cells of one column. `toValue` gets a cell's number as JavaScript writes it. For a cell with two readings, the
 * result is an `Unsettled`.
 */
function columnReader(
  { decimal, marks }: NumberStyle,
  { expected, hasFractions }: { expected: string; hasFractions: boolean },
  toValue: (text: string, cell: string) => unknown,
): (cell: string) => unknown {
  const column = new ColumnMarks(marks, hasFractions)
  return (cell) => {
    const [point, comma] = DECIMALS.map((mark) => reading(cell.replace('\u2212', '-'), mark))
    if (point === undefined && comma === undefined) throw mismatch(expected, cell)
    if (decimal !== undefined) {
      const chosen = decimal === '.' ? point : comma
      if (chosen === undefined) throw invalid(`${show(cell)} is not a number with the decimal mark ${show(decimal)}`)
      return toValue(chosen, cell)
    }
    if (point === undefined || comma === undefined) column.note(point === undefined ? ',' : '.', cell)
    else if (point !== comma) {
      return new Unsettled(column, () => toValue(column.choose(cell, { '.': point, ',': comma }), cell))
    }
    return toValue((point ?? comma)!, cell)
  }
}

export function floatReader(style: NumberStyle): (cell: string) => unknown {
  const read = columnReader(style, { expected: 'a number', hasFractions: true }, (text, cell) => {
    if (!Number.isFinite(Number(text))) throw mismatch('a number in the range of f64', cell)
    return Number(text)
  })
  return (cell) => (/^-?\d{1,15}$/.test(cell) ? Number(cell) : (notFinite(cell) ?? read(cell)))
}

export function integerReader(kind: string, style: NumberStyle): (cell: string) => unknown {
  const expected = `an integer (${kind})`
  const read = columnReader(style, { expected, hasFractions: false }, (text, cell) => {
    if (/e/i.test(text)) throw mismatch(`${expected} with all its digits, which a spreadsheet may have rounded`, cell)
    const digits = /^([+-]?\d{1,60})(?:\.0+)?$/.exec(text)?.[1]
    if (digits === undefined) throw mismatch(expected, cell)
    // Adding 0 turns -0 into 0.
    return Number.isSafeInteger(Number(digits)) ? Number(digits) + 0 : BigInt(digits)
  })
  return (cell) => (/^\d{1,15}$/.test(cell) ? Number(cell) : read(cell))
}
