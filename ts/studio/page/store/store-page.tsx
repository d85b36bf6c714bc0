import type { VNode } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import type { StoreModel } from '../../common/store-model.js'
import { RemovalDialog } from '../edit/removal-dialog.js'
import { Panel } from '../entity/panel.js'
import { Button } from '../parts/button.js'
import { SearchBox } from '../parts/search-box.js'
import { go, type Params, panelAddress } from '../state/route.js'
import { useShortcuts } from '../state/shortcuts.js'
import { oneLine } from '../values/text.js'
import { Conditions } from './conditions.js'
import { ExportDialog } from './export-dialog.js'
import { subjectsOf } from './operators.js'
import { StoreGrid } from './store-grid.js'
import { showView, viewIn } from './view.js'

export function StorePage({ store, params }: { store: StoreModel; params: Params }): VNode {
  const { where, sort, search, scope } = params
  const view = useMemo(() => viewIn(store.name, { where, sort, search, scope }), [store, where, sort, search, scope])
  const subjects = useMemo(() => subjectsOf(store), [store])
  const [editing, setEditing] = useState<number>()
  const [isExporting, setExporting] = useState(false)
  const [selected, setSelected] = useState<ReadonlySet<string>>(new Set())
  const [removing, setRemoving] = useState<readonly string[]>()
  const filter = (): void => setEditing(view.where.length)
  const add = (): void => go(panelAddress({ add: store.name }))
  useShortcuts({ f: filter, n: store.isWritable && add })
  return (
    <div class="split">
      <div class="page">
        <header class="toolbar">
          <h1>{oneLine(store.name)}</h1>
          <SearchBox
            label="Search"
            value={view.search}
            onSearch={(text) => showView({ ...view, search: text }, view.search ? 'replace' : undefined)}
          />
          <Button icon="filter" onClick={filter}>
            Filter
          </Button>
          <span class="gap" />
          {selected.size > 0 && (
            <Button icon="trash" look="danger" onClick={() => setRemoving([...selected])}>
              Remove {formatNumber(selected.size)}
            </Button>
          )}
          <Button icon="download" onClick={() => setExporting(true)}>
            Export
          </Button>
          {store.isWritable && (
            <Button icon="plus" look="primary" onClick={add}>
              Add
            </Button>
          )}
        </header>
        <Conditions view={view} subjects={subjects} editing={editing} onEditing={setEditing} />
        <StoreGrid
          store={store}
          view={view}
          openId={params.entity === store.name ? params.key : undefined}
          selected={selected}
          onSelect={setSelected}
          onRemove={setRemoving}
        />
      </div>
      {(params.entity ?? params.add) !== undefined && <Panel params={params} />}
      {isExporting && <ExportDialog store={store.name} onClose={() => setExporting(false)} />}
      {removing && (
        <RemovalDialog
          store={store.name}
          ids={removing}
          onClose={() => setRemoving(undefined)}
          onRemoved={() => setSelected(new Set())}
        />
      )}
    </div>
  )
}
