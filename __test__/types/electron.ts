import type { MessagePort } from 'node:worker_threads'
import type { RemoteTree, Tree } from 'pulka'
import { type Database, Entity, type Query, type Store, t } from 'pulka'
import { type Client, type RemoteQuery, type RemoteStore, serve } from 'pulka/electron'
import { useSyncExternalStore } from 'react'
import { same } from './expect.js'

class User extends Entity('user', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
class Note extends Entity('note', { id: t.tuple(t.u32, t.u32), text: t.string }) {}
class Page extends Entity('page', { id: t.tuple(t.string, t.u32) }) {}
declare const db: Database
declare const port: MessagePort
declare const client: Client
const users = client.store(User)

serve(db, port, { read: [User], write: [Note] })
const found = await users.query().where('byAge', { gte: 18 }).toArray()
same<typeof found, User[]>(true)
const live = users.query().live()
const shown = useSyncExternalStore(live.subscribe, live.getSnapshot)
same<typeof shown, readonly User[] | undefined>(true)

// All that only one side has. Anything else belongs in an interface that both implement.
type Only<A, B> = Exclude<keyof A, keyof B | symbol>
same<Only<Query<typeof User>, RemoteQuery<typeof User>>, 'filter'>(true)
same<Only<RemoteQuery<typeof User>, Query<typeof User>>, never>(true)
same<
  Only<Store<typeof User>, RemoteStore<typeof User>>,
  'filter' | 'sweep' | 'exportJson' | 'importJson' | 'exportCsv' | 'importCsv'
>(true)
same<Only<RemoteStore<typeof User>, Store<typeof User>>, never>(true)
same<Only<Client, Database>, 'batch' | 'closed'>(true)
same<Only<Tree, RemoteTree>, never>(true)
same<Only<RemoteTree, Tree>, never>(true)

const results = await client.batch((batch) => {
  const user = batch.store(User).saveNext({ age: 1 })
  // @ts-expect-error A pending entity has no fields yet.
  user.age
  // @ts-expect-error The child's key does not start with the parent's.
  batch.saveChild(user, Page, {})
  // @ts-expect-error What may be missing cannot be pointed at.
  batch.link(user, batch.store(User).update(1, {}))
  return [batch.saveChild(user, Note, { text: '' }), batch.store(User).remove(0)]
})
same<typeof results, [Note, boolean]>(true)

const edit = await client.record((batch) => {
  const user = batch.keyOf(batch.store(User).saveNext({ age: 1 }))
  same<typeof user, number>(true)
  const note = batch.keyOf(batch.saveChild(User.ref(user), Note, { text: '' }))
  same<typeof note, [number, number]>(true)
  const notes = batch.store(Note).query().range({ gt: note })
  // @ts-expect-error The key is a number, and the text is not.
  notes.update({ text: user })
  // @ts-expect-error What may be missing has no key.
  batch.keyOf(batch.store(User).update(1, {}))
  // @ts-expect-error A batch cannot read.
  notes.toArray()
  // @ts-expect-error Nor can it add up.
  notes.max('text')
  const authored = notes.include((one) => ({ age: one.parent(User).field('age') })).where({ age: { lt: 18 } })
  // @ts-expect-error A value is not stored.
  authored.update({ age: 1 })
  // @ts-expect-error There is no such field.
  notes.where({ txet: '' })
  return { user, changed: notes.where({ text: '' }).update({ text: 'new' }), removed: notes.limit(1).remove() }
})
same<typeof edit.result, { user: number; changed: number; removed: number }>(true)
await edit.undo({ merge: true })
// @ts-expect-error There is no such option.
await edit.redo({ merged: true })
db.record(() => {}).redo({ merge: true })
const listeners: ((event: Event) => void)[] = [edit.undo, db.record(() => {}).redo]
same<typeof listeners.length, number>(true)

// @ts-expect-error The key is a number.
users.get('1')
// @ts-expect-error A function cannot cross.
users.update(1, (user: User) => ({ age: user.age + 1 }))
// @ts-expect-error There is no such index.
users.query().orderBy('byName')

const visits = client.tree('visits', { key: t.string, value: t.u32 })
const entries = await visits.range({ prefix: '/' })
same<typeof entries, [string, number][]>(true)
const previous = await client.batch((batch) => batch.tree('visits', { key: t.string, value: t.u32 }).insert('/', 1))
same<typeof previous, number | undefined>(true)
// @ts-expect-error The value is a number.
visits.insert('/', 'once')
users.watch((event) => event.type === 'insert' && same<typeof event.value, User>(true))
