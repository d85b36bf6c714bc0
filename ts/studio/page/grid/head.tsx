import type { VNode } from 'preact'
import { Icon } from '../parts/icon.js'
import { oneLine } from '../values/text.js'
import type { Column } from './column.js'

interface HeadProps {
  columns: readonly Column[]
  onChoose(column: number): void
  onResize(column: number, width: number): void
}

export function Head({ columns, onChoose, onResize }: HeadProps): VNode {
  const drag = (event: PointerEvent, at: number): void => {
    const grip = event.currentTarget as HTMLElement
    const start = grip.parentElement!.offsetWidth - event.clientX
    grip.setPointerCapture(event.pointerId)
    grip.onpointermove = ({ clientX }) => onResize(at, start + clientX)
    grip.onlostpointercapture = () => {
      grip.onpointermove = null
    }
  }
  return (
    <div class="grid-head" role="row" aria-rowindex={1}>
      <div class="gutter" role="columnheader" aria-label="Row" />
      {columns.map(({ name, type, icon, sorted, sort }, at) => (
        <div key={name} role="columnheader" aria-sort={sorted && (`${sorted.direction}ending` as const)}>
          <button
            type="button"
            tabIndex={-1}
            disabled={!sort}
            onClick={(event) => {
              onChoose(at)
              sort?.(event.shiftKey)
            }}
          >
            {icon && <Icon name={icon} />}
            <span class="name">{oneLine(name)}</span>
            <span class="type">{type}</span>
            {sorted && (
              <span class="sorted">
                <Icon name={sorted.direction} />
                {sorted.rank}
              </span>
            )}
          </button>
          <span class="grip" onPointerDown={(event) => drag(event, at)} />
        </div>
      ))}
    </div>
  )
}
