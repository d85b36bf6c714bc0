// The first rows of a file, each with what shows whether it is a header or a record. A header has text where the rows
// below it have dates or numbers, and a record has what they have.

import { isBlank, linesOf } from '../lines.js'
import type { FieldOf } from './names.js'

/** A code is text with a digit or an @ in it: an account, an email address, but also the heading `Address 2`. */
type Kind = 'blank' | 'date' | 'number' | 'code' | 'text'

interface Cells {
  readonly cells: readonly string[]
  readonly kinds: readonly Kind[]
  /** The number of lines above it. */
  readonly skipped: number
  /** The number of its cells that are not blank. */
  readonly filled: number
  /** The number of its cells up to the last that is not blank. */
  readonly width: number
  /** Whether an empty line parts it from the row above. */
  readonly followsGap: boolean
}

/** A row that is not empty. */
export interface SampleRow extends Cells {
  /** The next rows, as far as an empty line. */
  readonly below: readonly Cells[]
  /** The kind that most of those have in each column. */
  readonly columns: readonly Kind[]
  /** How many of the store's fields its cells name. */
  readonly namedFields: number
  /** How many of its cells are unlike the dates or numbers below them. */
  readonly headingSigns: number
  /** How many of its cells are values, or are like those below them. */
  readonly recordSigns: number
  readonly isRecord: boolean
  /** Whether it starts as `Account:;12345` does. */
  readonly isLabel: boolean
}

/** How many rows below a row show what its columns hold. */
export const COMPARED_ROWS = 10

/** The start of `2024-05-17`, `17 May 2024`, `May 17, 2024`, `09:30` or `20240517T`, or all of `2024-05`. */
const DATE =
  /^(?:\p{L}+,? )?(?:\p{Nd}{1,4}[-./年년] ?\p{Nd}{1,2}[-./月월] ?\p{Nd}|\d\d?\.?[-/ ]?\p{L}{3,10}\.?[-/ ]?\d\d|\p{L}{3,10}\.? \d\d?,? \d{4}|\d\d?:\d\d|\d{4}-\d\d$|\d{8}T)/u
