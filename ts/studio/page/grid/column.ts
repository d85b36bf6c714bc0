import type { ComponentChildren } from 'preact'
import type { Row } from '../../common/protocol.js'
import type { IconName } from '../parts/icon.js'

export interface Column {
  readonly name: string
  readonly type: string
  readonly icon?: IconName
  readonly isNumeric?: boolean
  /** Set if the rows are sorted by it. `rank` counts from 1, if there are several such columns. */
  readonly sorted?: { readonly direction: 'asc' | 'desc'; readonly rank?: number }
  /** Sorts by this column, if that is possible. With `adds`, it only breaks the ties of the present order. */
  readonly sort?: (adds: boolean) => void
  draw(row: Row): ComponentChildren
  /** What the cell shows, as text. */
  text(row: Row): string
}

/** The average widths of a letter, in pixels: in a cell, and in a heading's name and type. */
const LETTER = { cell: 7.25, name: 7.6, type: 6.7 }
const PADDING = 30
export const NARROWEST = 64
const WIDEST = 280

/** Fits the heading, and all but the longest tenth of some rows. */
export function fittingWidth(column: Column, rows: readonly Row[]): number {
  const lengths = rows.map((row) => column.text(row).length).sort((a, b) => a - b)
  const content = (lengths[Math.floor(lengths.length * 0.9)] ?? 0) * LETTER.cell
  const heading =
    column.name.length * LETTER.name + Math.min(column.type.length, 16) * LETTER.type + (column.icon ? 42 : 24)
  return Math.round(Math.min(WIDEST, Math.max(NARROWEST, content + PADDING, heading + PADDING)))
}
