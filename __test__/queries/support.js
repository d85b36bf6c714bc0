import { children, Entity, reference, t as s, sibling } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { openFor } from '../support/database.js'

export class Customer extends Entity('customer', { id: s.u32, name: s.string, country: s.string }) {}
export class Account extends Entity('account', { id: s.u32, balance: s.i64 }) {}
export class Order extends Entity(
  'order',
  {
    id: s.u32,
    customerId: s.option(s.u32),
    status: s.enum(['new', 'paid', 'sent']),
    freight: s.f64,
    note: s.string.default(''),
    shippedAt: s.option(s.date),
  },
  { indexes: { byStatus: 'status', text: { search: ['note'] } } },
) {
  get label() {
    return `#${this.id}`
  }
}
export class Line extends Entity('line', { id: s.tuple(s.u32, s.u32), quantity: s.u32 }) {}
export class Tag extends Entity('tag', { id: s.string }) {}

export const entities = [Customer, Account, Order, Line, Tag]
const relations = [
  sibling(Customer, Account),
  reference(Order, 'customerId', Customer),
  children(Order, Line, { onDelete: 'cascade' }),
]

export const ids = (rows) => Array.from(rows, (row) => row.id)

export async function clientOf(t, db, classes, grants = { write: classes }) {
  const { port1, port2 } = new MessageChannel()
  t.teardown(serve(db, port1, grants))
  return connect(port2, { entities: classes })
}

export async function shop(t) {
  const db = await openFor(t, { entities, relations })
  db.store(Customer).saveMany([
    { id: 1, name: 'Ada', country: 'Norway' },
    { id: 2, name: 'Bo', country: 'Sweden' },
  ])
  db.store(Account).save({ id: 1, balance: 7n })
  db.store(Order).saveMany([
    { id: 1, customerId: 1, status: 'paid', freight: 30, note: 'urgent gift' },
    { id: 2, customerId: 2, status: 'sent', freight: 10, shippedAt: new Date(5) },
    { id: 3, customerId: 1, status: 'paid', freight: 20, note: 'a gift, and a long note' },
    { id: 4, status: 'new', freight: 20 },
  ])
  for (const [order, quantity] of [
    [1, 2],
    [1, 5],
    [3, 1],
  ])
    db.saveChild(Order.ref(order), Line, { quantity })
  db.link(Order.ref(1), db.store(Tag).save({ id: 'red' }), { name: 'topic' })
  return { db, orders: db.store(Order).query() }
}

/** One store with these rows, which get the keys 0, 1, 2 and so on. */
export async function rowsOf(t, fields, rows, options) {
  const Row = Entity('row', { id: s.u32, ...fields }, options)
  const db = await openFor(t, { entities: [Row] })
  db.store(Row).saveMany(rows.map((row, id) => ({ id, ...row })))
  return { db, Row, store: db.store(Row), query: db.store(Row).query() }
}
