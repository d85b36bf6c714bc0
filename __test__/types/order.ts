import {
  type Database,
  Entity,
  type EntityClass,
  type FieldsOf,
  type IndexNameOf,
  type OrderBy,
  type Query,
  type Schema,
  t,
} from 'pulka'
import type { Client } from 'pulka/electron'

class Note extends Entity(
  'note',
  { id: t.u32, title: t.string, date: t.date, place: t.struct({ city: t.string }) },
  { indexes: { byDate: 'date', byTitle: 'title' } },
) {}
class Line extends Entity('line', { noteId: t.u32, at: t.u32, text: t.string }, { key: ['noteId', 'at'] }) {}
declare const db: Database
declare const client: Client
declare const note: Note
declare const isNewest: boolean
const notes = db.store(Note).query()
const newest = notes.orderBy({ date: 'desc' })
const { id, title, date } = note

// @ts-expect-error The order needs the date.
newest.after({ id })
// @ts-expect-error It needs both fields.
notes.orderBy({ date: 'desc', title: 'asc' }).after({ id, date })
// @ts-expect-error It needs the struct.
notes.orderBy({ place: { city: 'asc' } }).after({ id })
// @ts-expect-error Other steps keep the order.
newest.where({ title }).reverse().limit(10).after({ id, title })
const titles = newest.select('id', 'title')
// @ts-expect-error Its own rows have no date.
titles.after(titles.toArray()[0])
// @ts-expect-error So does include.
newest.include((one) => ({ lines: one.children(Line) })).after({ id })
// @ts-expect-error A client's query is checked too.
client.store(Note).query().orderBy({ date: 'desc' }).select('id').after({ id })
// @ts-expect-error So is a query on relatives.
notes.include((one) => ({ lines: one.children(Line).orderBy({ text: 'asc' }).after({ noteId: 1, at: 1 }) }))
// @ts-expect-error The date has another type.
newest.after({ id, date: 'today' })
// @ts-expect-error A name is misspelt.
notes.orderBy('byDate').after({ id, dat: date })
// @ts-expect-error It is no direction.
notes.orderBy({ date: 'descending' })
// @ts-expect-error One of the fields is misspelt.
notes.orderBy({ date: 'desc', titel: 'asc' })
// @ts-expect-error There is no such index.
notes.orderBy('byDat')

// All of these run, so they compile.
newest
  .after(note)
  .after(Note.ref(1))
  .after({ id, date })
  .after({ ...note })
notes.after({ id })
notes.orderBy('byDate').after({ id, date })
notes.orderBy('byDate').orderBy('byTitle').after({ id, title })
notes.orderBy({}).after({ id })
notes.orderBy({ id: 'desc', date: 'desc' }).after({ id })
notes.orderBy({ id: 'desc' }).orderBy({ date: 'desc' }).after({ id })
notes
  .include((one) => ({ n: one.children(Line).count() }))
  .orderBy({ n: 'desc' })
  .after({ id })
declare const cursor: { id: number; date?: Date }
newest.after(cursor)
newest.after(JSON.parse('{}'))
declare const either: Note | { id: number; date: Date } | { id: number; date?: Date; more: true }
newest.after(either)

// An order that is chosen at run time asks for nothing.
declare const chosen: OrderBy<typeof Note>
declare const field: 'date' | 'title'
declare const index: IndexNameOf<typeof Note>
notes.orderBy(chosen).after({ id, title })
notes.orderBy({ [field]: 'asc' }).after({ id, title })
notes.orderBy(isNewest ? { date: 'desc' } : { title: 'asc' }).after({ id, title })
declare const oneOf: { date: 'desc' } | { title: 'asc' }
notes.orderBy(oneOf).after({ id, title })
notes.orderBy(index).after({ id, title })

// Queries with different orders are still one type.
const byTitle = notes.orderBy({ title: 'asc' })
export let query = newest
query = notes
query = byTitle
query = query.where({ title }).orderBy({ id: 'asc' })
export const plain: Query<typeof Note> = newest
export const picked = (isNewest ? newest : byTitle)
  .where('byTitle', 'a')
  .orderBy({ id: 'asc' })
  .after(note)
  .select('id')
;(isNewest ? newest : notes).after({ id })
;(isNewest ? notes : newest).after({ id })
const sorts = { date: newest, title: byTitle }
sorts[field].where({ title }).orderBy({ id: 'asc' }).after(note).select('id').toArray() satisfies { id: number }[]
sorts[field].after({ id, title, date })
sorts[field].select('id').toArray() satisfies { id: number }[]
sorts[field].include((one) => ({ n: one.children(Line).count() })).toArray() satisfies { n: number }[]
sorts[field].where('byTitle', 'a').toArray() satisfies Note[]

// Generic code.
export function page<C extends EntityClass>(all: Query<C>, order: OrderBy<C>, last: InstanceType<C>, row: FieldsOf<C>) {
  return [all.orderBy(order).after(last).limit(10), all.orderBy(order).after(row)]
}
export function next<Q extends Query<typeof Note>>(all: Q): Q {
  return all.after({ id }).orderBy({ id: 'asc' })
}
export function afterRow<Row extends { id: number; date: Date }>(row: Row) {
  return newest.after(row)
}
export function sorted<Field extends 'date' | 'title'>(order: Record<Field, 'asc'>, row: Pick<Note, Field | 'id'>) {
  return notes.orderBy(order).after(row)
}
export function byIndex<C extends EntityClass>(all: Query<C>, name: IndexNameOf<C>, row: FieldsOf<C>) {
  return all.orderBy(name).after(row)
}

// Fields whose types have no end.
interface Step {
  n: number
  next: Step | null
}
const step: Schema<Step> = t.struct({ n: t.u8, next: t.option(t.lazy(() => step)) })
class Plan extends Entity('plan', { id: t.u32, data: t.json, step }) {}
declare const planOrder: OrderBy<typeof Plan>
declare const planRow: FieldsOf<typeof Plan>
const plans = db.store(Plan).query()
plans.orderBy(planOrder).after(planRow)
plans.orderBy({ ...planOrder, id: 'asc' }).after({ ...planRow })
plans.orderBy({ data: 'asc', step: { next: { n: 'desc' } } }).after(planRow)
