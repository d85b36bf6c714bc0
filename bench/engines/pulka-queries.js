import { openDatabase, pulka } from './pulka.js'

const { Entity, reference, t } = pulka

export async function openOrders(path, statuses, { customers, orders, lines }) {
  class Customer extends Entity('customer', { id: t.u32, name: t.string }) {}
  class Order extends Entity(
    'order',
    {
      id: t.u32,
      customerId: t.u32,
      status: t.enum(statuses),
      region: t.string,
      placed: t.u32,
      freight: t.f64,
      items: t.u8,
      note: t.string,
    },
    { indexes: { byStatus: ['status', 'placed'] } },
  ) {}
  class Line extends Entity('line', { id: t.u32, orderId: t.u32, quantity: t.u8 }) {}
  const db = await openDatabase(path, {
    entities: [Customer, Order, Line],
    relations: [reference(Order, 'customerId', Customer), reference(Line, 'orderId', Order)],
  })
  for (const batch of customers) db.store(Customer).saveMany(batch)
  for (const batch of orders) db.store(Order).saveMany(batch)
  for (const batch of lines) db.store(Line).saveMany(batch)
  await db.compact()
  const all = db.store(Order).query()
  return {
    page: ({ status, before, freight }) =>
      all
        .where({ status, placed: { lt: before }, freight: { gte: freight } })
        .orderBy({ placed: 'desc' })
        .include((order) => ({
          customer: order.reference('customerId', Customer),
          lineCount: order.referrers(Line, 'orderId').count(),
        }))
        .limit(50)
        .toArray(),
    unindexed: (items, freight) => all.where({ items, freight: { gte: freight } }).toArray(),
    top: () => all.orderBy({ freight: 'desc' }).limit(20).toArray(),
    grouped: () => all.groupBy(['region'], { freight: { sum: 'freight' } }),
    close: () => db.close(),
  }
}

export async function openNotes(path, notes) {
  const fields = { id: t.u32, title: t.string, body: t.string }
  const Plain = Entity('note', fields)
  const Note = Entity('note', fields, { indexes: { text: { search: ['title', 'body'], weights: { title: 3 } } } })
  const loading = await openDatabase(path, { entities: [Plain] })
  for (const batch of notes) loading.store(Plain).saveMany(batch)
  await loading.compact()
  // SQLite's rows are in its cache by now, so these are read once too.
  loading.store(Plain).query().max('id')
  const [bytesBefore, start] = [loading.sizeOnDisk(), performance.now()]
  const db = await openDatabase(path, { entities: [Note] })
  await db.flush()
  const buildMilliseconds = performance.now() - start
  await loading.close()
  await db.compact()
  const store = db.store(Note)
  const matching = (words, options) => store.query().search('text', words.join(' '), options)
  return {
    buildMilliseconds,
    indexBytes: db.sizeOnDisk() - bytesBefore,
    best: (words) => matching(words).limit(20).toArray(),
    count: (words) => matching(words).count(),
    phrase(words, prefix = false) {
      const query = matching(words, { match: 'phrase', prefix })
      return { best: () => query.limit(20).toArray(), count: () => query.count() }
    },
    insert: (note) => store.insert(note),
    update: (note) => store.save(note),
    remove: ({ id }) => store.remove(id),
    flush: () => db.flush(),
    close: () => db.close(),
  }
}
