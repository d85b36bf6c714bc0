// Finding the header and the delimiter at the start of a file.

import type { Fault } from '../../../codecs/fault.js'
import { needsOption } from '../../../codecs/serde/advice.js'
import { invalid } from '../../../codecs/serde/cursor.js'
import { pace } from '../../../native/pace.js'
import { afterLines, linesOf } from '../lines.js'
import type { ImportCsvOptions } from '../options.js'
import type { RowParser, Syntax } from '../parser.js'
import { doubtAbout, firstTableRow, likeliestRow, namedRow, objectionTo, rivalsOf, SEARCHED_LINES } from './choose.js'
import { areCommasInCells } from './inner-commas.js'
import type { FieldOf } from './names.js'
import { COMPARED_ROWS, count, isValue, type SampleRow, sampleOf, unpadded } from './sample.js'

export interface Header extends Syntax {
  /** The number of lines above it, or above the first record of a file that has none. */
  readonly skipped: number
  /** Why it may not be the header. */
  readonly doubt?: string
  /** Why it seems not to be the header. The file is refused, unless `map` shows otherwise. */
  readonly objection?: string
  /** The headings of other rows that could be the header, each with its line. */
  readonly rivals?: ReadonlyMap<string, number>
}

/** The start of a file as one delimiter splits it. */
interface Split {
  readonly delimiter: string
  readonly rows: readonly SampleRow[]
  readonly header?: SampleRow
}

const DELIMITERS = [',', ';', '\t', '|']
const NO_HEADER = 'the file seems to have no header, as each line looks like a record'

/** `problem` is why the header cannot be told. */
export const needsHeader = (problem: string): Fault =>
  needsOption(problem, 'header', [], "with the header's line, or with the columns' names if the file has none")

export async function findHeader(
  Parser: typeof RowParser,
  start: string,
  { header, delimiter, map }: Pick<ImportCsvOptions, 'header' | 'delimiter' | 'map'>,
  fieldOf: FieldOf,
): Promise<Header> {
  // Excel's way to name the delimiter.
  const declared = /^"?sep=([^"\r\n])"?[,;\t]*(?:\r\n|\r|\n)/i.exec(start)
  const skipped = typeof header === 'number' ? header - 1 : declared ? 1 : 0
  const sample = start.slice(afterLines(start, skipped), afterLines(start, skipped + SEARCHED_LINES + COMPARED_ROWS))
  const given = delimiter ?? declared?.[1]
  const splits: Split[] = []
  for (const one of given === undefined ? DELIMITERS : [given]) {
    await pace()
    const parser = new Parser({ delimiter: one, isPadded: false, isLenient: true })
    const [rows, problem] = await parser.feed(sample)
    if (problem === undefined) rows.push(...(await parser.feed(undefined))[0])
    // In a process's first import, this code is not compiled yet, and each step takes many milliseconds.
    await pace()
    splits.push({ delimiter: one, rows: sampleOf(rows, skipped, fieldOf) })
  }
  await pace()
  if (typeof header === 'object') return withoutHeader(splits, skipped, header.length)
  if (header !== undefined) return headerOnLine(splits, skipped, fieldOf)
  if (splits.every(({ rows }) => rows.length === 0)) {
    throw invalid(start.trim() === '' ? 'the file is empty. It needs at least a header' : 'the file has no header')
  }
  return searchForHeader(splits, map !== undefined, fieldOf)
}

/** Whether a split is by commas that belong inside cells, as decimal commas do. */
function cutsCells({ delimiter, rows }: Split, splits: readonly Split[]): boolean {
  return delimiter === ',' && splits.some((other) => other.delimiter !== ',' && areCommasInCells(rows, other.rows))
}

function withoutHeader(splits: readonly Split[], skipped: number, columns: number): Header {
  const { delimiter, rows } = best(splits, (split) => {
    const fitting = count(split.rows, ({ cells, width }) => width <= columns && columns <= cells.length)
    return [Number(fitting > 0), Number(!cutsCells(split, splits)), fitting, ...meritsOf(split)]
  })
  const isPadded = rows.every(({ cells }) => cells.length > 1 && cells.slice(1).every((cell) => /^ |^$/.test(cell)))
  return { delimiter, skipped, isPadded }
}