/** With any sign, currency symbol or brackets. A currency's letters count only beside a fraction. */
const NUMBER = /^[^\p{L}\p{Nd}]*\p{Nd}[^\p{L}]*$|^(?:\p{L}{1,3}\W{0,2})?[-+]?[\d\s.,'’]+[.,]\d\d(?: ?\p{L}{1,3}\.?)?$/u
const YEAR = /^(?:19|20)\d\d$/
/** No date or number is longer. */
const VALUE_LENGTH = 64

function kindOf(cell: string): Kind {
  if (isBlank(cell)) return 'blank'
  if (cell.length <= VALUE_LENGTH && DATE.test(cell)) return 'date'
  if (cell.length <= VALUE_LENGTH && NUMBER.test(cell)) return 'number'
  return /[\p{Nd}@]/u.test(cell) ? 'code' : 'text'
}

export const isValue = (kind: Kind | undefined): boolean => kind === 'date' || kind === 'number'

export const count = <T>(items: readonly T[], test: (item: T, at: number) => boolean): number =>
  items.filter(test).length

/** A cell without the spaces around it, and without the quotes that the parser leaves on after spaces. */
export const unpadded = (cell: string): string => cell.replace(/^\s+"(.*)"\s*$/, '$1').trim()

/** `above` is the number of lines above the first row. */
export function sampleOf(parsed: readonly string[][], above: number, fieldOf: FieldOf): SampleRow[] {
  const rows = filledRows(parsed, above)
  return rows.map((row, at) => {
    const next = rows.slice(at + 1, at + 1 + COMPARED_ROWS)
    const gap = next.findIndex(({ followsGap }, index) => followsGap && index > 0)
    // A long report repeats its header.
    const below = (gap < 0 ? next : next.slice(0, gap)).filter(({ cells }) => String(cells) !== String(row.cells))
    const columns = row.cells.map((_, column) => commonKind(below, column))
    const names = row.cells.map((cell) => fieldOf(cell) ?? fieldOf(unpadded(cell)))
    const endsInColon = row.cells.filter((cell) => !isBlank(cell)).map((cell) => /[:：]$/.test(unpadded(cell)))
    return {
      ...row,
      ...signsOf(row, below, columns),
      below,
      columns,
      namedFields: new Set(names.filter((name) => name !== undefined)).size,
      isLabel: endsInColon[0] && !endsInColon[1],
    }
  })
}

function filledRows(parsed: readonly string[][], above: number): Cells[] {
  const rows: Cells[] = []
  let [skipped, followsGap] = [above, false]
  for (const cells of parsed) {
    const kinds = cells.map((cell) => kindOf(unpadded(cell)))
    const width = kinds.findLastIndex((kind) => kind !== 'blank') + 1
    const filled = count(kinds, (kind) => kind !== 'blank')
    if (filled > 0) rows.push({ cells, kinds, skipped, filled, width, followsGap })
    followsGap = filled === 0
    skipped += linesOf(cells)
  }
  const isDoubleSpaced = rows.length > 2 && rows.slice(1).every((row) => row.followsGap)
  return isDoubleSpaced ? rows.map((row) => ({ ...row, followsGap: false })) : rows
}

function commonKind(rows: readonly Cells[], column: number): Kind {
  const kinds = rows.map((row) => row.kinds[column] ?? 'blank').filter((kind) => kind !== 'blank')
  if (kinds.length === 0) return 'blank'
  const isCommon = (kind: Kind): boolean => 2 * count(kinds, (other) => other === kind) >= kinds.length
  return (['date', 'number', 'code'] as const).find(isCommon) ?? 'text'
}

function signsOf(
  row: Cells,
  below: readonly Cells[],
  columns: readonly Kind[],
): Pick<SampleRow, 'headingSigns' | 'recordSigns' | 'isRecord'> {
  const isSeries = headsSeries(row, below, columns)
  let [headingSigns, recordSigns] = [0, 0]
  for (const [at, kind] of row.kinds.entries()) {
    if (kind === 'blank') continue
    if (isValue(kind) && !isSeries) recordSigns++
    else if (isValue(columns[at])) headingSigns++
    else if (isLikeColumn(row.cells[at], below, at)) recordSigns++
  }
  const hasDateOfColumn = row.kinds.some((kind, at) => kind === 'date' && columns[at] === 'date')
  return { headingSigns, recordSigns, isRecord: hasDateOfColumn || (recordSigns > 0 && recordSigns >= headingSigns) }
}

/** Whether the row's values are headings: dates or years above amounts, or 1, 2, 3 after a word. */
function headsSeries({ cells, kinds }: Cells, below: readonly Cells[], columns: readonly Kind[]): boolean {
  const places = [...kinds.keys()].filter((at) => isValue(kinds[at]))
  if (places.length < 2 || places[0] === 0 || below.length === 0) return false
  if (places.every((at) => kinds[at] === 'date')) {
    // Two dates may as well be the period of a statement.
    return places.every((at) =>
      places.length > 2 ? columns[at] !== 'date' : below.every((row) => row.kinds[at] === 'number' && !row.followsGap),
    )
  }
  const isYear = (cell = ''): boolean => YEAR.test(unpadded(cell))
  if (places.every((at) => isYear(cells[at]))) return places.every((at) => !below.every((row) => isYear(row.cells[at])))
  const numbers = places.map((at) => Number(cells[at]))
  return numbers.length > 2 && numbers[0] <= 1 && numbers.every((number, at) => number === numbers[0] + at)
}

/** Whether most of the cells below are the same text, such as `EUR`, or have the same form, as accounts do. */
function isLikeColumn(cell: string, below: readonly Cells[], column: number): boolean {
  const formOf = (text = ''): string => (/^\S+@\S+$/.test(text) ? '@' : text.replace(/\d{3,}/g, '#'))
  const alike = count(below, ({ cells }) => formOf(cells[column]) === formOf(cell))
  return 2 * alike > below.length && (alike > 1 || formOf(cell) !== cell)
}
