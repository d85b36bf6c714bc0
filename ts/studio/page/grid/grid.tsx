import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import type { Row } from '../../common/protocol.js'
import { Failed, Loading } from '../parts/states.js'
import { useCell } from '../state/cell.js'
import { go, here, route } from '../state/route.js'
import { handleKey } from '../state/shortcuts.js'
import { type Column, NARROWEST } from './column.js'
import { Foot } from './foot.js'
import { Head } from './head.js'
import { CURSOR_ID, GridRow } from './row.js'
import type { RowSource } from './row-source.js'
import { HEAD_HEIGHT, ROW_HEIGHT, useScrolling } from './scrolling.js'
import { useWidths } from './widths.js'

export interface GridProps {
  /** Names the grid, and the widths that it keeps for its columns. */
  label: string
  /** The singular and the plural of what a row is. */
  noun: readonly [string, string]
  source: RowSource
  columns: readonly Column[]
  /** What to show when there are no rows. */
  empty: VNode
  /** What to offer beside an error. */
  remedy?: ComponentChildren
  /** A bar below the rows, about the cursor's column. `choose` moves the cursor to another. */
  columnBar?(column: number, choose: (column: number) => void): ComponentChildren
  openId?: string
  selected?: ReadonlySet<string>
  /** `column` is given if the keyboard chose the cell, which may hold a link. */
  onOpen(row: Row, column?: number): void
  onCopy(row: Row, column: number): void
  onSelect?(ids: ReadonlySet<string>): void
  onEdit?(row: Row, column: number): void
  onRemove?(row: Row): void
}

const DOUBLE_CLICK_MS = 220

/** The position of the first row to show, from 0. The address counts from 1. */
function rowInAddress(): number {
  const row = Math.floor(Number(route.value.params.row))
  return row > 0 ? row - 1 : 0
}

