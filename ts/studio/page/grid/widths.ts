import { useReducer } from 'preact/hooks'
import type { Row } from '../../common/protocol.js'
import { type Column, fittingWidth } from './column.js'

/** By grid and column. They outlast a change of the order or the conditions, so the columns do not jump. */
const kept = new Map<string, number>()

/** The widths of a grid's columns, fitted to the first rows that it gets, and the function that changes one. */
export function useWidths(
  grid: string,
  columns: readonly Column[],
  rows: ReadonlyMap<number, Row>,
): [widths: number[], resize: (column: number, width: number) => void] {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0)
  const nameOf = ({ name }: Column): string => JSON.stringify([grid, name])
  const widths = columns.map((column) => {
    const width = kept.get(nameOf(column)) ?? fittingWidth(column, [...rows.values()])
    if (rows.size > 0) kept.set(nameOf(column), width)
    return width
  })
  const resize = (column: number, width: number): void => {
    kept.set(nameOf(columns[column]), width)
    redraw()
  }
  return [widths, resize]
}
