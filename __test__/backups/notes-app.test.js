import test from 'ava'
import { children, Entity, listBackups, reference, t as types } from 'pulka'
import { register } from 'tsx/esm/api'
import { using } from '../migrations/support.js'
import { nextBackup, places } from './support.js'

register()
const { openNotes } = await import('../../examples/electron-notes/main/database.ts')
const { Note, Notebook, Preferences, Tag, entities } = await import('../../examples/electron-notes/model.ts')

test('the notes app keeps backups beside its database', async (t) => {
  const { path } = places(t)
  let db
  const backup = await nextBackup(`${path}-backups`, async () => {
    db = await openNotes(path)
  })
  await db.close()
  t.is(await using(backup.path, { entities }, (copy) => copy.store(Note).count()), 3)
})

test('the notes app backs up and migrates a database of its earlier version, whose keys were u32', async (t) => {
  const { path } = places(t)
  const { u8, u32, string, date, tuple } = types
  class OldNotebook extends Entity('notebook', { id: u32, name: string }) {}
  class OldNote extends Entity('note', { id: tuple(u32, u32), title: string, body: string, edited: date }) {}
  class OldPreferences extends Entity('preferences', { id: u8, inbox: u32 }) {}
  const earlier = {
    entities: [OldNotebook, OldNote, Tag, OldPreferences],
    relations: [
      children(OldNotebook, OldNote, { onDelete: 'cascade' }),
      reference(OldPreferences, 'inbox', OldNotebook),
    ],
  }
  const { id } = await using(path, earlier, (db) => {
    const inbox = db.store(OldNotebook).saveNext({ name: 'Inbox' })
    db.store(OldPreferences).save({ id: 0, inbox: inbox.id })
    const note = db.saveChild(inbox, OldNote, { title: 'Kept', body: 'Wax the runners', edited: new Date(0) })
    db.link(note, db.store(Tag).save({ label: 'plans' }))
    return note
  })

  const db = await openNotes(path)
  const [note] = db.children(Notebook.ref(db.store(Preferences).get(0).inbox), Note)
  t.deepEqual([note.id, note.title, db.isLinked(note, Tag.ref('plans'))], [id, 'Kept', true])
  t.deepEqual(await db.verify(), { ok: true, problems: [] })
  await db.close()
  const [backup] = await listBackups(path)
  t.is(backup.reason, 'migration')
  t.is(await using(backup.path, earlier, (copy) => copy.store(OldNote).get(id).title), 'Kept')
})
