import type { VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { StoreModel } from '../../common/store-model.js'
import { showId } from '../../common/words.js'
import { EditForm } from '../edit/edit-form.js'
import { RemovalDialog } from '../edit/removal-dialog.js'
import { Button } from '../parts/button.js'
import { Icon } from '../parts/icon.js'
import { Blank, Failed, Loading } from '../parts/states.js'
import { useLive } from '../state/live.js'
import { address, entityAddress, go, route } from '../state/route.js'
import { useShortcuts } from '../state/shortcuts.js'
import { oneLine } from '../values/text.js'
import { Fields } from './fields.js'
import { closePanel, PanelFrame } from './panel-frame.js'
import { Relatives } from './relatives.js'

interface EntityPanelProps {
  store: StoreModel
  id: string
  /** The search whose matches it marks. */
  search: string | undefined
}

export function EntityPanel({ store, id, search }: EntityPanelProps): VNode {
  const target = { store: store.name, id }
  const [whole, setWhole] = useState<readonly string[]>([])
  const { value: entity, error } = useLive('entity', { ...target, whole, search })
  const [doing, setDoing] = useState<'edit' | 'remove'>()
  const isPage = route.value.page === 'entity'
  const mayWrite = store.isWritable && Boolean(entity) && doing !== 'edit'
  const body = useRef<HTMLDivElement>(null)
  useShortcuts({ e: mayWrite && (() => setDoing('edit')) })
  // Following a link or closing a form removes the focused element, so the panel takes the focus.
  useLayoutEffect(() => {
    if (document.activeElement === document.body) body.current?.focus()
  }, [doing, entity === undefined])

  const eyebrow = (
    <>
      <a href={address('store', store.name, { entity: store.name, key: id })}>
        <Icon name="store" /> {oneLine(store.name)}
      </a>
      {entity?.label && <span class="id">{oneLine(showId(id))}</span>}
    </>
  )
  const tools = (
    <>
      {mayWrite && <Button icon="edit" label="Edit" onClick={() => setDoing('edit')} />}
      {mayWrite && <Button icon="trash" label="Remove" onClick={() => setDoing('remove')} />}
      {!isPage && doing !== 'edit' && (
        <Button
          icon="expand"
          label="Open as a page"
          onClick={() => go(address('entity', '', { entity: store.name, key: id }))}
        />
      )}
    </>
  )
  const afterEdit = (newId = id): void => {
    setDoing(undefined)
    go(entityAddress({ ...target, id: newId }), 'replace')
  }
  return (
    <PanelFrame eyebrow={eyebrow} title={entity?.label || showId(id)} tools={tools} isPinned={doing === 'edit'}>
      {doing === 'edit' ? (
        <EditForm store={store} id={id} onDone={afterEdit} />
      ) : error ? (
        <Failed title="This entity cannot be shown" error={error} />
      ) : entity === undefined ? (
        <Loading />
      ) : entity === null ? (
        <Blank icon="search" title="There is no such entity">
          <p>It has been removed, or it never existed.</p>
        </Blank>
      ) : (
        <div ref={body} class="panel-body" tabIndex={-1}>
          <Fields store={store} entity={entity} whole={whole} onWhole={(field) => setWhole([...whole, field])} />
          <Relatives store={store} entity={entity} />
        </div>
      )}
      {doing === 'remove' && (
        <RemovalDialog
          store={store.name}
          ids={[id]}
          onClose={() => setDoing(undefined)}
          onRemoved={() => isPage || closePanel()}
        />
      )}
    </PanelFrame>
  )
}
