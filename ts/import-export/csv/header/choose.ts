// Which row of a sample is the header, and how sure that is. Titles, labels and a summary may stand above it. A record
// may not, since it would be lost.

import { COMPARED_ROWS, count, isValue, type SampleRow } from './sample.js'

export const SEARCHED_LINES = 60

const lineOf = ({ skipped }: SampleRow): number => skipped + 1

const isTitle = ({ isLabel, filled }: SampleRow): boolean => isLabel || filled === 1

/**
 * The first row that names the most fields. With `map`, the headings need not name any. So a single match, or matches in a
 * record, could be chance.
 */
export function namedRow(rows: readonly SampleRow[], hasMap: boolean): SampleRow | undefined {
  const eligible = rows.filter(
    ({ skipped, namedFields, isRecord }) =>
      skipped < SEARCHED_LINES && (hasMap ? namedFields > 1 && !isRecord : namedFields > 0),
  )
  const most = Math.max(...eligible.map(({ namedFields }) => namedFields))
  return eligible.find(({ namedFields }) => namedFields === most)
}

/** The row that heads the file's table, going by the look of its cells alone. */
export function likeliestRow(rows: readonly SampleRow[]): SampleRow | undefined {
  let best: number | undefined
  for (const [at, row] of rows.entries()) {
    if (row.isRecord || row.skipped >= SEARCHED_LINES) continue
    if (best === undefined || supersedes(row, rows[best], rows.slice(best + 1, at))) best = at
  }
  return best === undefined ? undefined : rows[best]
}

/** The first row of the file's table, be it a header or a record. */
export function firstTableRow(rows: readonly SampleRow[]): SampleRow | undefined {
  const first = rows.find((row) => row.filled > 1 && !row.isLabel && coversMostColumns(row))
  return first && !rowsAbove(first, rows).some((row) => belongsUnder(row, first)) ? first : undefined
}

/** Whether `lower` is the header, and `upper` only a line above it. `between` has the rows that part them. */
function supersedes(lower: SampleRow, upper: SampleRow, between: readonly SampleRow[]): boolean {
  if (lower.filled === 1 || (lower.isLabel && !isTitle(upper)) || !coversMostColumns(lower)) return false
  if (between.some((row) => belongsUnder(row, lower))) return false
  const headsLongTable = upper.filled > 2 && count(between, ({ filled }) => filled > 2) >= COMPARED_ROWS
  if (headsLongTable && !isTitle(upper)) return false
  if (lower.headingSigns === 0) return supersedesAsText(lower, upper, between)
  if (isTitle(upper) || lower.filled > upper.filled) return true
  if (lower.filled === upper.filled && count(upper.kinds, isValue) > count(lower.kinds, isValue)) return true
  // What is left is two tables, or a table below a line of as many labels. The one with more rows counts.
  const isApart = lower.followsGap || (upper.filled > lower.filled && upper.cells.length > lower.cells.length)
  const isRepeat = String(lower.cells) === String(upper.cells)
  const spansItsRows = lower.below.every(({ width }) => width <= lower.width)
  return isApart && !isRepeat && spansItsRows && lower.below.length > between.length
}

/** In a table of text every row looks like a header, so only its shape can tell. */
function supersedesAsText(lower: SampleRow, upper: SampleRow, between: readonly SampleRow[]): boolean {
  const records = count(
    between,
    (row) => row.isRecord && !(isTitle(upper) && startsWithText(row) && row.filled <= lower.filled),
  )
  if (between.length >= COMPARED_ROWS && !upper.isLabel) return false
  if (records > 0 && records >= lower.below.length) return false
  if (upper.isLabel) return true
  if (lower.below.length === 0) {
    return lower.filled > upper.filled && (lower.followsGap || (between.at(-1) ?? upper).filled === 1)
  }
  const isWider = lower.followsGap
    ? lower.filled > upper.filled
    : lower.width > upper.cells.length || lower.filled >= 2 * upper.filled
  return isWider && 2 * count(lower.below, ({ cells }) => cells.length >= lower.width) >= lower.below.length
}

const startsWithText = ({ kinds }: SampleRow): boolean => !isValue(kinds.find((kind) => kind !== 'blank'))

/** A label and its value, or a record of two cells. */
const isPair = (row: SampleRow): boolean => row.filled <= 2 && startsWithText(row)

