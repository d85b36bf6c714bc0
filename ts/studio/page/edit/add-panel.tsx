import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { typeOf } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import { entriesOfKey } from '../../../entity/key-fields.js'
import type { FieldValues, RelativeGroup } from '../../common/protocol.js'
import { type Field, hasCountedChildren, hasCountedKey, type StoreModel } from '../../common/store-model.js'
import { keyOfId, type Wire } from '../../common/wire.js'
import { closePanel, PanelFrame } from '../entity/panel-frame.js'
import { storeNamed } from '../state/database.js'
import { address, entityAddress, go, jsonParam, panelAddress, route } from '../state/route.js'
import { useTask } from '../state/task.js'
import { write } from '../state/writing.js'
import { oneLine } from '../values/text.js'
import { blankOf } from './blank.js'
import { FieldEditor } from './field-editor.js'
import { Form } from './form.js'

/** The address of the form for a new member of a group, with the fields that relate it filled in. */
export function addRelativeAddress(owner: StoreModel, id: string, group: RelativeGroup): string | undefined {
  const [store, key] = [storeNamed(group.store)!, keyOfId(owner.keySchema, id)]
  const withFields = (fields: unknown): string => panelAddress({ add: store.name, with: JSON.stringify(fields) })
  if (group.kind === 'referrers') return withFields([[group.name, key]])
  if (group.kind === 'sibling' && group.total === 0) return withFields(entriesOfKey(store.key, key))
  if (group.kind !== 'children') return undefined
  const [, own] = (typeOf(store.keySchema) as { parts: readonly Schema[] }).parts
  return withFields(entriesOfKey(store.key, [key, blankOf(own)]))
}

/** What leaving a field out means, if it may be left out. */
function omissionOf(store: StoreModel, field: Field): string | undefined {
  if (field.isKey && hasCountedKey(store)) return 'Next number'
  return store.defaults.includes(field.name) ? 'The app’s default' : undefined
}

export function AddPanel({ store, given }: { store: StoreModel; given: string | undefined }): VNode {
  const [start] = useState(() => {
    const filled = new Map(jsonParam<FieldValues>(given, (value) => Array.isArray(value) && value.every(Array.isArray)))
    return store.fields.map((field) => {
      if (filled.has(field.name)) return filled.get(field.name)
      return omissionOf(store, field) ? undefined : blankOf(field.schema)
    })
  })
  const [cells, setCells] = useState(start)
  const set = (at: number, wire: Wire | undefined): void => setCells((old) => old.with(at, wire))
  const task = useTask()
  const save = async (): Promise<void> => {
    const fields = store.fields.flatMap(({ name }, at) => (cells[at] === undefined ? [] : [[name, cells[at]] as const]))
    const { id } = await write('add', { store: store.name, fields })
    go(entityAddress({ store: store.name, id }), 'replace')
  }
  const cancel = (): void => (route.value.page === 'entity' ? go(address('store', store.name)) : closePanel())
  const lastKey = store.fields.findLast(({ isKey }) => isKey)
  return (
    <PanelFrame eyebrow={oneLine(store.name)} title="New entity" isPinned>
      <Form store={store} task={task} verb="Add" isDirty={cells !== start} onSave={save} onCancel={cancel}>
        {store.fields.map((field, at) => (
          <FieldEditor
            key={field.name}
            field={field}
            wire={cells[at]}
            issues={task.error?.issues}
            onChange={(wire) => set(at, wire)}
          >
            {omissionOf(store, field) && (
              <label class="omission">
                <input
                  type="checkbox"
                  checked={cells[at] === undefined}
                  onChange={(event) => set(at, event.currentTarget.checked ? undefined : blankOf(field.schema))}
                />
                {omissionOf(store, field)}
              </label>
            )}
            {field === lastKey && hasCountedChildren(store) && (
              <p class="more">Leave the last part empty for the next number.</p>
            )}
          </FieldEditor>
        ))}
      </Form>
    </PanelFrame>
  )
}
