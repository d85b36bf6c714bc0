import { children, Entity, reference, t as s, sibling } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { openFor } from '../support/database.js'

export class Order extends Entity('order', { id: s.u32, note: s.string.default('') }) {}
export class Product extends Entity('product', { id: s.string }) {}
export class Line extends Entity(
  'line',
  { quantity: s.u16.check((n) => n > 0, 'at least 1').default(1), productId: s.string, orderId: s.u32 },
  { key: ['orderId', 'productId'], indexes: { byQuantity: 'quantity' } },
) {}
export class Remark extends Entity('remark', { id: s.tuple(s.tuple(s.u32, s.string), s.u32) }) {}
export class Discount extends Entity('discount', { order: s.u32, product: s.string }, { key: ['order', 'product'] }) {}
export class Swap extends Entity('swap', { from: s.string, to: s.string }, { key: ['from', 'to'] }) {}
export class Claim extends Entity('claim', { id: s.u32, line: s.option(s.tuple(s.u32, s.string)) }) {}

export const shop = {
  entities: [Order, Product, Line, Remark, Discount, Swap, Claim],
  relations: [
    children(Order, Line, { onDelete: 'cascade' }),
    reference(Line, 'productId', Product),
    children(Line, Remark, { onDelete: 'cascade' }),
    sibling(Line, Discount, { onDelete: 'cascade' }),
    reference(Swap, 'from', Product, { onDelete: 'cascade' }),
    reference(Swap, 'to', Product, { onDelete: 'cascade' }),
    reference(Claim, 'line', Line, { onDelete: 'breakLink' }),
  ],
}

/** Orders 1 and 2, the products "skis", "wax" and "bell", and three lines. */
export async function stocked(t, options) {
  const db = await openFor(t, { ...shop, ...options })
  db.store(Order).saveMany([{ id: 1 }, { id: 2 }])
  db.store(Product).saveMany([{ id: 'skis' }, { id: 'wax' }, { id: 'bell' }])
  db.store(Line).saveMany([
    { orderId: 2, productId: 'skis' },
    { orderId: 1, productId: 'wax', quantity: 3 },
    { orderId: 1, productId: 'skis' },
  ])
  return db
}

export const keysOf = (lines) => lines.map(({ orderId, productId }) => `${orderId} ${productId}`)

export const plain = (rows) => rows.map((row) => ({ ...row }))

export async function isSound(t, db) {
  t.deepEqual((await db.verify()).problems, [])
}

/** A client of `db` that declares `entities`. */
export function clientOf(t, db, grants, entities) {
  const { port1, port2 } = new MessageChannel()
  t.teardown(serve(db, port1, grants))
  t.teardown(() => port2.close())
  return connect(port2, { entities })
}
