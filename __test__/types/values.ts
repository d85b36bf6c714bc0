import { type Database, Entity, type EntityClass, type OrderBy, type Query, type Relatives, t, type Where } from 'pulka'
import type { Client, RemoteQuery } from 'pulka/electron'
import { same } from './expect.js'

class Category extends Entity('category', { id: t.u32, name: t.string.collate('natural') }) {}
class Product extends Entity('product', { id: t.u32, categoryId: t.option(t.u32), tags: t.set(t.string) }) {}
class Order extends Entity('order', { id: t.u32, shippedAt: t.option(t.date), status: t.enum(['new', 'paid']) }) {}
class Line extends Entity('line', {
  id: t.u32,
  orderId: t.u32,
  productId: t.u32,
  price: t.f64,
  cents: t.i64,
  quantity: t.u16,
  discount: t.option(t.f32),
}) {}
declare const db: Database
declare const client: Client
const lines = db.store(Line).query()

const calculated = lines
  .include((line) => ({
    float: line.field('price').times(line.field('quantity')),
    nullable: line.value(1).minus(line.field('discount')),
    filled: line.field('discount').orElse(0),
    exact: line.field('cents').times(line.field('quantity')).plus(1n),
    byLiteral: line.field('cents').times(100),
    byFloat: line.field('cents').times(line.field('price')),
    promoted: line.field('quantity').times(100n),
    small: line.field('quantity').times(line.field('quantity')),
    ratio: line.field('cents').dividedBy(2n),
    rounded: line.field('cents').round(-2).abs(),
    status: line.reference('orderId', Order).field('status').orElse('new'),
    units: line.field('quantity'),
    siblings: line.reference('orderId', Order).referrers(Line, 'orderId').count(),
  }))
  .include((line) => ({ later: line.field('units').times(1n), half: line.field('float').times(1n) }))
  .select('id', 'float')
  .first()!
same<
  typeof calculated,
  {
    id: number
    float: number
    nullable: number | null
    filled: number
    exact: bigint
    byLiteral: number
    byFloat: number
    promoted: bigint
    small: number
    ratio: number | null
    rounded: bigint
    status: 'new' | 'paid'
    units: number
    siblings: number | null
    later: bigint
    half: number
  }
>(true)

const sales = lines.include((line) => ({
  total: line.field('price').times(line.field('quantity')),
  category: line.reference('productId', Product).reference('categoryId', Category).field('name'),
  month: line.reference('orderId', Order).field('shippedAt').startOf('month', { timeZone: 'Europe/Oslo' }),
  tags: line.reference('productId', Product).field('tags'),
  order: line.reference('orderId', Order),
}))
const report = sales
  .where({ month: { not: null }, OR: [{ category: { prefix: 'B' } }, { price: 1 }] })
  .groupBy(
    ['month', 'category'],
    { sales: { sum: 'total' } },
    { having: { sales: { gt: 1000 } }, orderBy: { sales: 'desc' }, limit: 10, offset: 1 },
  )
same<typeof report, { month: Date | null; category: string | null; sales: number }[]>(true)
const byTag = sales.groupBy([{ each: 'tags' }, 'quantity'], { n: 'count' }, { having: { tags: { prefix: 'a' } } })
same<typeof byTag, { tags: string; quantity: number; n: number }[]>(true)
const totals = [sales.sum('total'), sales.max('month'), sales.distinct('category')] as const
same<typeof totals, readonly [number, Date | null, (string | null)[]]>(true)
sales.orderBy({ category: 'asc', price: 'desc' }).after({ id: 1, category: 'Bells', price: 1 })

const latest = db
  .store(Product)
  .query()
  .include((product) => {
    const own = product.referrers(Line, 'productId')
    return {
      sold: own.include((line) => ({ cents2: line.field('cents').times(2n) })).sum('cents2'),
      last: own.reverse().first().reference('orderId', Order).field('shippedAt'),
      weighted: own.count().times(5n),
    }
  })
  .select('id')
  .toArray()
same<typeof latest, { id: number; sold: bigint; last: Date | null; weighted: bigint }[]>(true)

const later = await sales.async().groupBy([{ each: 'tags' }, 'month'], { top: { max: 'total' } }, { limit: 1 })
same<typeof later, { tags: string; month: Date | null; top: number | null }[]>(true)
const remote = await client
  .store(Order)
  .query()
  .include((order) => ({ lines: order.referrers(Line, 'orderId').count() }))
  .orderBy({ lines: 'desc' })
  .groupBy('lines', { n: 'count' }, { having: { n: { gt: 1 } } })
same<typeof remote, { lines: number; n: number }[]>(true)

// @ts-expect-error An included entity is no value.
sales.where({ order: null })
// @ts-expect-error The value is a number.
sales.where({ total: 'much' })
// @ts-expect-error Text has no sum.
sales.sum('category')
// @ts-expect-error The groups have no such aggregate.
sales.groupBy(['month'], { n: 'count' }, { having: { m: 1 } })
// @ts-expect-error Nor is it there to sort by.
sales.groupBy(['month'], { n: 'count' }, { orderBy: { total: 'asc' } })
// @ts-expect-error It is no list.
sales.groupBy([{ each: 'category' }])
// @ts-expect-error There is no such field.
lines.include((line) => ({ a: line.field('prize') }))
// @ts-expect-error Text is no number.
lines.include((line) => ({ a: line.reference('orderId', Order).field('status').plus(1) }))
// @ts-expect-error Nor is it an operand.
lines.include((line) => ({ a: line.field('price').plus('1') }))
// @ts-expect-error A number is no date.
lines.include((line) => ({ a: line.field('price').startOf('day') }))
// @ts-expect-error There is no such variant.
lines.include((line) => ({ a: line.reference('orderId', Order).field('status').orElse('lost') }))
// @ts-expect-error A list has no one field.
lines.include((line) => ({ a: line.related(Order).field('status') }))

// A query with values is still a query of its class, and takes the functions that were written for that.
declare function countOf<C extends EntityClass>(query: Query<C>): number
countOf(sales)
const plain: Query<typeof Line> = sales
const counted: Query<typeof Line, Line & { n: number }> = plain.include((line) => ({ n: line.related(Order).count() }))
const withOrder = (line: Relatives<typeof Line>) => ({ itsOrder: line.reference('orderId', Order) })
sales.include(withOrder)
counted.include(withOrder)

export function page<C extends EntityClass>(query: Query<C>, where: Where<C>, order: OrderBy<C>): Query<C> {
  return query
    .include((row) => ({ orders: row.related(Order).count() }))
    .where(where)
    .orderBy(order)
}

// A helper whose type leaves the values out gives a query that fits the variable that it came from.
declare function paged<C extends EntityClass, Row>(query: Query<C, Row>): Query<C, Row>
declare function pagedRemotely<C extends EntityClass, Row>(query: RemoteQuery<C, Row>): RemoteQuery<C, Row>
let busy = db
  .store(Order)
  .query()
  .include((order) => ({ lines: order.referrers(Line, 'orderId').count() }))
busy = paged(busy)
busy.where({ lines: { gt: 1 } })
// @ts-expect-error Its rows lack the member.
busy = db.store(Order).query()
let busyRemotely = client
  .store(Order)
  .query()
  .include((order) => ({ lines: order.referrers(Line, 'orderId').count() }))
busyRemotely = pagedRemotely(busyRemotely)
busyRemotely.orderBy({ lines: 'desc' })