/** Whether it has more than half as many cells as most of the rows below it. */
const coversMostColumns = ({ filled, below }: SampleRow): boolean =>
  2 * count(below, (row) => 2 * filled > row.filled) >= below.length

/** Whether a row above `header` is one of the records of its table. */
function belongsUnder(row: SampleRow, header: SampleRow): boolean {
  // A short row that starts with text is a label, such as `Balance;1,00`.
  const isApart = header.followsGap || header.namedFields === header.filled
  const isShort = row.cells.length < header.filled || (isApart && (row.filled <= 2 || row.filled < header.filled))
  if (row.isLabel || (startsWithText(row) && isShort)) return false
  if (header.below.length > 0 && row.width > header.cells.length && startsWithText(row)) return false
  // Otherwise it is a record if it has dates and numbers where the table has them.
  const valueColumns = count(header.columns, isValue)
  if (valueColumns === 0) return row.isRecord && row.filled >= header.filled && header.namedFields < header.filled
  const fits = row.kinds.every((kind, at) => {
    const column = header.columns[at]
    return kind === 'blank' || column === 'blank' || kind === column || (column !== undefined && !isValue(column))
  })
  const values = count(row.kinds, (kind, at) => isValue(kind) && kind === header.columns[at])
  return fits && 2 * values >= valueColumns && 2 * row.filled > header.filled
}

const rowsAbove = (header: SampleRow, rows: readonly SampleRow[]): SampleRow[] => rows.slice(0, rows.indexOf(header))

/** Why a row cannot be taken for the header, if there is a reason. */
export function objectionTo(header: SampleRow, rows: readonly SampleRow[]): string | undefined {
  const lost = rowsAbove(header, rows).find((row) => belongsUnder(row, header))
  if (lost !== undefined) {
    return `line ${lineOf(header)} looks like the header, but line ${lineOf(lost)} above it looks like a record`
  }
  if (header.namedFields === header.filled) return undefined
  const [next] = header.below
  // A file without a header may still start with a label or a period, which is shorter than its records.
  const standsAlone = header !== rows[0] || next?.followsGap || next?.filled <= header.filled
  const isLabel = header.isLabel || (standsAlone && (isPair(header) || header.kinds.some(isValue)))
  const later = rows.slice(rows.indexOf(header) + 1)
  const fullerRecords = count(later, ({ isRecord, filled }) => isRecord && filled > header.filled)
  const isTooShort = (isLabel && fullerRecords > 0 && header.kinds[0] !== 'blank') || !coversMostColumns(header)
  return isTooShort ? `the rows below line ${lineOf(header)} seem to have no header` : undefined
}

/** Why the header may be another row, or none, if there is a reason. */
export function doubtAbout(header: SampleRow, rows: readonly SampleRow[]): string | undefined {
  const above = rowsAbove(header, rows)
  const records = above.filter(({ kinds, isLabel }) => !isLabel && kinds.includes('date') && kinds.includes('number'))
  if (records.length > 1) return `line ${lineOf(records[0])}, which is skipped, may belong to another table`
  if (header.namedFields > 0) return undefined
  const previous = header.followsGap ? undefined : above.at(-1)
  if (previous && previous.filled > header.filled && !previous.isLabel && !previous.kinds.some(isValue)) {
    return `line ${lineOf(previous)} could be one too`
  }
  const isShortPair = isPair(header) && header.below.some(({ width }) => width > header.width)
  if (header.recordSigns > 0 || header.isLabel || isShortPair) return 'it may be a record or a label'
  const headsCodes = header.kinds.some((kind, at) => kind === 'text' && header.columns[at] === 'code')
  if (header.headingSigns > 0 || headsCodes || rows.length === 1) return undefined
  return 'nothing tells it from a record'
}

/** The other rows that could be the header. */
export function rivalsOf(header: SampleRow, rows: readonly SampleRow[]): SampleRow[] {
  const at = rows.indexOf(header)
  const isNear = (index: number): boolean => index < at || (header.headingSigns === 0 && index <= at + COMPARED_ROWS)
  return rows.filter(
    (row, index) => row !== header && !row.isRecord && !row.isLabel && (row.headingSigns > 0 || isNear(index)),
  )
}
