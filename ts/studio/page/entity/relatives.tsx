import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import type { EntityDetail, RelativeGroup, Target } from '../../common/protocol.js'
import type { StoreModel } from '../../common/store-model.js'
import { showId } from '../../common/words.js'
import { addRelativeAddress } from '../edit/add-panel.js'
import { LinkDialog } from '../edit/link-dialog.js'
import { Button } from '../parts/button.js'
import { Icon } from '../parts/icon.js'
import { storeNamed } from '../state/database.js'
import { go } from '../state/route.js'
import { showFailure, write } from '../state/writing.js'
import { viewAddress } from '../store/view.js'
import { EntityLink } from '../values/brief.js'
import { oneLine } from '../values/text.js'

export function Relatives({ store, entity }: { store: StoreModel; entity: EntityDetail }): VNode {
  const [isLinking, setLinking] = useState(false)
  const own = { store: store.name, id: entity.id }
  return (
    <section aria-label="Relations">
      <h3>
        Relations
        {store.isWritable && (
          <Button icon="link" look="quiet" onClick={() => setLinking(true)}>
            Link
          </Button>
        )}
      </h3>
      {entity.groups.length === 0 && <p class="more">Nothing is linked to this entity, and no relation leads to it.</p>}
      {entity.groups.map((group) => (
        <Group
          key={JSON.stringify([group.kind, group.store, group.name, group.direction])}
          owner={store}
          own={own}
          group={group}
        />
      ))}
      {isLinking && <LinkDialog from={own} onClose={() => setLinking(false)} />}
    </section>
  )
}

function describe({ kind, name, direction }: RelativeGroup): string {
  if (kind === 'links')
    return `${direction === 'out' ? 'links out' : 'links in'}${name === undefined ? '' : ` · ${name}`}`

  return kind === 'referrers' ? `by their ${name}` : kind
}

function Group({ owner, own, group }: { owner: StoreModel; own: Target; group: RelativeGroup }): VNode {
  const { kind, store, name, direction, total, hasMore, relatives } = group
  const isMany = kind === 'children' || kind === 'referrers' || kind === 'links'
  const addition = storeNamed(store)?.isWritable && addRelativeAddress(owner, own.id, group)
  const unlink = (id: string): void => {
    const [from, to] = direction === 'out' ? [own, { store, id }] : [{ store, id }, own]
    write('unlink', { from, to, name }).catch(showFailure)
  }
  return (
    <div class="group">
      <header>
        <Icon name={kind === 'links' ? 'link' : isMany ? 'in' : 'out'} />
        <strong>{oneLine(store)}</strong>
        <span class="more">{oneLine(describe(group))}</span>
        {isMany && total > 0 ? (
          <a class="small-link" href={viewAddress(store, { scope: { ...own, kind, name, direction } })}>
            {`Show ${total > 1 ? 'all ' : ''}${formatNumber(total)}${hasMore ? '+' : ''}`}
          </a>
        ) : (
          total === 0 && <span class="v-null">none</span>
        )}
        {addition && <Button icon="plus" label={`Add to ${store}`} onClick={() => go(addition)} />}
      </header>
      <ul>
        {relatives.map(({ id, label, note }) => (
          <li key={id}>
            <EntityLink store={store} id={id} label={label} />
            {note && <span class="tag">{note}</span>}
            {kind === 'links' && owner.isWritable && (
              <Button icon="close" label={`Unlink ${store} ${showId(id)}`} onClick={() => unlink(id)} />
            )}
          </li>
        ))}
      </ul>
    </div>
  )
}
