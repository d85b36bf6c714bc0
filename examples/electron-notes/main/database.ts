import { type Database, open } from 'pulka'
import { type Port, serve } from 'pulka/electron'
import { entities, Note, Notebook, Preferences, relations, Tag } from '../model.js'

/** Keeps backups beside the database: one for each day of changes, and one before each migration. */
export async function openNotes(path: string): Promise<Database> {
  const backups = { to: `${path}-backups`, onError: console.error }
  const db = await open(path, { entities, relations, layout: 'packed', backups })
  if (!db.store(Preferences).has(0)) db.transaction(() => addWelcome(db))
  return db
}

export function serveNotes(db: Database, port: Port): void {
  serve(db, port, { read: [Preferences], write: [Notebook, Note, Tag], onError: console.error })
}

function addWelcome(db: Database): void {
  const [inbox, trip] = ['Inbox', 'Winter trip'].map((name) => db.store(Notebook).saveNext({ name }))
  db.store(Preferences).save({ id: 0, inbox: inbox.id })
  const add = (notebook: Notebook, hoursAgo: number, title: string, body: string, labels: string[]): void => {
    const note = db.saveChild(notebook, Note, { title, body, edited: new Date(Date.now() - hoursAgo * 3_600_000) })
    for (const label of labels) db.link(note, db.store(Tag).save({ label }))
  }
  add(trip, 50, 'Route', 'Four days from hut to hut. Cross the lake early, while the ice is firm.', ['plans'])
  add(trip, 26, 'Packing list', 'Sled and harness\nStove, and two litres of fuel\nWax for the runners', [
    'lists',
    'plans',
  ])
  add(
    inbox,
    1,
    'Welcome',
    'Every keystroke is saved. Open a second window from the File menu, and it follows along.',
    [],
  )
}
