// Reports with values, beside SQLite with the same indexes. It gives the table, and is its own worker:
// node reports.js ENGINE FOLDER LINES prints each work's time, and a digest of its result.

import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { runScript, withFolder } from '../common/children.js'
import { batches, emailOf, pickerOf, shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'
import { median } from '../common/statistics.js'

const ENGINES = { pulka: openPulka, 'better-sqlite3': openSqlite }
const WORKS = {
  sales: 'Sales by month and category, through three references',
  best: 'The ten best-selling products, with `having`',
  page: "A page of 50 orders by the customer's name, which has an index",
  later: 'The same, from the middle',
  unindexed: "A page of 50 orders by the customer's city, which has none",
  busiest: 'The ten customers with the most orders',
}

/** There are as many orders as lines, so that each work goes through that many rows. */
function dataOf(count) {
  const made = (length, make) => batches(length, (id) => ({ id, ...make(pickerOf(id + length), id) }), 5000)
  const customers = Math.ceil(count / 10)
  return {
    category: made(20, (_, id) => ({ name: `Category ${id}` })),
    product: made(2000, (pick, id) => ({ name: `Product ${id}`, categoryId: pick(20) })),
    customer: made(customers, (pick, id) => ({ name: emailOf(id), city: `City ${pick(customers)}` })),
    orders: made(count, (pick) => ({ customerId: pick(customers), placedAt: new Date(1.6e12 + pick(1e8) * 1000) })),
    // Quarters and eighths add up exactly, in whichever order an engine takes them.
    line: made(count, (pick) => ({
      quantity: 1 + pick(20),
      orderId: pick(count),
      productId: pick(2000),
      price: pick(400) / 4,
      discount: pick(3) / 8,
    })),
  }
}

async function openPulka(path, data) {
  const { openDatabase, pulka } = await import('../engines/pulka.js')
  const { Entity, reference, t } = pulka
  const Category = Entity('category', { id: t.u32, name: t.string })
  const Product = Entity('product', { id: t.u32, name: t.string, categoryId: t.u32 })
  const Customer = Entity('customer', { id: t.u32, name: t.string, city: t.string }, { indexes: { byName: 'name' } })
  const Order = Entity('orders', { id: t.u32, customerId: t.u32, placedAt: t.date })
  const Line = Entity('line', {
    id: t.u32,
    quantity: t.u8,
    orderId: t.u32,
    productId: t.u32,
    price: t.f64,
    discount: t.f64,
  })
  const entities = [Category, Product, Customer, Order, Line]
  const relations = [
    reference(Product, 'categoryId', Category),
    reference(Order, 'customerId', Customer),
    reference(Line, 'orderId', Order),
    reference(Line, 'productId', Product),
  ]
  const db = await openDatabase(path, { entities, relations })
  for (const store of entities.map((entity) => db.store(entity))) {
    for (const batch of data[store.name]) store.saveMany(batch)
  }
  await db.compact()
  const lines = db
    .store(Line)
    .query()
    .include((line) => ({
      total: line
        .field('price')
        .times(line.field('quantity'))
        .times(line.value(1).minus(line.field('discount'))),
      product: line.reference('productId', Product).field('name'),
      category: line.reference('productId', Product).reference('categoryId', Category).field('name'),
      month: line.reference('orderId', Order).field('placedAt').startOf('month'),
    }))
  const sales = { sales: { sum: 'total' } }
  const ordersBy = (field) =>
    db
      .store(Order)
      .query()
      .include((order) => ({ [field]: order.reference('customerId', Customer).field(field) }))
      .orderBy({ [field]: 'asc' })
      .select('id')
      .limit(50)
  const customers = db
    .store(Customer)
    .query()
    .include((one) => ({ orders: one.referrers(Order, 'customerId').count() }))
  return {
    sales: () => lines.groupBy(['month', 'category'], sales),
    best: () =>
      lines.groupBy(['product'], sales, { having: { sales: { gt: 1000 } }, orderBy: { sales: 'desc' }, limit: 10 }),
    page: () => ordersBy('name').toArray(),
    later: () => ordersBy('name').after({ id: 0, name: 'm' }).toArray(),
    unindexed: () => ordersBy('city').toArray(),
    busiest: () => customers.orderBy({ orders: 'desc' }).select('id').limit(10).toArray(),
    close: () => db.close(),
  }
}

async function openSqlite(path, data) {
  const { default: Database } = await import('better-sqlite3')
  const db = new Database(join(path, 'data.sqlite'))
  // As much cache as pulka has by default.
  db.pragma('cache_size = -262144')
  db.exec(`
    CREATE TABLE category (id INTEGER PRIMARY KEY, name TEXT);
    CREATE TABLE product (id INTEGER PRIMARY KEY, name TEXT, categoryId INTEGER);
    CREATE TABLE customer (id INTEGER PRIMARY KEY, name TEXT, city TEXT);
    CREATE TABLE orders (id INTEGER PRIMARY KEY, customerId INTEGER, placedAt INTEGER);
    CREATE TABLE line (id INTEGER PRIMARY KEY, quantity INTEGER, orderId INTEGER, productId INTEGER, price REAL, discount REAL);`)
  const save = db.transaction((name, rows) => {
    const insert = db.prepare(`INSERT INTO ${name} VALUES (${Object.keys(rows[0]).fill('?')})`)
    for (const row of rows) insert.run(Object.values(row).map((value) => value.valueOf()))
  })
  for (const [name, all] of Object.entries(data)) for (const batch of all) save(name, batch)
  const indexed = [
    'product (categoryId)',
    'customer (name)',
    'orders (customerId)',
    'line (orderId)',
    'line (productId)',
  ]
  for (const [at, on] of indexed.entries()) db.exec(`CREATE INDEX index${at} ON ${on}`)
  db.exec('ANALYZE')
  const all = (sql) => {
    const statement = db.prepare(sql)
    return () => statement.all()
  }
  const sales = 'sum(price * quantity * (1 - discount)) AS sales FROM line JOIN product ON product.id = productId'
  const ordersBy = (field, where = '') =>
    all(
      `SELECT orders.id, ${field} FROM orders JOIN customer ON customer.id = customerId ${where} ORDER BY 2, 1 LIMIT 50`,
    )
  return {
    sales:
      all(`SELECT unixepoch(placedAt / 1000, 'unixepoch', 'start of month') * 1000 AS month, category.name AS category, ${sales}
      JOIN category ON category.id = categoryId JOIN orders ON orders.id = orderId GROUP BY 1, 2 ORDER BY 1, 2`),
    best: all(`SELECT name, ${sales} GROUP BY 1 HAVING sales > 1000 ORDER BY 2 DESC, 1 LIMIT 10`),
    page: ordersBy('name'),
    later: ordersBy('name', "WHERE name >= 'm'"),
    unindexed: ordersBy('city'),
    busiest: all(
      'SELECT id, (SELECT count(*) FROM orders WHERE customerId = customer.id) FROM customer ORDER BY 2 DESC, 1 LIMIT 10',
    ),
    close: () => db.close(),
  }
}

/** The median of at least three runs, and of as many more as fit in a fifth of a second. The first run only warms up. */
function time(run) {
  const rows = run().map((row) => Object.values(row).map((value) => value.valueOf()))
  const times = []
  for (const end = performance.now() + 200; times.length < 3 || performance.now() < end; ) {
    const start = performance.now()
    run()
    times.push(performance.now() - start)
  }
  return { milliseconds: median(times), result: createHash('sha256').update(JSON.stringify(rows)).digest('hex') }
}

export function reportsTable(fraction) {
  const count = shrunk(1_000_000, fraction)
  const [ours, theirs] = Object.keys(ENGINES).map((engine) => {
    console.error(`Reports: ${engine}, ${withCommas(count)} rows`)
    return withFolder((folder) => runScript('queries/reports.js', engine, folder, count))
  })
  const rows = Object.entries(WORKS).map(([work, title]) => {
    if (ours[work].result !== theirs[work].result) throw new Error(`The engines disagree on the result of ${work}`)
    const times = [ours, theirs].map((side) => side[work].milliseconds)
    hold(title, "better-sqlite3's time", times[0] <= times[1])
    return [title, ...times.map((one) => `${figure(one)} ms`), figure(times[1] / times[0])]
  })
  return table(
    [`Work, on ${withCommas(count)} lines and as many orders`, ...Object.keys(ENGINES), 'Speed over SQLite'],
    rows,
  )
}

if (process.argv[1] === import.meta.filename) {
  const [engine, folder, count] = process.argv.slice(2)
  const db = await ENGINES[engine](folder, dataOf(Number(count)))
  console.log(JSON.stringify(Object.fromEntries(Object.keys(WORKS).map((work) => [work, time(db[work])]))))
  await db.close()
}
