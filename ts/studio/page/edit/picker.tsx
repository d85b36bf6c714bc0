import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import type { Row } from '../../common/protocol.js'
import { labelFields, type StoreModel } from '../../common/store-model.js'
import { showId } from '../../common/words.js'
import { Icon } from '../parts/icon.js'
import { useLive } from '../state/live.js'
import { handleKey } from '../state/shortcuts.js'
import { oneLine, preview } from '../values/text.js'

const SHOWN = 7

interface PickerProps {
  store: StoreModel
  picked?: string
  onPick(id: string): void
}

/** Finds one entity of a store by a search. */
export function Picker({ store, picked, onPick }: PickerProps): VNode {
  const [search, setSearch] = useState('')
  const view = { store: store.name, where: [], sort: [], search }
  const { value, error } = useLive('rows', { view, offset: 0, limit: SHOWN })
  // A search index does not find a key, so what is typed is tried as one too.
  const asKey = [[store.fields.find(({ isKey }) => isKey)!.name], 'equals', search] as const
  const byKey = useLive('rows', {
    view: { ...view, search: '', where: search ? [asKey] : [] },
    offset: 0,
    limit: search ? 1 : 0,
  })
  const found = new Map([...(byKey.value?.rows ?? []), ...(value?.rows ?? [])].map((row) => [row.id, row]))
  const labelOf = ({ cells }: Row): string =>
    labelFields(store)
      .map((field) => [field.schema, cells[store.fields.indexOf(field)]] as const)
      .flatMap(([schema, wire]) => (wire === null ? [] : [preview(schema, wire)]))
      .join(' ')
  const onKeyDown = (event: KeyboardEvent): void => {
    const stops = [...(event.currentTarget as HTMLElement).querySelectorAll<HTMLElement>('input, button')]
    const at = stops.indexOf(event.target as HTMLElement)
    const step = (by: number) => (): void => stops[at + by]?.focus()
    handleKey(event, { ArrowDown: step(1), ArrowUp: step(-1), Enter: at === 0 && step(1) })
  }
  return (
    <fieldset class="picker" aria-label={`Entities of ${store.name}`} onKeyDown={onKeyDown}>
      <label class="search">
        <Icon name="search" />
        <input
          autocomplete="off"
          aria-label={`Search ${store.name}`}
          placeholder="Search, or type a key"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      </label>
      <div class="options">
        {[...found.values()].slice(0, SHOWN).map((row) => (
          <button
            key={row.id}
            type="button"
            class="entity-link"
            aria-pressed={row.id === picked}
            onClick={() => onPick(row.id)}
          >
            <span class="id">{oneLine(showId(row.id))}</span>
            <span class="label">{labelOf(row)}</span>
          </button>
        ))}
        {error && <p class="issue">{error.message}</p>}
        {value && found.size === 0 && <p class="more">Nothing matches.</p>}
        {value && value.total > SHOWN && (
          <p class="more">And {formatNumber(value.total - SHOWN)} more. Search to narrow them.</p>
        )}
      </div>
    </fieldset>
  )
}
