import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { DeleteBehaviour } from '../../../entity/relations.js'
import type { Target } from '../../common/protocol.js'
import { showId } from '../../common/words.js'
import { Button } from '../parts/button.js'
import { Dialog } from '../parts/dialog.js'
import { Callout } from '../parts/states.js'
import { model } from '../state/database.js'
import { useTask } from '../state/task.js'
import { write } from '../state/writing.js'
import { Picker } from './picker.js'

export function LinkDialog({ from, onClose }: { from: Target; onClose(): void }): VNode {
  const { stores } = model.value!
  const [store, setStore] = useState(stores.find(({ name }) => name !== from.store) ?? stores[0])
  const [id, setId] = useState<string>()
  const [name, setName] = useState('')
  const [onDelete, setOnDelete] = useState<DeleteBehaviour>('breakLink')
  const [onReverseDelete, setOnReverseDelete] = useState<DeleteBehaviour>('breakLink')
  const task = useTask()
  const link = async (): Promise<void> => {
    if (id === undefined) return
    await write('link', { from, to: { store: store.name, id }, name: name || undefined, onDelete, onReverseDelete })
    onClose()
  }
  const actions = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button look="primary" isSubmit disabled={id === undefined}>
        Link
      </Button>
    </>
  )
  return (
    <Dialog
      title={`Link ${from.store} ${showId(from.id)}`}
      onClose={onClose}
      onSubmit={() => task.run(link)}
      actions={actions}
    >
      <div class="pair">
        <label class="stacked">
          To an entity of
          <select
            value={store.name}
            onChange={(event) => {
              setStore(stores[event.currentTarget.selectedIndex])
              setId(undefined)
            }}
          >
            {stores.map((one) => (
              <option key={one.name} value={one.name}>
                {one.name}
              </option>
            ))}
          </select>
        </label>
        <label class="stacked">
          Name of the link
          <input
            autocomplete="off"
            placeholder="None"
            value={name}
            onInput={(event) => setName(event.currentTarget.value)}
          />
        </label>
      </div>
      <Picker key={store.name} store={store} picked={id} onPick={setId} />
      <div class="pair">
        <Behaviour label="Removing this entity" other="that one" value={onDelete} onChange={setOnDelete} />
        <Behaviour
          label="Removing that entity"
          other="this one"
          value={onReverseDelete}
          onChange={setOnReverseDelete}
        />
      </div>
      {task.error && <Callout tone="bad">{task.error.message}</Callout>}
    </Dialog>
  )
}

function Behaviour(props: {
  label: string
  other: string
  value: DeleteBehaviour
  onChange(value: DeleteBehaviour): void
}): VNode {
  return (
    <label class="stacked">
      {props.label}
      <select value={props.value} onChange={(event) => props.onChange(event.currentTarget.value as DeleteBehaviour)}>
        <option value="breakLink">breaks the link</option>
        <option value="cascade">removes {props.other} too</option>
        <option value="error">is refused</option>
      </select>
    </label>
  )
}
