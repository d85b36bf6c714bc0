// node start-up.js FOLDER: the milliseconds from before the import to an open, new database.
import { entry, LAYOUT_OPTIONS } from '../common/checkout.js'

const start = performance.now()
const { Entity, open, t } = await import(entry)
class Note extends Entity('note', { id: t.u32, text: t.string }) {}
const db = await open(process.argv[2], { entities: [Note], ...LAYOUT_OPTIONS })
console.log(performance.now() - start)
await db.close()
