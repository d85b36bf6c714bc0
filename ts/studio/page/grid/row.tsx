import { Component, type VNode } from 'preact'
import { formatNumber } from '../../../base/counts.js'
import { Icon } from '../parts/icon.js'
import type { Column } from './column.js'
import type { ShownRow } from './row-source.js'

interface GridRowProps {
  position: number
  /** `undefined` while it loads. */
  row: ShownRow | undefined
  columns: readonly Column[]
  /** The column of the cursor, if that is in this row. */
  cursor: number | undefined
  /** `undefined` if rows cannot be selected. */
  isSelected: boolean | undefined
  isOpen: boolean
}

export const CURSOR_ID = 'grid-cursor'

export class GridRow extends Component<GridRowProps> {
  /** Scrolling then draws only the rows that come into view. */
  override shouldComponentUpdate(next: GridRowProps): boolean {
    return (Object.keys(next) as (keyof GridRowProps)[]).some((name) => next[name] !== this.props[name])
  }

  render({ position, row, columns, cursor, isSelected, isOpen }: GridRowProps): VNode {
    return (
      <div
        class={`grid-row ${isOpen ? 'open' : ''}`}
        role="row"
        aria-rowindex={position + 2}
        aria-selected={isSelected}
        aria-busy={row === undefined}
        data-row={position}
      >
        <div class="gutter" role="rowheader">
          <span class="number">{formatNumber(position + 1)}</span>
          {isSelected !== undefined && <span class="tick">{isSelected && <Icon name="check" />}</span>}
        </div>
        {columns.map((column, at) => (
          <div
            key={`${at} ${row?.changes?.[at] ?? 0}`}
            id={cursor === at ? CURSOR_ID : undefined}
            class={`${column.isNumeric ? 'numeric' : ''} ${row?.changes?.[at] ? 'changed' : ''}`}
            role="gridcell"
            data-column={at}
          >
            {row ? column.draw(row) : <span class="skeleton" />}
          </div>
        ))}
      </div>
    )
  }
}
