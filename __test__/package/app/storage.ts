import { openSync, t } from 'pulka'
import { RangeStore } from 'pulka/stores'
import { entities, Note, relations, User } from './entities.js'

export function connect(path: string) {
  const db = openSync(path, { entities, relations })
  const users = db.store(User)
  return {
    db,
    users,
    named: users.query().orderBy('byName'),
    names: users.query().select('name'),
    authors: users.query().include((user) => ({ notes: user.children(Note).count() })),
    visits: db.tree('visits', { key: t.string, value: t.u32 }),
    seats: new RangeStore(db),
  }
}
