import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { formatNumber, plural } from '../../../base/counts.js'
import { FORMAT } from '../../../base/format.js'
import type { RelativeSample, RemovalPreview } from '../../common/protocol.js'
import { entities, showId } from '../../common/words.js'
import { Button } from '../parts/button.js'
import { Dialog } from '../parts/dialog.js'
import { Callout, Loading } from '../parts/states.js'
import { call } from '../state/api.js'
import { model } from '../state/database.js'
import { useTask } from '../state/task.js'
import { write } from '../state/writing.js'
import { oneLine } from '../values/text.js'

interface RemovalDialogProps {
  store: string
  ids: readonly string[]
  onClose(): void
  onRemoved(): void
}

/** Shows all that a removal would take with it, or what forbids it, before anything goes. */
export function RemovalDialog({ store, ids, onClose, onRemoved }: RemovalDialogProps): VNode {
  const [plan, setPlan] = useState<RemovalPreview>()
  const task = useTask()
  const preview = async (): Promise<void> => setPlan(await call('planRemoval', { store, ids }))
  useEffect(() => void task.run(preview), [])
  const remove = async (): Promise<void> => {
    try {
      await write('remove', { store, ids, digest: plan!.digest })
    } catch (error) {
      await preview()
      throw error
    }
    onClose()
    onRemoved()
  }
  const total = plan?.removes.reduce((sum, group) => sum + group.total, 0) ?? 0
  const isBlocked = plan !== undefined && plan.blockers.length > 0
  const actions = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button look="danger" isSubmit disabled={total === 0 || isBlocked}>
        Remove{total > 0 && !isBlocked && ` ${entities(total)}`}
      </Button>
    </>
  )
  const title = `Remove ${ids.length === 1 ? `${store} ${showId(ids[0])}` : `${entities(ids.length)} of ${store}`}?`
  return (
    <Dialog title={title} onClose={onClose} onSubmit={() => task.run(remove)} actions={actions}>
      {task.error && <Callout tone="bad">{task.error.message}</Callout>}
      {!plan && !task.error && <Loading text="Following the relations…" />}
      {isBlocked && <Callout tone="bad">These entities forbid the removal. Remove or change them first.</Callout>}
      {plan?.blockers.map((group) => (
        <Sample key={group.store + group.relation} group={group}>
          {oneLine(group.relation)}
        </Sample>
      ))}
      {plan && !isBlocked && (
        <>
          {total === 0 && <p class="more">It has been removed already.</p>}
          {total > ids.length && (
            <Callout tone="warning">
              The removal cascades to {plural(total - ids.length, 'more entity', 'more entities')}.
            </Callout>
          )}
          {plan.removes.map((group) => (
            <Sample key={group.store} group={group} />
          ))}
          {plan.clears.map((cleared) => (
            <p key={cleared.store + cleared.field} class="more">
              <code>{oneLine(`${cleared.store}.${cleared.field}`)}</code> becomes null in {entities(cleared.total)}.
            </p>
          ))}
          {(model.value?.format ?? FORMAT) < FORMAT && (
            <p class="more">This upgrades the database to format {FORMAT}.</p>
          )}
        </>
      )}
    </Dialog>
  )
}

function Sample({ group, children }: { group: RelativeSample; children?: ComponentChildren }): VNode {
  const { store, total, relatives } = group
  return (
    <div class="group">
      <header>
        <strong>{oneLine(store)}</strong>
        <span class="more">{children}</span>
        <span class="tag">{formatNumber(total)}</span>
      </header>
      <ul>
        {relatives.map(({ id, label }) => (
          <li key={id} class="entity-link">
            <span class="id">{oneLine(showId(id))}</span>
            <span class="label">{oneLine(label ?? '')}</span>
          </li>
        ))}
        {total > relatives.length && <li class="more">and {formatNumber(total - relatives.length)} more</li>}
      </ul>
    </div>
  )
}
