// Each way to follow a relation refuses a class whose key has another type.
import { type Database, Entity, t } from 'pulka'

class Customer extends Entity('customer', { id: t.string }) {}
class Product extends Entity('product', { id: t.u32, makerId: t.option(t.uuid) }) {}
class Maker extends Entity('maker', { id: t.uuid.generated() }) {}
class Order extends Entity('order', { id: t.int, customerId: t.option(t.string) }) {}
class Line extends Entity('line', { orderId: t.int, productId: t.u32 }, { key: ['orderId', 'productId'] }) {}
declare const db: Database
const [orders, lines] = [db.store(Order).query(), db.store(Line).query()]

lines.include((line) => ({
  maker: line.reference('productId', Product).reference('makerId', Maker),
  customer: line.parent(Order).reference('customerId', Customer),
}))
// @ts-expect-error The field is an option of a string.
orders.include((order) => ({ other: order.reference('customerId', Product) }))
// @ts-expect-error Both are strings in JavaScript, but one is a UUID.
orders.include((order) => ({ other: order.reference('customerId', Maker) }))
// @ts-expect-error Both are numbers in JavaScript, but one is a u32.
orders.include((order) => ({ other: order.referrers(Line, 'productId') }))
// @ts-expect-error The second step is wrong.
lines.include((line) => ({ other: line.reference('productId', Product).reference('makerId', Customer) }))
// @ts-expect-error A line's key starts with an order's.
lines.include((line) => ({ other: line.parent(Product) }))
// @ts-expect-error A customer's key does not.
orders.include((order) => ({ other: order.children(Customer) }))
// @ts-expect-error Siblings share a key.
orders.whereHas((order) => order.sibling(Customer))
