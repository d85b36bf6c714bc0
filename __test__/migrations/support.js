import { open } from 'pulka'
import { plain } from '../model/support.js'

/** Runs `use` on the database, and closes it. */
export async function using(path, options, use = () => {}) {
  const db = await open(path, options)
  try {
    return await use(db)
  } finally {
    await db.close()
  }
}

/** Opens the database with one class, saves `rows`, and gives all that the store then has. */
export function rowsIn(path, entity, rows = [], options = {}) {
  return using(path, { entities: [entity], ...options }, (db) => {
    db.store(entity).saveMany(rows)
    return plain(db.store(entity).all())
  })
}