function headerOnLine(splits: readonly Split[], skipped: number, fieldOf: FieldOf): Header {
  const headed = splits.map((split) => ({ ...split, header: split.rows.find((row) => row.skipped === skipped) }))
  const { delimiter, header } = best(headed, (split) => [
    split.header?.namedFields ?? 0,
    Math.min(2, split.header?.filled ?? 0),
    Number(!cutsCells(split, splits)),
    ...meritsOf(split),
  ])
  if (header === undefined) throw invalid(`the header is said to be on line ${skipped + 1}, but nothing is there`)
  return headerAt(header, delimiter, fieldOf)
}

function searchForHeader(splits: readonly Split[], hasMap: boolean, fieldOf: FieldOf): Header {
  const { delimiter, rows, header } = splitByFieldNames(splits, hasMap) ?? splitByLooks(splits)
  const objection = header && objectionTo(header, rows)
  if (header === undefined || objection !== undefined) {
    const first = hasMap ? firstTableRow(rows) : undefined
    if (first === undefined) throw needsHeader(objection ?? NO_HEADER)
    return { ...headerAt(first, delimiter, fieldOf), objection: objection ?? NO_HEADER }
  }
  const rivals = rivalsOf(header, rows).flatMap(({ cells, skipped }) =>
    cells.map((cell) => [unpadded(cell), skipped + 1] as const),
  )
  return { ...headerAt(header, delimiter, fieldOf), doubt: doubtAbout(header, rows), rivals: new Map(rivals.reverse()) }
}

function splitByFieldNames(splits: readonly Split[], hasMap: boolean): Split | undefined {
  const named = splits.flatMap((split) => {
    const header = namedRow(split.rows, hasMap)
    return header === undefined ? [] : { ...split, header }
  })
  if (named.length === 0) return undefined
  const found = best(named, ({ header }) => [header.namedFields, -header.skipped, header.cells.length])
  // A record may hold the names of fields, below a header that has others.
  return hasMap && objectionTo(found.header, found.rows) !== undefined ? undefined : found
}

function splitByLooks(splits: readonly Split[]): Split {
  const headed = splits
    .filter((split) => !cutsCells(split, splits))
    .map((split) => ({ ...split, header: likeliestRow(split.rows) }))
  // Where another delimiter splits as many lines and finds more values, a header by this one is chance.
  const allMerits = headed.map(meritsOf)
  const isOutdone = ([lines, values]: number[]): boolean =>
    allMerits.some(([otherLines, otherValues]) => otherLines >= lines && otherValues > values)
  return best(
    headed.filter((split) => !isOutdone(meritsOf(split))),
    (split) => [Number(hasClearHeader(split)), ...meritsOf(split)],
  )
}

const hasClearHeader = ({ header }: Split): boolean =>
  header !== undefined && header.filled > 1 && header.headingSigns > 0

/**
 * How well a delimiter fits, weightiest first: the longest run of lines that it splits, the dates and numbers that it finds,
 * and the header's columns. Decimal commas split every record too, but not the header, which breaks the run.
 */
function meritsOf({ rows, header }: Omit<Split, 'delimiter'>): number[] {
  let [run, longest] = [0, 0]
  for (const { cells } of rows) {
    run = cells.length > 1 ? run + linesOf(cells) : 0
    longest = Math.max(longest, run)
  }
  const columns = header?.filled ?? 0
  const values = rows.reduce((sum, { kinds }) => sum + (kinds.length > 1 ? count(kinds, isValue) : 0), 0)
  // One line that it splits may be chance.
  return longest < Math.min(2, rows.length) && columns < 2 && values < 2 ? [0, 0, 0] : [longest, values, columns]
}

/** The item with the highest first score. Ties go to the next score, and at last to the earlier item. */
function best<T>(items: readonly T[], scoresOf: (item: T) => number[]): T {
  const scored = items.map((item) => ({ item, scores: scoresOf(item) }))
  scored.sort((a, b) => compareScores(b.scores, a.scores))
  return scored[0].item
}

function compareScores(a: readonly number[], b: readonly number[]): number {
  const differing = a.findIndex((score, at) => score !== b[at])
  return differing < 0 ? 0 : a[differing] - b[differing]
}

function headerAt({ cells, skipped }: SampleRow, delimiter: string, fieldOf: FieldOf): Header {
  return { delimiter, skipped, isPadded: cells.some((cell) => /^ | $/.test(cell) && fieldOf(cell) !== cell) }
}
