// The same untidy records in pulka and in SQLite, with one index. Any thread can open either.
import { join } from 'node:path'
import { Entity, open, t } from '../../dist/index.js'
import { LAYOUT_OPTIONS } from '../common/checkout.js'
import { SETS } from '../untidy/data.js'

export const Item = Entity(
  'item',
  { id: t.string, title: t.string, maker: t.string, year: t.u16, price: t.f64 },
  { indexes: { byMaker: 'maker' } },
)
export const Note = Entity('note', { id: t.u32, text: t.string })
/** An empty store for each import. */
export const LEDGERS = ['small', 'large'].map((name) =>
  Entity(
    `${name}Ledger`,
    { id: t.u32, payee: t.string, memo: t.string, amount: t.f64 },
    { indexes: { byPayee: 'payee' } },
  ),
)

export function itemAt(at) {
  const { words: _, ...item } = SETS.catalogue.make(at)
  return item
}

async function openPulka(folder) {
  const db = await open(join(folder, 'data'), { entities: [Item, Note, ...LEDGERS], ...LAYOUT_OPTIONS })
  const items = db.store(Item)
  return {
    db,
    get: (id) => items.get(id),
    save: (row) => items.save(row),
    saveMany: (rows) => items.saveMany(rows),
    scan: () =>
      items
        .query()
        .where({ year: { gte: 1980 } })
        .sum('price'),
    close: () => db.close(),
  }
}

async function openSqlite(folder) {
  const { default: Database } = await import('better-sqlite3')
  const db = new Database(join(folder, 'data.sqlite'))
  for (const pragma of ['journal_mode = WAL', 'synchronous = NORMAL', 'cache_size = -262144']) db.pragma(pragma)
  db.exec(`CREATE TABLE IF NOT EXISTS item (id TEXT PRIMARY KEY, title TEXT, maker TEXT, year INTEGER, price REAL);
    CREATE INDEX IF NOT EXISTS item_maker ON item (maker)`)
  const select = db.prepare('SELECT * FROM item WHERE id = ?')
  const sum = db.prepare('SELECT sum(price) FROM item WHERE year >= 1980').pluck()
  const upsert = db.prepare(`INSERT INTO item VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
    SET title = excluded.title, maker = excluded.maker, year = excluded.year, price = excluded.price`)
  const save = ({ id, title, maker, year, price }) => upsert.run(id, title, maker, year, price)
  return {
    get: (id) => select.get(id),
    save,
    saveMany: db.transaction((rows) => rows.forEach(save)),
    scan: () => sum.get(),
    close: () => db.close(),
  }
}

export const ENGINES = { pulka: openPulka, sqlite: openSqlite }
