import type { VNode } from 'preact'
import { AddPanel } from '../edit/add-panel.js'
import { Blank } from '../parts/states.js'
import { storeNamed } from '../state/database.js'
import { type Params, route } from '../state/route.js'
import { EntityPanel } from './entity-panel.js'
import { PanelFrame } from './panel-frame.js'

/** The entity that the address names, or the form for a new one. */
export function Panel({ params }: { params: Params }): VNode {
  const { entity, add, key = '' } = params
  const store = storeNamed((entity ?? add)!)
  if (store === undefined || (entity === undefined && !store.isWritable)) {
    return (
      <PanelFrame eyebrow="Store" title={(entity ?? add)!}>
        <Blank icon={store ? 'lock' : 'search'} title={store ? 'This store is read-only' : 'There is no such store'} />
      </PanelFrame>
    )
  }
  if (entity === undefined) return <AddPanel key={`${add} ${params.with}`} store={store} given={params.with} />
  const search = route.value.name === entity ? params.search : undefined
  return <EntityPanel key={JSON.stringify([entity, key])} store={store} id={key} search={search} />
}
