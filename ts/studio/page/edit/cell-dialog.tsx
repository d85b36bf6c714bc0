import type { VNode } from 'preact'
import type { StoreModel } from '../../common/store-model.js'
import { showId } from '../../common/words.js'
import { Button } from '../parts/button.js'
import { Dialog } from '../parts/dialog.js'
import { Callout } from '../parts/states.js'
import { useTask } from '../state/task.js'
import { useDraft } from './draft.js'
import { FieldEditor } from './field-editor.js'
import { Cautions } from './form.js'

interface CellDialogProps {
  store: StoreModel
  id: string
  field: string
  onClose(): void
}

/** Edits one cell of a grid. */
export function CellDialog({ store, id, field, onClose }: CellDialogProps): VNode | null {
  const at = store.fields.findIndex(({ name }) => name === field)
  const [draft, task] = [useDraft(store, id, [field]), useTask()]
  if (draft.cells === undefined && draft.error === undefined) return null
  const actions = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button look="primary" isSubmit>
        Save
      </Button>
    </>
  )
  return (
    <Dialog
      title={`Edit ${store.name} ${showId(id)}`}
      onClose={onClose}
      onSubmit={() => task.run(() => draft.save().then(onClose))}
      actions={actions}
    >
      {draft.error && <Callout tone="bad">{draft.error.message}</Callout>}
      {draft.cells && (
        <FieldEditor
          field={store.fields[at]}
          wire={draft.cells[at]}
          issues={task.error?.issues}
          onChange={(wire) => draft.set(at, wire)}
        />
      )}
      <Cautions store={store} task={task} shown={field} />
    </Dialog>
  )
}
