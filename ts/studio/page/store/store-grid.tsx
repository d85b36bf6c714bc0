import type { VNode } from 'preact'
import { useLayoutEffect, useMemo, useState } from 'preact/hooks'
import type { Row, View } from '../../common/protocol.js'
import type { StoreModel } from '../../common/store-model.js'
import { hasClipped, isClipped } from '../../common/wire.js'
import { CellDialog } from '../edit/cell-dialog.js'
import { Grid } from '../grid/grid.js'
import { RowSource } from '../grid/row-source.js'
import { Button } from '../parts/button.js'
import { copyText } from '../parts/notice.js'
import { Blank } from '../parts/states.js'
import { call } from '../state/api.js'
import { entityAddress, go, route } from '../state/route.js'
import { showFailure } from '../state/writing.js'
import { preview } from '../values/text.js'
import { columnsOf, referenceIn } from './columns.js'
import { TotalsBar } from './totals-bar.js'
import { isNarrowed, showView, viewIn } from './view.js'

interface StoreGridProps {
  store: StoreModel
  view: View
  openId?: string
  selected: ReadonlySet<string>
  onSelect(ids: ReadonlySet<string>): void
  onRemove(ids: readonly string[]): void
}

export function StoreGrid({ store, view, openId, selected, onSelect, onRemove }: StoreGridProps): VNode {
  const source = useMemo(() => new RowSource((span, signal) => call('rows', { view, ...span }, signal)), [view])
  const columns = useMemo(() => columnsOf(store, view), [store, view])
  const [cell, setCell] = useState<{ id: string; field: string }>()
  useLayoutEffect(() => onSelect(new Set()), [view])

  function open(row: Row, column?: number): void {
    const reference = column === undefined ? undefined : referenceIn(store.fields[column], row, column)
    const { entity } = route.value.params
    go(
      entityAddress(reference ?? { store: store.name, id: row.id }),
      entity === store.name && !reference ? 'replace' : 'push',
    )
  }

  async function copy({ id, cells }: Row, column: number): Promise<void> {
    const { name, schema } = store.fields[column]
    const whole = hasClipped(cells[column]) ? await call('entity', { store: store.name, id, whole: [name] }) : undefined
    const wire = (whole?.cells ?? cells)[column]
    if (isClipped(wire)) throw new Error('This value is too large to copy. Open the entity, and download it.')
    copyText(typeof wire === 'string' ? wire : preview(schema, wire))
  }

  const showAll = <Button onClick={() => showView(viewIn(store.name, {}))}>Show all</Button>
  const empty = isNarrowed(view) ? (
    <Blank icon="search" title="Nothing matches">
      {showAll}
    </Blank>
  ) : (
    <Blank icon="store" title="This store is empty">
      <p>Entities appear here as they are saved.</p>
    </Blank>
  )
  const writing = store.isWritable && {
    selected,
    onSelect,
    onEdit: ({ id }: Row, column: number) => setCell({ id, field: store.fields[column].name }),
    onRemove: ({ id }: Row) => onRemove(selected.size > 0 ? [...selected] : [id]),
  }
  return (
    <>
      <Grid
        label={store.name}
        noun={isNarrowed(view) ? ['match', 'matches'] : ['entity', 'entities']}
        source={source}
        columns={columns}
        empty={empty}
        remedy={(isNarrowed(view) || view.sort.length > 0) && showAll}
        columnBar={(column, choose) => <TotalsBar store={store} view={view} column={column} onChoose={choose} />}
        openId={openId}
        onOpen={open}
        onCopy={(row, column) => copy(row, column).catch(showFailure)}
        {...writing}
      />
      {cell && <CellDialog store={store} {...cell} onClose={() => setCell(undefined)} />}
    </>
  )
}
