// Each engine with the same indexes. An item has three on its fields and one on its words, and a document has one.
import { join } from 'node:path'

async function loadPulka(options) {
  const { Entity, open, t } = await import('../../dist/index.js')
  const item = { id: t.string, title: t.string, words: t.vec(t.string), maker: t.string, year: t.u16, price: t.f64 }
  const indexes = { byMaker: 'maker', byYear: 'year', byPrice: 'price', byWord: { each: 'words' } }
  const models = {
    item: Entity('item', item, { indexes }),
    document: Entity('document', { id: t.string, owner: t.u32, body: t.string }, { indexes: { byOwner: 'owner' } }),
  }
  return async (path, model, cacheBytes) => {
    const db = await open(path, { entities: [models[model]], cacheBytes, ...options })
    const store = db.store(models[model])
    return { saveBatch: (rows) => store.saveMany(rows), get: (id) => store.get(id), close: () => db.close() }
  }
}

const TABLES = {
  item: `CREATE TABLE IF NOT EXISTS item (id TEXT PRIMARY KEY, title TEXT, words TEXT, maker TEXT, year INTEGER, price REAL);
    CREATE INDEX IF NOT EXISTS item_maker ON item (maker);
    CREATE INDEX IF NOT EXISTS item_year ON item (year);
    CREATE INDEX IF NOT EXISTS item_price ON item (price);
    CREATE TABLE IF NOT EXISTS word (word TEXT, item INTEGER, PRIMARY KEY (word, item)) WITHOUT ROWID`,
  document: `CREATE TABLE IF NOT EXISTS document (id TEXT PRIMARY KEY, owner INTEGER, body TEXT);
    CREATE INDEX IF NOT EXISTS document_owner ON document (owner)`,
}

async function loadSqlite() {
  const { default: Database } = await import('better-sqlite3')
  return (path, model) => {
    const db = new Database(join(path, 'data.sqlite'))
    for (const pragma of ['journal_mode = WAL', 'synchronous = NORMAL', 'cache_size = -262144']) db.pragma(pragma)
    db.exec(TABLES[model])
    const select = db.prepare(`SELECT * FROM ${model} WHERE id = ?`)
    const insert = db.prepare(`INSERT INTO ${model} VALUES (?, ?, ?${model === 'item' ? ', ?, ?, ?' : ''})`)
    const insertWord = model === 'item' && db.prepare('INSERT OR IGNORE INTO word VALUES (?, ?)')
    const saveItem = ({ id, title, words, maker, year, price }) => {
      const { lastInsertRowid } = insert.run(id, title, JSON.stringify(words), maker, year, price)
      for (const word of words) insertWord.run(word, lastInsertRowid)
    }
    const save = model === 'item' ? saveItem : ({ id, owner, body }) => insert.run(id, owner, body)
    const getItem = (id) => {
      const row = select.get(id)
      row.words = JSON.parse(row.words)
      return row
    }
    return {
      saveBatch: db.transaction((rows) => rows.forEach(save)),
      get: model === 'item' ? getItem : (id) => select.get(id),
      close: () => db.close(),
    }
  }
}

async function loadLmdb() {
  const { open } = await import('lmdb')
  return (path, model) => {
    const root = open({ path: join(path, 'data.mdb'), noSync: true })
    const rows = root.openDB('rows', { sharedStructuresKey: Symbol.for('structures') })
    const fields = model === 'item' ? ['maker', 'year', 'price', 'words'] : ['owner']
    const indexes = fields.map((field) => [field, root.openDB(field, { dupSort: true, encoding: 'ordered-binary' })])
    const save = (row) => {
      rows.putSync(row.id, row)
      for (const [field, index] of indexes) for (const value of [row[field]].flat()) index.putSync(value, row.id)
    }
    return {
      saveBatch: (batch) => root.transactionSync(() => batch.forEach(save)),
      get: (id) => rows.get(id),
      close: () => new Promise((resolve) => root.sync(resolve)).then(() => root.close()),
    }
  }
}

/** Each loads its library, and gives the function that opens a folder. */
export const ENGINES = {
  plain: () => loadPulka({}),
  packed: () => loadPulka({ layout: 'packed' }),
  encrypted: () => loadPulka({ encryptionKey: Buffer.alloc(32, 'a key for the benchmark') }),
  'better-sqlite3': loadSqlite,
  lmdb: loadLmdb,
}
