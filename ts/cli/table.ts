import type { Terminal } from './terminal.js'
import { escapeControls, truncate, widthOf } from './text.js'

export interface Column {
  readonly title: string
  readonly isNumeric?: boolean
}

const GAP = '  '
const NARROWEST = 8

/** Lines up rows, and cuts the widest columns short until they fit the terminal. */
export function formatTable(terminal: Terminal, columns: readonly Column[], rows: readonly string[][]): string {
  const cells = [columns.map(({ title }) => title), ...rows].map((row) =>
    // Cut first, so that a long value is not measured whole.
    row.map((cell) => escapeControls(cell.slice(0, 4 * terminal.columns))),
  )
  const widths = columns.map((_, at) => cells.reduce((most, row) => Math.max(most, widthOf(row[at])), 0))
  let excess = widths.reduce((sum, width) => sum + GAP.length + width, -GAP.length) - terminal.columns
  for (; excess > 0; excess--) {
    const widest = Math.max(...widths)
    if (widest <= NARROWEST) break
    widths[widths.lastIndexOf(widest)]--
  }
  const [head, ...body] = cells.map((row) => {
    const padded = row.map((cell, at) => {
      const text = truncate(cell, widths[at])
      const padding = ' '.repeat(widths[at] - widthOf(text))
      return columns[at].isNumeric ? padding + text : text + padding
    })
    return truncate(padded.join(GAP).trimEnd(), terminal.columns)
  })
  return `${[terminal.bold(head), ...body].join('\n')}\n`
}
