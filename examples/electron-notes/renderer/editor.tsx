import type { Client } from 'pulka/electron'
import { type ChangeEvent, type ReactNode, useState } from 'react'
import { Note, Notebook, Tag } from '../model.js'
import { AddField } from './add-field.js'
import { attempt } from './failure.js'
import { undoable } from './history.js'
import { useLive } from './use-live.js'

interface Props {
  client: Client
  note: Note
  notebooks: readonly Notebook[]
  onMoved(note: Note): void
  onDelete(): void
}

export function Editor({ client, note, notebooks, onMoved, onDelete }: Props): ReactNode {
  const tags = useLive(() => client.store(Tag).query().relatedTo(note), [client, ...note.id]) ?? []
  // What was typed here shows until the stored note has caught up with it.
  const [typed, setTyped] = useState<Pick<Note, 'title' | 'body' | 'edited'>>()
  const shown = typed && typed.edited > note.edited ? typed : note

  const edit =
    (field: 'title' | 'body') =>
    ({ target: { value } }: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>): void => {
      const change = { [field]: value, edited: new Date(Math.max(Date.now(), shown.edited.getTime() + 1)) }
      setTyped({ title: shown.title, body: shown.body, ...change })
      attempt(client.store(Note).update(note.id, change))
    }
  const addTag = (label: string): Promise<void> =>
    undoable(client, (batch) => batch.link(note, batch.store(Tag).save({ label })))
  const move = (id: number): void =>
    attempt(undoable(client, (batch) => batch.adopt(Notebook.ref(id), note)).then(onMoved))

  return (
    <>
      <header>
        <select aria-label="Notebook" value={note.id[0]} onChange={({ target }) => move(Number(target.value))}>
          {notebooks.map(({ id, name }) => (
            <option key={id} value={id}>
              {name}
            </option>
          ))}
        </select>
        <button type="button" onClick={onDelete}>
          Delete note
        </button>
      </header>
      <input className="title" aria-label="Title" placeholder="Untitled" value={shown.title} onChange={edit('title')} />
      <div className="tags">
        {tags.map((tag) => (
          <button
            type="button"
            key={tag.label}
            title="Remove this tag"
            onClick={() => attempt(undoable(client, (batch) => batch.unlink(note, tag)))}
          >
            #{tag.label} ×
          </button>
        ))}
        <AddField label="Add a tag" onAdd={addTag} />
      </div>
      <textarea aria-label="Text" placeholder="Start writing" value={shown.body} onChange={edit('body')} />
    </>
  )
}
