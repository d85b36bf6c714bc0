import type { VNode } from 'preact'
import type { StoreModel } from '../../common/store-model.js'
import { Button } from '../parts/button.js'
import { Failed, Loading } from '../parts/states.js'
import { useTask } from '../state/task.js'
import { useDraft } from './draft.js'
import { FieldEditor } from './field-editor.js'
import { Form } from './form.js'

export function EditForm({
  store,
  id,
  onDone,
}: {
  store: StoreModel
  id: string
  onDone(newId?: string): void
}): VNode {
  const draft = useDraft(
    store,
    id,
    store.fields.map(({ name }) => name),
  )
  const task = useTask()
  const { cells, error } = draft
  if (error) {
    return (
      <Failed title="This entity cannot be edited" error={error}>
        <Button onClick={() => onDone()}>Back</Button>
      </Failed>
    )
  }
  if (cells === undefined) return <Loading />
  return (
    <Form
      store={store}
      task={task}
      verb="Save"
      isDirty={draft.changes.length > 0}
      onSave={() => draft.save().then(onDone)}
      onCancel={() => onDone()}
    >
      {store.fields.map((field, at) => (
        <FieldEditor
          key={field.name}
          field={field}
          wire={cells[at]}
          isChanged={draft.isChanged(at)}
          issues={task.error?.issues}
          onChange={(wire) => draft.set(at, wire)}
        >
          {field.isKey && draft.isChanged(at) && (
            <p class="more">Its children, references and links follow the new key.</p>
          )}
        </FieldEditor>
      ))}
    </Form>
  )
}
