import { statSync } from 'node:fs'
import { join } from 'node:path'
import Database from 'better-sqlite3'

function create(path, tables) {
  const db = new Database(join(path, 'data.sqlite'))
  db.pragma('journal_mode = WAL')
  db.pragma('synchronous = NORMAL')
  // As much cache as pulka has by default.
  db.pragma('cache_size = -262144')
  db.exec(tables)
  return db
}

function load(db, sql, batches) {
  const insert = db.prepare(sql)
  const save = db.transaction((batch) => {
    for (const row of batch) insert.run(Object.values(row))
  })
  for (const batch of batches) save(batch)
}

/** Returns the size of the file. */
function compact(db) {
  db.exec('VACUUM')
  db.pragma('wal_checkpoint(TRUNCATE)')
  return statSync(db.name).size
}

export function openOrders(path, _statuses, { customers, orders, lines }) {
  const db = create(
    path,
    `CREATE TABLE customer (id INTEGER PRIMARY KEY, name TEXT);
     CREATE TABLE orders (id INTEGER PRIMARY KEY, customerId INTEGER, status TEXT, region TEXT, placed INTEGER,
       freight REAL, items INTEGER, note TEXT);
     CREATE TABLE line (id INTEGER PRIMARY KEY, orderId INTEGER, quantity INTEGER);`,
  )
  load(db, 'INSERT INTO customer VALUES (?, ?)', customers)
  load(db, 'INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, ?, ?)', orders)
  load(db, 'INSERT INTO line VALUES (?, ?, ?)', lines)
  db.exec(`CREATE INDEX byStatus ON orders (status, placed);
    CREATE INDEX byCustomer ON orders (customerId);
    CREATE INDEX byOrder ON line (orderId);
    ANALYZE`)
  compact(db)
  const page = db.prepare(`
    SELECT orders.*, name, (SELECT count(*) FROM line WHERE orderId = orders.id) AS lineCount
    FROM orders LEFT JOIN customer ON customer.id = customerId
    WHERE status = ? AND placed < ? AND freight >= ? ORDER BY placed DESC, orders.id LIMIT 50`)
  const unindexed = db.prepare('SELECT * FROM orders WHERE items = ? AND freight >= ? ORDER BY id')
  const top = db.prepare('SELECT * FROM orders ORDER BY freight DESC, id LIMIT 20')
  const grouped = db.prepare('SELECT region, sum(freight) AS freight FROM orders GROUP BY region ORDER BY region')
  return {
    page: ({ status, before, freight }) => page.all(status, before, freight),
    unindexed: (items, freight) => unindexed.all(items, freight),
    top: () => top.all(),
    grouped: () => grouped.all(),
    close: () => db.close(),
  }
}

export function openNotes(path, notes) {
  const db = create(path, 'CREATE TABLE note (id INTEGER PRIMARY KEY, title TEXT, body TEXT)')
  load(db, 'INSERT INTO note VALUES (?, ?, ?)', notes)
  const [bytesBefore, start] = [compact(db), performance.now()]
  db.exec(`CREATE VIRTUAL TABLE text USING fts5 (title, body, content = note, content_rowid = id);
    INSERT INTO text (text) VALUES ('rebuild')`)
  // With `synchronous = NORMAL`, a checkpoint is what syncs the log.
  db.pragma('wal_checkpoint(PASSIVE)')
  const buildMilliseconds = performance.now() - start
  db.exec("INSERT INTO text (text) VALUES ('optimize')")
  const add = 'INSERT INTO text (rowid, title, body) VALUES (new.id, new.title, new.body);'
  const drop = "INSERT INTO text (text, rowid, title, body) VALUES ('delete', old.id, old.title, old.body);"
  db.exec(`CREATE TRIGGER inserted AFTER INSERT ON note BEGIN ${add} END;
    CREATE TRIGGER updated AFTER UPDATE ON note BEGIN ${drop} ${add} END;
    CREATE TRIGGER deleted AFTER DELETE ON note BEGIN ${drop} END`)
  const insert = db.prepare('INSERT INTO note VALUES (:id, :title, :body)')
  const update = db.prepare('UPDATE note SET title = :title, body = :body WHERE id = :id')
  const remove = db.prepare('DELETE FROM note WHERE id = ?')
  const best = db.prepare(`
    SELECT note.* FROM (SELECT rowid, bm25(text, 3, 1) AS score FROM text WHERE text MATCH ? ORDER BY score LIMIT 20) AS hit
    JOIN note ON note.id = hit.rowid ORDER BY score`)
  const count = db.prepare('SELECT count(*) FROM text WHERE text MATCH ?').pluck()
  const match = (words) => `${words.map((word) => `"${word}"`).join(' ')}*`
  return {
    buildMilliseconds,
    indexBytes: compact(db) - bytesBefore,
    best: (words) => best.all(match(words)),
    count: (words) => count.get(match(words)),
    phrase(words, prefix = false) {
      const phrase = `"${words.join(' ')}"${prefix ? '*' : ''}`
      return { best: () => best.all(phrase), count: () => count.get(phrase) }
    },
    insert: (note) => insert.run(note),
    update: (note) => update.run(note),
    remove: ({ id }) => remove.run(id),
    flush: () => db.pragma('wal_checkpoint(PASSIVE)'),
    close: () => db.close(),
  }
}
