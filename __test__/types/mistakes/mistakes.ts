// None of this compiles. `../messages.test.js` reads what the compiler says.
import { type Database, Entity, migration, t } from 'pulka'

const fields = { id: t.u32, title: t.string, date: t.date }
class Note extends Entity('note', fields, { indexes: { byDate: 'date' } }) {}
declare const db: Database
const notes = db.store(Note).query()

notes.orderBy({ date: 'descending' })
notes.orderBy('byDat')
notes.orderBy({ date: 'desc' }).after({ id: 1 })
Entity('note', fields, { version: 2, migrations: { 2: migration(fields, (old) => ({ ...old, titel: '' })) } })
