import { type Database, Entity, t } from 'pulka'
import type { Client } from 'pulka/electron'

class Folder extends Entity('folder', { id: t.u32, parentId: t.option(t.u32), name: t.string }) {}
class Note extends Entity('note', { id: t.u32, folderId: t.u32 }) {}
declare const db: Database
declare const client: Client
declare const folder: Folder
const folders = db.store(Folder).query()

folders.descendantsOf(Folder.ref(7), 'parentId').where({ name: 'a' }).toArray() satisfies Folder[]
folders.select('name').ancestorsOf(folder, 'parentId').toArray() satisfies { name: string }[]
client.store(Folder).query().ancestorsOf(folder, 'parentId').count() satisfies Promise<number>
db.store(Note)
  .query()
  .whereHas((note) => note.reference('folderId', Folder).descendantsOf(folder, 'parentId'))
// @ts-expect-error The start is of another store.
folders.descendantsOf(Note.ref(7), 'parentId')
// @ts-expect-error The start is a key.
folders.descendantsOf(7, 'parentId')
// @ts-expect-error There is no such field.
folders.ancestorsOf(folder, 'parent')
// @ts-expect-error The field cannot hold a key.
folders.descendantsOf(folder, 'name')
// @ts-expect-error The key is no reference.
folders.ancestorsOf(folder, 'id')
