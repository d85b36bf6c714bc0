// A number such as 1.250 has two readings. Any other number in its column may show which is meant, even a later one.

import { show } from '../../base/values.js'
import { type Fault, within } from '../../codecs/fault.js'
import { needsOption } from '../../codecs/serde/advice.js'
import { setField } from '../../codecs/serde/read-scalars.js'
import type { Row } from '../../operations/stored-classes.js'
import { DECIMALS, type Decimal } from './options.js'

/** What a cell is with each decimal mark, as JavaScript writes numbers. */
export type Readings = Readonly<Record<Decimal, string>>

/** What the numbers of one file have shown. */
export class FileMarks {
  /** Whether `1.234` is a fraction if nothing shows otherwise. */
  prefersPoint: boolean
  /** The first cell that was read by that preference. */
  #assumed: string | undefined

  /** A spreadsheet separates by commas only where its decimal mark is a point. */
  constructor(delimiter: string) {
    this.prefersPoint = delimiter === ','
  }

  assumePoint(cell: string): void {
    this.#assumed ??= cell
  }

  noteComma(cell: string): void {
    this.prefersPoint = false
    if (this.#assumed !== undefined) throw contradiction(cell, this.#assumed)
  }
}

const contradiction = (cell: string, earlier: string): Fault =>
  needsOption(`${show(cell)} has another decimal mark than was taken for ${show(earlier)} above`, 'decimal', DECIMALS)

/** What the numbers of one column have shown. */
export class ColumnMarks {
  readonly shown = new Set<Decimal>()
  readonly #file: FileMarks
  readonly #hasFractions: boolean
  /** The first cell that was read by another cell's mark. */
  #settled: string | undefined

  constructor(file: FileMarks, hasFractions: boolean) {
    this.#file = file
    this.#hasFractions = hasFractions
  }

  /** Takes a cell that can be read with only this mark. */
  note(mark: Decimal, cell: string): void {
    if (this.shown.has(mark)) return
    if (this.#settled !== undefined) throw contradiction(cell, this.#settled)
    if (mark === ',') this.#file.noteComma(cell)
    this.shown.add(mark)
  }

  /** Chooses by what has been shown so far. */
  choose(cell: string, readings: Readings): string {
    if (this.shown.size === 1) {
      this.#settled ??= cell
      return readings[this.shown.has('.') ? '.' : ',']
    }
    // Not for integers, where 1.000 may be a person's thousand or a program's one.
    if (this.#file.prefersPoint && this.#hasFractions && cell.includes('.')) {
      this.#file.assumePoint(cell)
      return readings['.']
    }
    throw needsOption(
      `${show(cell)} could be ${Number(readings['.'])} or ${Number(readings[','])}`,
      'decimal',
      DECIMALS,
    )
  }
}

/** Stands in a row for a number with two readings, while its column has shown no mark. */
export class Unsettled {
  constructor(
    readonly column: ColumnMarks,
    readonly settle: () => unknown,
  ) {}
}

/** Adds a field to a row. A fault in it waits behind an unsettled number, so that a row's first fault is the one reported. */
export function readField<In>(row: Row, name: string, read: (input: In, depth: number) => unknown, input: In): void {
  let value: unknown
  try {
    value = read(input, 1)
  } catch (error) {
    const earlier = Object.values(row).find((other) => other instanceof Unsettled)
    if (earlier === undefined) throw within(error, name)
    value = new Unsettled(earlier.column, () => {
      throw error
    })
  }
  if (value !== undefined) setField(row, name, value)
}

/** Whether a row has a number that later rows may yet settle. */
export function mustWait(row: Row): boolean {
  for (const name in row) {
    const value = row[name]
    if (value instanceof Unsettled && value.column.shown.size === 0) return true
  }
  return false
}

/** Gives each of a row's unsettled numbers its value, or refuses it. */
export function settle(row: Row): Row {
  for (const name in row) {
    const value = row[name]
    try {
      if (value instanceof Unsettled) setField(row, name, value.settle())
    } catch (error) {
      throw within(error, name)
    }
  }
  return row
}
