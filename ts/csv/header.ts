// Finding the header and the delimiter at the start of a file, which may have a title above its table.

import { unguard } from './guard.js'
import type { RowParser, Syntax } from './parser.js'

/** The field that a heading stands for, if any. */
export type FieldOf = (heading: string) => string | undefined

export interface Header extends Syntax {
  /** The number of lines above it. */
  readonly skipped: number
}

interface Candidate extends Header {
  readonly cells: readonly string[]
  /** How many of its cells name a field. */
  readonly known: number
  /** Whether it is mostly filled, and the rows below it are mostly as wide. */
  readonly isTable: boolean
  /** Whether they all are. */
  readonly isEven: boolean
}

const DELIMITERS = [',', ';', '\t', '|']
const SAMPLE_LINES = 60
const COMPARED_ROWS = 10

export const LINE_BREAK = /\r\n|\r|\n/g

export const isBlank = (cell: string): boolean => cell.trim() === ''

/** The number of lines that a row takes. */
export function linesOf(cells: readonly string[]): number {
  let lines = 1
  for (const cell of cells) if (cell.includes('\n') || cell.includes('\r')) lines += cell.match(LINE_BREAK)!.length
  return lines
}

/** Where the line after the first `count` lines starts. */
export function afterLines(text: string, count: number): number {
  let [left, end] = [count, 0]
  for (const { index, 0: mark } of text.matchAll(LINE_BREAK)) {
    if (left-- === 0) return end
    end = index + mark.length
  }
  return left > 0 ? text.length : end
}

/** Matches a field's exact name first, and then ignores letter case, spaces, hyphens and underscores. */
export function fieldMatcher(fields: readonly string[]): FieldOf {
  const simplify = (name: string): string =>
    name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[\s_-]/g, '')
  const simple = new Map<string, string | undefined>()
  for (const name of fields) simple.set(simplify(name), simple.has(simplify(name)) ? undefined : name)
  simple.delete('')
  return (heading) => {
    const name = unguard(heading)
    return heading !== '' && fields.includes(name) ? name : simple.get(simplify(name))
  }
}

/** `namesDecide` is false where the headings need not be the fields' names, so that one match could be chance. */
export async function findHeader(
  Parser: typeof RowParser,
  start: string,
  delimiter: string | undefined,
  fieldOf: FieldOf,
  namesDecide: boolean,
): Promise<Header | undefined> {
  // Excel's way to name the delimiter.
  const declared = /^"?sep=([^"\r\n])"?[,;\t]*(?:\r\n|\r|\n)/i.exec(start)
  const sample = start.slice(declared?.[0].length, afterLines(start, SAMPLE_LINES))
  const given = delimiter ?? declared?.[1]
  const candidates: Candidate[] = []
  for (const one of given === undefined ? DELIMITERS : [given]) {
    const parser = new Parser({ delimiter: one, isPadded: false, isLenient: true })
    const [rows, problem] = await parser.feed(sample)
    if (problem === undefined) rows.push(...(await parser.feed(undefined))[0])
    candidates.push(...candidatesIn(rows, one, declared ? 1 : 0, fieldOf))
  }
  // A tie goes to the higher row, and then to the delimiter that splits it most.
  candidates.sort((a, b) => a.skipped - b.skipped || b.cells.length - a.cells.length)
  const most = Math.max(...candidates.map(({ known }) => known))
  const named = most > 0 ? candidates.find(({ known }) => known === most) : undefined
  if (named !== undefined && (namesDecide || most > 1)) return named
  // A title with a comma can pass for the header of rows with decimal commas, but the real header then breaks the pattern.
  const tables = candidates.filter(({ isTable }) => isTable)
  const best = tables.find(({ isEven }) => isEven) ?? tables[0]
  return tables.find((table) => table.delimiter === best.delimiter) ?? candidates[0]
}

function candidatesIn(rows: readonly string[][], delimiter: string, above: number, fieldOf: FieldOf): Candidate[] {
  let line = above
  const filled = rows.flatMap((cells) => {
    const [skipped, count] = [line, cells.filter((cell) => !isBlank(cell)).length]
    line += linesOf(cells)
    return count === 0 ? [] : [{ cells, skipped, count }]
  })
  return filled.map(({ cells, skipped, count }, at) => {
    const below = filled.slice(at + 1, at + 1 + COMPARED_ROWS)
    const even = below.filter((row) => row.cells.length === cells.length)
    const isFull = count > 1 && below.every((row) => 2 * count > row.count)
    // With spaces before its quotes, the lenient parser has left them on.
    const names = cells.map((cell) => fieldOf(cell) ?? fieldOf(cell.replace(/^\s+"(.*)"\s*$/, '$1')))
    return {
      cells,
      skipped,
      delimiter,
      isPadded: cells.some((cell) => /^ | $/.test(cell) && fieldOf(cell) !== cell),
      known: new Set(names.filter((name) => name !== undefined)).size,
      isEven: even.length === below.length,
      isTable:
        isFull && (below.length === 0 ? at === 0 || filled[at - 1].count === 1 : 2 * even.length >= below.length),
    }
  })
}
