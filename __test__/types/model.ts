import {
  children,
  type Database,
  Entity,
  type Fields,
  fromJson,
  type KeyFieldOf,
  type KeyOf,
  migration,
  reference,
  t,
} from 'pulka'
import { same } from './expect.js'

class Order extends Entity('order', { id: t.u32 }) {}
class Product extends Entity('product', { id: t.uuid.generated() }) {}
class Line extends Entity(
  'line',
  {
    orderId: t.u32,
    productId: t.uuid,
    quantity: t.u16.check((n) => n > 0, 'at least 1'),
    updatedAt: t.date.onUpdate(() => new Date()),
    holdUntil: t.option(t.date),
  },
  { key: ['orderId', 'productId'], expire: { at: 'holdUntil' }, renamedFrom: 'item', renamed: { quantity: 'qty' } },
) {}

same<KeyOf<typeof Line>, [number, string]>(true)
same<KeyFieldOf<typeof Line>, 'orderId' | 'productId'>(true)
children(Order, Line)
reference(Line, 'productId', Product)
// @ts-expect-error The first field of the key is no product's.
children(Product, Line)
// @ts-expect-error There is no such field.
Entity('bad', { a: t.u8 }, { key: ['a', 'b'] })
// @ts-expect-error It is no date.
Entity('bad', { id: t.u8 }, { expire: { at: 'id' } })
// @ts-expect-error Only a UUID is generated.
t.string.generated()
// @ts-expect-error A check gets the field's type.
t.string.check((n: number) => n > 0)
// @ts-expect-error The old fields are typed.
migration({ id: t.u32, summary: t.string }, (old) => ({ text: old.sumary }))

declare const db: Database
const lines = db.store(Line)
db.store(Product).save({})
same<ReturnType<typeof lines.rekey>, Line>(true)
lines.upsert({ orderId: 1, productId: '' })
// @ts-expect-error An upsert needs the whole key.
lines.upsert({ orderId: 1, quantity: 2 })
// @ts-expect-error The key has two parts.
lines.rekey([1], [2])
const line = fromJson(Line, '')
same<typeof line, Line>(true)

// A function that makes entity classes keeps the type of their key.
function stamped<const Name extends string, F extends Fields>(name: Name, fields: F) {
  return Entity(name, { id: t.u32, data: t.struct(fields) })
}
class Stamped extends stamped('stamped', { text: t.string }) {}
same<KeyOf<typeof Stamped>, number>(true)
