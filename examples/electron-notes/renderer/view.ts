import type { Client, RemoteQuery } from 'pulka/electron'
import { Note, Notebook, type Tag } from '../model.js'

/** Whose notes the list shows. Without one, it shows them all. */
export type View = Notebook | Tag | undefined

export const SEARCH = { fuzzy: true }
const MOST_MATCHES = 50

/** The best matches of a search, or without one the newest notes. */
export function notesOf(client: Client, view: View, search: string): RemoteQuery<typeof Note> {
  const all = client.store(Note).query()
  const notes = search === '' ? all.orderBy({ edited: 'desc' }) : all.search('text', search, SEARCH).limit(MOST_MATCHES)
  if (view === undefined) return notes
  return view instanceof Notebook ? notes.childOf(view) : notes.relatedTo(view)
}

export function titleOf(view: View): string {
  if (view === undefined) return 'All notes'
  return view instanceof Notebook ? view.name : `#${view.label}`
}

export function idOf(view: View): string {
  return view instanceof Notebook ? `notebook ${view.id}` : titleOf(view)
}
