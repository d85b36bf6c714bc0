import type { Client } from 'pulka/electron'
import type { ReactNode } from 'react'
import type { Note } from '../model.js'
import { Highlighted } from './highlighted.js'

const when = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' })

interface Props {
  client: Client
  search: string
  notes: readonly Note[]
  current: Note | undefined
  onPick(note: Note): void
}

export function NoteList({ client, search, notes, current, onPick }: Props): ReactNode {
  if (notes.length === 0) return <p className="empty">{search === '' ? 'No notes yet' : 'No note has these words'}</p>
  return (
    <ul>
      {notes.map((note) => (
        <li key={note.id.join()}>
          <button type="button" aria-current={note === current} onClick={() => onPick(note)}>
            <strong>
              <Highlighted client={client} search={search} text={note.heading} />
            </strong>
            <span>
              <Highlighted client={client} search={search} text={note.body} />
            </span>
            <time>{when.format(note.edited)}</time>
          </button>
        </li>
      ))}
    </ul>
  )
}
