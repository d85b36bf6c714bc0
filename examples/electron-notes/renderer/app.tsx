import type { Client } from 'pulka/electron'
import { type ReactNode, useEffect, useState } from 'react'
import { Note, Notebook, Preferences, Tag } from '../model.js'
import { ConfirmDelete, type Deletion } from './confirm-delete.js'
import { Editor } from './editor.js'
import { attempt, Failure } from './failure.js'
import { onHistoryKey, undoable } from './history.js'
import { NoteList } from './note-list.js'
import { Sidebar } from './sidebar.js'
import { useLive } from './use-live.js'
import { idOf, notesOf, titleOf } from './view.js'

export function App({ client }: { client: Client }): ReactNode {
  const [viewId, setViewId] = useState<string>()
  const [noteId, setNoteId] = useState<string>()
  const [typed, setTyped] = useState('')
  const [deletion, setDeletion] = useState<Deletion>()

  const notebooks = useLive(() => client.store(Notebook).query(), [client]) ?? []
  const tags = useLive(() => client.store(Tag).query(), [client]) ?? []
  // Looked up each time, so that a view which any window deletes falls back to all notes.
  const view = [...notebooks, ...tags].find((view) => idOf(view) === viewId)
  const search = typed.trim()
  const notes = useLive(() => notesOf(client, view, search), [client, idOf(view), search])
  const note = notes?.find(({ id }) => id.join() === noteId) ?? notes?.[0]
  const show = (note: Note): void => setNoteId(note.id.join())

  useEffect(() => {
    document.addEventListener('keydown', onHistoryKey)
    return () => document.removeEventListener('keydown', onHistoryKey)
  }, [])

  async function addNote(): Promise<void> {
    const notebook = view instanceof Notebook ? view : Notebook.ref((await client.store(Preferences).get(0))!.inbox)
    const added = await client.batch((batch) => {
      const note = batch.saveChild(notebook, Note, {})
      if (view instanceof Tag) batch.link(note, view)
      return note
    })
    setTyped('')
    show(added)
  }

  function askToDelete(target: Deletion['target'], name: string): void {
    attempt(client.planRemoval(target).then((plan) => setDeletion({ target, name, plan })))
  }

  return (
    <>
      <Sidebar client={client} notebooks={notebooks} tags={tags} view={view} onView={(view) => setViewId(idOf(view))} />
      <section className="notes">
        <header>
          <h1>{titleOf(view)}</h1>
          {view && (
            <button type="button" onClick={() => askToDelete(view, titleOf(view))}>
              Delete
            </button>
          )}
          <button type="button" className="primary" onClick={() => attempt(addNote())}>
            New note
          </button>
        </header>
        <input
          type="search"
          aria-label="Search"
          placeholder="Search"
          maxLength={500}
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
        {notes && <NoteList client={client} search={search} notes={notes} current={note} onPick={show} />}
      </section>
      <main>
        {note && (
          <Editor
            key={note.id.join()}
            client={client}
            note={note}
            notebooks={notebooks}
            onMoved={show}
            onDelete={() => askToDelete(note, note.heading)}
          />
        )}
      </main>
      {deletion && (
        <ConfirmDelete
          {...deletion}
          onConfirm={() => attempt(undoable(client, (batch) => batch.remove(deletion.target)))}
          onClose={() => setDeletion(undefined)}
        />
      )}
      <Failure />
    </>
  )
}
