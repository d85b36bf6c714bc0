import type { VNode } from 'preact'
import { formatNumber } from '../../../base/counts.js'
import { Icon } from '../parts/icon.js'
import { address } from '../state/route.js'
import { oneLine, typeName } from '../values/text.js'
import type { Box } from './layout.js'

interface StoreBoxProps {
  box: Box
  count: number | undefined
  onAttention(store: string | undefined): void
}

export function StoreBox({ box, count, onAttention }: StoreBoxProps): VNode {
  const { store, fields, x, y, width, height } = box
  const [enter, leave] = [() => onAttention(store.name), () => onAttention(undefined)]
  return (
    <a
      class="box"
      href={address('store', store.name)}
      draggable={false}
      style={{ left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` }}
      onPointerEnter={enter}
      onPointerLeave={leave}
      onFocus={enter}
      onBlur={leave}
    >
      <header>
        <Icon name="store" />
        <strong>{oneLine(store.name)}</strong>
        <span class="count">{formatNumber(count ?? 0)}</span>
      </header>
      {fields.map(({ name, schema, isKey, target }) => (
        <div key={name}>
          {isKey || target !== undefined ? <Icon name={isKey ? 'key' : 'link'} /> : <span class="icon" />}
          <span class="name">{oneLine(name)}</span>
          <span class="type">{typeName(schema)}</span>
        </div>
      ))}
      {fields.length < store.fields.length && <div class="more">and {store.fields.length - fields.length} more</div>}
    </a>
  )
}
