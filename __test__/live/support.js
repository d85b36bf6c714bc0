import { children, Entity, reference, t as s, sibling } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { openFor } from '../support/database.js'

export class Team extends Entity(
  'team',
  { id: s.u8, name: s.string },
  { indexes: { byName: { on: 'name', unique: true } } },
) {}
export class Task extends Entity(
  'task',
  { id: s.u16, rank: s.u8, size: s.u8, text: s.string, tags: s.vec(s.u8), team: s.option(s.u8) },
  { indexes: { byRank: 'rank', byTag: { each: 'tags' }, text: { search: 'text' } } },
) {}
export class Step extends Entity('step', { id: s.tuple(s.u16, s.u32), done: s.bool }) {}
export class Brief extends Entity('brief', { id: s.u16, words: s.u8 }) {}

export const entities = [Team, Task, Step, Brief]
export const model = {
  entities,
  relations: [
    reference(Task, 'team', Team, { onDelete: 'breakLink' }),
    children(Task, Step, { onDelete: 'cascade' }),
    sibling(Task, Brief, { onDelete: 'cascade' }),
  ],
}
export const PREFS = { key: s.string, value: s.u8 }

export const task = (id, fields) => ({ id, rank: id % 50, size: id % 7, text: `task ${id}`, tags: [], ...fields })

/** A database with the tasks from 0 to `count - 1`. */
export async function board(t, count, options) {
  const db = await openFor(t, { ...model, ...options })
  db.store(Task).saveMany(Array.from({ length: count }, (_, id) => task(id)))
  return db
}

export const turn = () => new Promise(setImmediate)

/** Subscribes until the test ends, and gives the list of the results that are delivered. */
export function follow(t, live) {
  const seen = []
  t.teardown(live.subscribe(() => seen.push(live.getSnapshot())))
  return seen
}

/** A function that makes one seeded write of any kind. One that a relation or an index refuses does nothing. */
export function writer(db, seed, taskCount) {
  const { below } = seeded(seed)
  const pick = (items) => items[below(items.length)]
  const [tasks, teams, id] = [db.store(Task), db.store(Team), () => below(taskCount)]
  const words = () => `${pick(['wax', 'sled', 'bell'])} ${pick(['wax', 'snow', 'ice'])}`
  const fresh = () => task(id(), { rank: below(50), size: below(7), text: words(), tags: [below(4), below(4)] })
  const writes = [
    () => tasks.save(fresh()),
    () => tasks.saveMany(Array.from({ length: pick([3, 3, 3, 90]) }, fresh)),
    () => tasks.update(id(), { size: below(7) }),
    () => tasks.update(id(), { rank: below(50) }),
    () => tasks.update(id(), { team: below(4) }),
    () => tasks.remove(id()),
    () => tasks.query().orderBy({ size: 'desc' }).limit(below(12)).remove(),
    () => tasks.rekey(id(), id()),
    () => teams.save({ id: below(4), name: `team ${below(6)}` }),
    () => teams.remove(below(4)),
    () => db.saveChild(Task.ref(below(12)), Step, { done: below(2) > 0 }),
    () => db.saveSibling(Task.ref(below(12)), Brief, { words: below(9) }),
    () => db.link(Task.ref(below(12)), Team.ref(below(4))),
    () => db.unlink(Task.ref(below(12)), Team.ref(below(4))),
    () => db.tree('prefs', PREFS).insert(pick(['size', 'a', 'b']), below(7)),
    () => db.tree('prefs', PREFS).remove(pick(['size', 'a'])),
    () => (below(4) === 0 ? db.dropTree('prefs') : db.tree('prefs', PREFS).clear()),
  ]
  function write() {
    try {
      pick(writes)()
    } catch (error) {
      if (!['NOT_FOUND', 'DUPLICATE_KEY', 'UNIQUE_VIOLATION'].includes(error.code)) throw error
    }
  }
  return () => (below(5) === 0 ? db.transaction(() => [write(), write(), write()]) : write())
}

/** All that a database or a snapshot holds. */
export function contents(db) {
  const stores = entities.map((entity) => db.store(entity).all())
  return [
    stores,
    stores.flat().flatMap((entity) => db.links(entity)),
    db
      .store(Task)
      .query()
      .where({ tags: { has: 1 } })
      .orderBy({ rank: 'desc' })
      .toArray(),
    db.store(Task).query().search('text', 'wax').toArray(),
    [db.store(Task).count(), ...db.tree('prefs', PREFS)],
  ]
}

const withRelatives = (one) => ({ owner: one.reference('team', Team), steps: one.children(Step).count() })

/** Reads that a database and a client can both make. */
export const QUERIES = [
  (tasks) =>
    tasks
      .where({ rank: { gte: 10 } })
      .orderBy({ rank: 'asc' })
      .limit(5)
      .toArray(),
  (tasks) => tasks.where({ size: 3 }).orderBy({ rank: 'desc' }).offset(2).limit(3).include(withRelatives).toArray(),
  (tasks) => tasks.orderBy({ size: 'desc', rank: 'asc' }).limit(4).select('id', 'text').toArray(),
  (tasks) => tasks.where({ size: { lt: 2 } }).toArray(),
  (tasks) =>
    tasks
      .where({ size: { gt: 1 } })
      .reverse()
      .first(),
  (tasks) => tasks.where('byTag', { gte: 2 }).limit(6).toArray(),
  (tasks) => tasks.where({ OR: [{ rank: 4 }, { tags: { has: 3 } }] }).count(),
  (tasks) => tasks.where({ size: 5 }).count(),
  (tasks) =>
    tasks
      .where({ size: { gt: 2 } })
      .after(Task.ref(40))
      .limit(3)
      .toArray(),
  (tasks) => tasks.where({ rank: { lt: 20 } }).sum('size'),
  (tasks) =>
    tasks
      .where({ rank: { lt: 20 } })
      .orderBy({ size: 'asc' })
      .limit(9)
      .sum('rank'),
  (tasks) => tasks.groupBy(['size'], { rows: 'count' }),
  (tasks) => tasks.range({ lt: 12 }).include(withRelatives).toArray(),
  (tasks) => tasks.whereHas((one) => one.children(Step).where({ done: true })).toArray(),
  (tasks) => tasks.relatedTo(Team.ref(1)).count(),
  (tasks) => tasks.search('text', 'sled').limit(3).toArray(),
  (tasks) => tasks.count(),
]
