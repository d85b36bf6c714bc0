import { type Database, Entity, type EntityClass, type OrderBy, type Query, t, type Where } from 'pulka'
import type { Client } from 'pulka/electron'
import { same } from './expect.js'

class Customer extends Entity('customer', { id: t.u32, name: t.string.collate('natural') }) {}
class Account extends Entity('account', { id: t.u32, balance: t.i64 }) {}
class Line extends Entity('line', { id: t.tuple(t.u32, t.u32), quantity: t.u16 }) {}
class Tag extends Entity('tag', { id: t.string, OR: t.u8 }) {}
class Order extends Entity(
  'order',
  {
    id: t.u32,
    customerId: t.option(t.u32),
    status: t.enum(['new', 'paid']),
    note: t.option(t.string).collate('caseless'),
    freight: t.option(t.f64),
    cents: t.u64,
    done: t.bool,
    shippedAt: t.option(t.date),
    tags: t.vec(t.string),
    sizes: t.set(t.u8),
    address: t.option(t.struct({ city: t.string, not: t.bool })),
    payment: t.enum({ Cash: t.unit, Card: t.string }),
    data: t.json,
  },
  { indexes: { byStatus: 'status', text: { search: ['note', 'tags'], weights: { note: 2 }, language: 'english' } } },
) {}
declare const db: Database
declare const client: Client
const orders = db.store(Order).query()

const where: Where<typeof Order> = {
  status: { in: ['paid'], not: 'new' },
  note: { contains: 'a', not: { prefix: 'b' } },
  cents: { gt: 1, lte: 2n },
  done: true,
  tags: { has: 'gift', isEmpty: false },
  sizes: { hasAll: [1] },
  address: { city: { suffix: 'o' }, not: true },
  payment: { equals: { type: 'Card', value: '1' } },
  data: { equals: { any: ['thing'] } },
  OR: [{ freight: { gte: 100 } }, { shippedAt: null }, { NOT: { shippedAt: new Date(), address: null } }],
}
orders.where({ payment: { not: { in: [{ type: 'Card', value: '1' }] } }, data: { not: { equals: { any: 1 } } } })
const order: OrderBy<typeof Order> = { shippedAt: 'desc', address: { city: 'asc' } }
orders.where(where).orderBy(order).search('text', 'a', { match: 'any' }).toArray() satisfies Order[]
db.store(Tag)
  .query()
  .where({ OR: 1, NOT: { OR: { gt: 1 } } })
db.store(Line)
  .query()
  .where({ id: { gte: [1, 0] } })
  .where({ id: [1, 2] })

// @ts-expect-error There is no such field.
orders.where({ frieght: 1 })
// @ts-expect-error There is no such operator.
orders.where({ freight: { gtee: 1 } })
// @ts-expect-error Nor is there inside a branch.
orders.where({ OR: [{ address: { town: 'Oslo' } }] })
// @ts-expect-error A number has no text.
orders.where({ freight: { contains: 1 } })
// @ts-expect-error There is no such variant.
orders.where({ status: 'payed' })
// @ts-expect-error The field is never null.
orders.where({ done: null })
// @ts-expect-error A null is no bound.
orders.where({ freight: { gt: null } })
// @ts-expect-error The items are strings.
orders.where({ tags: { has: 1 } })
// @ts-expect-error An object needs equals.
orders.where({ payment: { type: 'Cash', value: null } })
// @ts-expect-error So it does here.
orders.where({ data: { any: 1 } })
// @ts-expect-error There is no such field.
orders.orderBy({ frieght: 'asc' })
// @ts-expect-error There is no such direction.
orders.orderBy({ freight: 'down' })
// @ts-expect-error It is no search index.
orders.search('byStatus', 'a')
// @ts-expect-error Only text can be searched.
Entity('a', { id: t.u32 }, { indexes: { text: { search: ['id'] } } })
// @ts-expect-error There is no such language.
Entity('a', { id: t.string }, { indexes: { text: { search: ['id'], language: 'klingon' } } })
// @ts-expect-error Only text has a collation.
t.u8.collate('natural')

const joined = orders
  .whereHas((order) => order.reference('customerId', Customer).where({ name: 'Ada' }))
  .include((order) => ({
    customer: order.reference('customerId', Customer).include((customer) => ({ account: customer.sibling(Account) })),
    lines: order.children(Line).orderBy({ quantity: 'desc' }).limit(3),
    topics: order.related(Tag).select('id'),
  }))
  .include((order) => ({ count: order.children(Line).count(), most: order.children(Line).max('quantity') }))
  .filter((order) => order.count > 0)
const [row] = joined.toArray()
same<typeof row.lines, Line[]>(true)
same<typeof row.topics, { id: string }[]>(true)
same<[typeof row.count, typeof row.most], [number, number | null]>(true)
same<NonNullable<typeof row.customer>['account'], Account | null>(true)
db.store(Order).save(row)
db.remove(row)
joined.after(row)

const picked = orders.select('id', 'freight').toArray()
same<typeof picked, { id: number; freight: number | null }[]>(true)
orders.after(picked[0])
const both = joined.select('id').first()
same<keyof NonNullable<typeof both>, 'id' | 'customer' | 'lines' | 'topics' | 'count' | 'most'>(true)

const totals = [orders.sum('freight'), orders.sum('cents'), orders.avg('cents'), orders.min('shippedAt')] as const
same<typeof totals, readonly [number, bigint, number | null, Date | null]>(true)
const distinct = orders.distinct('status')
same<typeof distinct, ('new' | 'paid')[]>(true)
const groups = orders.groupBy(['done'], { rows: 'count', cents: { sum: 'cents' }, last: { max: 'shippedAt' } })
same<typeof groups, { done: boolean; rows: number; cents: bigint; last: Date | null }[]>(true)

const remote = client.store(Customer).query()
const found = await remote
  .include((one) => ({ orders: one.referrers(Order, 'customerId').count() }))
  .select('name')
  .toArray()
same<typeof found, { name: string; orders: number }[]>(true)
remote.sum('id') satisfies Promise<number>

// @ts-expect-error The field cannot hold a tag's key.
orders.include((order) => ({ tag: order.reference('customerId', Tag) }))
// @ts-expect-error A customer's key is no child's.
orders.include((order) => ({ all: order.children(Customer) }))
// @ts-expect-error A line has no such field.
orders.whereHas((order) => order.children(Line).where({ status: 'new' }))
// @ts-expect-error A count is no relation.
orders.whereHas((order) => order.children(Line).count())
// @ts-expect-error There is no such field.
orders.select('frieght')
// @ts-expect-error Text has no sum.
orders.sum('note')
// @ts-expect-error Nor has it in a group.
orders.groupBy(['done'], { all: { sum: 'note' } })
// @ts-expect-error The row has no key.
orders.after({ freight: 1 })

// Code that is generic over entities takes any query.
declare function countOf<C extends EntityClass>(query: Query<C>): number
countOf(orders)
countOf(joined)