/** Draws only the rows that are in view. Its first row is kept in the address. */
export function Grid(props: GridProps): VNode {
  const { source, columns, selected, onOpen, onSelect, onEdit, onRemove } = props
  const { total, hasMore, rows, error } = useCell(source.listing)
  const { visit } = useCell(route)
  const element = useRef<HTMLDivElement>(null)
  const { top, height, extent, scrollTo } = useScrolling(element, total, rowInAddress() * ROW_HEIGHT)
  const [widths, resize] = useWidths(props.label, columns, rows)
  const [cursor, setCursor] = useState({ row: rowInAddress(), column: 0 })
  const opening = useRef<ReturnType<typeof setTimeout>>(undefined)
  const first = Math.floor(top / ROW_HEIGHT)
  const end = Math.ceil((top + height) / ROW_HEIGHT)
  const last = (total ?? 0) - 1
  const gutter = 26 + 7 * Math.max(3, formatNumber(total ?? 0).length)

  useEffect(() => source.start(), [source])
  useLayoutEffect(() => {
    scrollTo(rowInAddress() * ROW_HEIGHT)
    setCursor(({ column }) => ({ row: rowInAddress(), column }))
  }, [source, scrollTo])
  useEffect(() => void (height > 0 && source.show(first, end)), [source, first, end, height])
  useLayoutEffect(() => {
    // Back and Forward restore the position. A link does not, since its address may be from before the last scroll.
    if (route.value.isReturn) scrollTo(rowInAddress() * ROW_HEIGHT)
  }, [visit, scrollTo])
  useEffect(() => {
    const timer = setTimeout(() => go(here({ row: first > 0 ? String(first + 1) : undefined }), 'replace'), 150)
    return () => clearTimeout(timer)
  }, [first, visit])
  useLayoutEffect(() => {
    if (document.activeElement?.matches('body, nav a')) element.current?.focus()
    return () => clearTimeout(opening.current)
  }, [])

  /** Puts the cursor on a cell. The view scrolls to `from`, and then only as far as it must to show that cell. */
  function move(toRow: number, toColumn = cursor.column, from = top): void {
    const [row, column] = [Math.max(0, Math.min(toRow, last)), Math.max(0, Math.min(toColumn, columns.length - 1))]
    setCursor({ row, column })
    scrollTo(Math.min(row * ROW_HEIGHT, Math.max(from, (row + 1) * ROW_HEIGHT - height)))
    scrollToColumn(column)
  }

  function chooseColumn(column: number): void {
    setCursor(({ row }) => ({ row, column }))
    scrollToColumn(column)
  }

  function scrollToColumn(column: number): void {
    const scroller = element.current!
    const left = widths.slice(0, column).reduce((sum, width) => sum + width, 0)
    const least = left + widths[column] + gutter - scroller.clientWidth
    scroller.scrollLeft = Math.min(left, Math.max(scroller.scrollLeft, least))
  }

  function toggle({ id }: Row): void {
    const next = new Set(selected)
    if (!next.delete(id)) next.add(id)
    onSelect?.(next)
  }

  function onKeyDown(event: KeyboardEvent): void {
    // A cursor that was scrolled out of view starts again from what is in view.
    const isInView = cursor.row >= first && cursor.row < end
    const at = isInView ? cursor.row : Math.ceil(top / ROW_HEIGHT)
    const row = isInView ? rows.get(at) : undefined
    const { column } = cursor
    const page = Math.max(1, end - first - 2)
    handleKey(event, {
      ArrowUp: () => move(at - 1),
      ArrowDown: () => move(at + 1),
      ArrowLeft: () => move(at, column - 1),
      ArrowRight: () => move(at, column + 1),
      PageUp: () => move(at - page, column, top - page * ROW_HEIGHT),
      PageDown: () => move(at + page, column, top + page * ROW_HEIGHT),
      Home: () => move(at, 0),
      End: () => move(at, Infinity),
      'Mod+Home': () => move(0),
      'Mod+ArrowUp': () => move(0),
      'Mod+End': () => move(last),
      'Mod+ArrowDown': () => move(last),
      s: () => columns[column].sort?.(false),
      S: () => columns[column].sort?.(true),
      '<': () => resize(column, Math.max(NARROWEST, widths[column] - 40)),
      '>': () => resize(column, widths[column] + 40),
      ' ': () => row && toggle(row),
      Enter: row && (() => onOpen(row, event.shiftKey ? undefined : column)),
      'Mod+c': row && getSelection()?.isCollapsed !== false && (() => props.onCopy(row, column)),
      F2: row && onEdit && (() => onEdit(row, column)),
      Delete: row && onRemove && (() => onRemove(row)),
      'Mod+Backspace': row && onRemove && (() => onRemove(row)),
    })
  }

  function onClick(event: MouseEvent): void {
    const target = event.target as HTMLElement
    const at = Number(target.closest<HTMLElement>('[data-row]')?.dataset.row)
    const row = rows.get(at)
    if (row === undefined) return
    const column = Number(target.closest<HTMLElement>('[data-column]')?.dataset.column ?? -1)
    setCursor({ row: at, column: Math.max(0, column) })
    clearTimeout(opening.current)
    if (target.closest('a')) return
    if (column < 0 && onSelect) toggle(row)
    else if (event.detail === 2 && column >= 0 && onEdit) onEdit(row, column)
    // A panel that opened at once could come between the two clicks of an edit.
    else opening.current = setTimeout(() => onOpen(row), onEdit && props.openId === undefined ? DOUBLE_CLICK_MS : 0)
  }

  const positions = Array.from({ length: Math.max(0, Math.min(end, last + 1) - first) }, (_, at) => first + at)
  return (
    <div class="grid-frame">
      <div
        ref={element}
        class="grid"
        role="grid"
        tabIndex={0}
        aria-label={props.label}
        aria-rowcount={total === undefined ? -1 : total + 1}
        aria-multiselectable={onSelect !== undefined}
        aria-activedescendant={positions.includes(cursor.row) ? CURSOR_ID : undefined}
        style={{ '--columns': `${[gutter, ...widths].join('px ')}px` }}
        onKeyDown={onKeyDown}
        onClick={onClick}
      >
        <div class="grid-extent" style={{ height: `${extent + HEAD_HEIGHT}px` }}>
          <div class="grid-view" style={{ height: `${Math.min(height, extent) + HEAD_HEIGHT}px` }}>
            <Head
              columns={columns}
              onChoose={chooseColumn}
              onResize={(column, width) => resize(column, Math.max(NARROWEST, width))}
            />
            <div role="rowgroup" style={{ transform: `translateY(${Math.round(first * ROW_HEIGHT - top)}px)` }}>
              {positions.map((at) => (
                <GridRow
                  key={at}
                  position={at}
                  row={rows.get(at)}
                  columns={columns}
                  cursor={cursor.row === at ? cursor.column : undefined}
                  isSelected={onSelect && rows.has(at) ? selected?.has(rows.get(at)!.id) : undefined}
                  isOpen={props.openId !== undefined && rows.get(at)?.id === props.openId}
                />
              ))}
            </div>
          </div>
        </div>
      </div>
      <div class="grid-cover">
        {error && (
          <Failed title="These rows cannot be shown" error={error}>
            {props.remedy}
          </Failed>
        )}
        {!error && total === undefined && <Loading text="Finding the rows…" />}
        {total === 0 && props.empty}
      </div>
      {props.columnBar?.(cursor.column, chooseColumn)}
      <Foot total={total} hasMore={hasMore} noun={props.noun} shown={positions} onJump={(row) => move(row)} />
    </div>
  )
}
