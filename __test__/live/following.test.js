// Each kind of read is followed, wherever it is made.
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { NamespaceStore, RangeStore } from 'pulka/stores'
import { settle } from '../electron/support.js'
import { clientOf } from '../model/support.js'
import { openFor } from '../support/database.js'
import { Brief, board, entities, follow, model, PREFS, Step, Task, Team, task, turn } from './support.js'

const prefs = (db) => db.tree('prefs', PREFS)
const logins = (db) => db.tree('logins', { ...PREFS, expire: { after: 1e9, extendOnFetch: true } })
const teams = (db) => db.store(Team)
const ONE = Task.ref(1)

const addTeam = (db) => teams(db).save({ id: 1, name: 'one' })
const addEntry = (db) => prefs(db).insert('b', 1)
const addStep = (db) => db.saveChild(ONE, Step, { done: true })
const addLink = (db) => db.link(ONE, Task.ref(2))
const retitle = (db) => db.store(Task).update(1, { text: 'zebra' })

/** Each read, with a write that changes what it gives. */
const READS = [
  [(db) => teams(db).get(1), addTeam],
  [(db) => teams(db).getMany([1]), addTeam],
  [(db) => teams(db).has(1), addTeam],
  [(db) => teams(db).count(), addTeam],
  [(db) => teams(db).all(), addTeam],
  [(db) => [...teams(db)], addTeam],
  [(db) => teams(db).filter(({ name }) => name === 'one'), addTeam],
  [(db) => teams(db).query().where({ name: 'one' }).first(), addTeam],
  [(db) => teams(db).query().max('id'), addTeam],
  [(db) => teams(db).query().distinct('name'), addTeam],
  [(db) => teams(db).query().explain().rows, addTeam],
  [(db) => db.store(Task).query().search('text', 'zebra').count(), retitle],
  [(db) => db.children(ONE, Step), addStep],
  [(db) => db.parent(Step.ref([1, 0]), Task), retitle],
  [(db) => db.sibling(ONE, Brief), (db) => db.saveSibling(ONE, Brief, { words: 1 })],
  [(db) => db.related(ONE, Task), addLink],
  [(db) => db.firstRelated(ONE, Task), addLink],
  [(db) => db.isLinked(ONE, Task.ref(2)), addLink],
  [(db) => db.links(ONE), addLink],
  [(db) => db.planRemoval(ONE), addStep],
  [(db) => prefs(db).get('b'), addEntry],
  [(db) => prefs(db).has('b'), addEntry],
  [(db) => prefs(db).getLt('c'), addEntry],
  [(db) => prefs(db).getGt('a'), addEntry],
  [(db) => prefs(db).first(), addEntry],
  [(db) => prefs(db).last(), addEntry],
  [(db) => [...prefs(db).scanPrefix('b')], addEntry],
  [(db) => prefs(db).count(), addEntry],
  [(db) => prefs(db).isEmpty(), addEntry],
  [(db) => logins(db).get('a'), (db) => logins(db).insert('a', 1)],
  [(db) => logins(db).expiresAt('a'), (db) => logins(db).insert('a', 1)],
  [(db) => db.treeNames(), (db) => db.tree('empty')],
  [(db) => db.treeNames(), (db) => db.dropTree('spare')],
  [(db) => new RangeStore(db).entries('ports'), (db) => new RangeStore(db).assign('ports', 'web')],
  [(db) => new NamespaceStore(db).get('hosts', 'a'), (db) => new NamespaceStore(db).reserve('hosts', 'a', 'b')],
  [
    (db) => {
      const moment = db.snapshot()
      const count = teams(moment).count()
      moment.close()
      return count
    },
    addTeam,
  ],
]

const Flag = Entity('flag', { id: s.u8 })
const show = (value) => JSON.stringify(value) ?? ''

/** Each gives a query that finds its one row once `read` gives something else than at first. */
function changed(home, read) {
  const first = show(read())
  return home
    .store(Flag)
    .query()
    .filter(() => show(read()) !== first)
}

/** The places of a read. Each starts to follow it, and gives the list of the deliveries after the first result. */
const PLACES = {
  'the function': (t, home, read) => follow(t, home.live(read)),
  'a filter': (t, home, read) => follow(t, changed(home, read).live()),
  'the filter of a watched query'(t, home, read) {
    const seen = []
    t.teardown(changed(home, read).watch((rows) => rows.length > 0 && seen.push(rows)))
    return seen
  },
}

/** What stands between the place and the database. Each gives the database that follows, and the read. */
const ROUTES = {
  directly: (db, read) => [db, () => read(db)],
  'through another live result': (db, read) => [db, db.live(() => read(db)).getSnapshot],
  'on another database': (db, read, other) => [other, db.live(() => read(db)).getSnapshot],
}

for (const [route, through] of Object.entries(ROUTES)) {
  test(`every read is followed in a function, a filter and a watched filter: ${route}`, async (t) => {
    const [db, other] = [await board(t, 3, { entities: [...entities, Flag] }), await openFor(t, { entities: [Flag] })]
    for (const one of [db, other]) one.store(Flag).save({ id: 0 })
    db.tree('spare')
    new RangeStore(db).define('ports', 2)
    new NamespaceStore(db).define('hosts')
    // A snapshot of another database is a moment of its own.
    for (const [read, write] of route === 'on another database' ? READS.slice(0, -1) : READS) {
      const stops = []
      const scope = { teardown: (stop) => stops.push(stop) }
      const seen = Object.entries(PLACES).map(([place, start]) => [place, start(scope, ...through(db, read, other))])
      const change = db.record(() => write(db))
      await turn()
      for (const [place, results] of seen) t.is(results.length, 1, `${read} in ${place}`)
      for (const stop of stops) stop()
      change.undo()
    }
  })
}

test('a list of trees runs again only when a tree comes or goes', async (t) => {
  const db = await board(t, 0)
  let runs = 0
  const seen = follow(
    t,
    db.live(() => ++runs && db.treeNames()),
  )
  const dropped = () => db.record(() => db.dropTree('prefs'))
  for (const write of [addEntry, addTeam, () => prefs(db).clear(), () => dropped().undo(), dropped]) {
    write(db)
    await turn()
  }
  t.deepEqual([seen, runs], [[['prefs'], []], 4])
})

test('a live result that a filter reads runs once, not once for each row', async (t) => {
  const db = await board(t, 100)
  let runs = 0
  const least = db.live(() => ++runs && (prefs(db).get('b') ?? 0))
  const live = db.live(() => db.store(Task).filter(({ size }) => size >= least.getSnapshot()).length)
  const seen = follow(t, live)
  addEntry(db)
  await turn()
  t.deepEqual([seen, runs], [[85], 2])
})

test('a result that reads another database or another open is current, with or without a listener', async (t) => {
  const [db, other] = [await board(t, 0), await board(t, 0)]
  const again = await open(db.path, model)
  t.teardown(() => again.close())
  const own = again.store(Team).query().live()
  const live = db.live(() => [own.getSnapshot().length, teams(other).count()])
  t.deepEqual(live.getSnapshot(), [0, 0])
  addTeam(other)
  t.deepEqual(live.getSnapshot(), [0, 1])
  const seen = follow(t, live)
  teams(other).remove(1)
  t.deepEqual(live.getSnapshot(), [0, 0])
  addTeam(db)
  await turn()
  await other.close()
  t.deepEqual([seen, live.getSnapshot()], [[[1, 0]], [1, 0]])
})

test("a watched query's filter may write, and may depend on what is not in the database", async (t) => {
  const db = await board(t, 3)
  const [tasks, seen] = [db.store(Task), []]
  let least = 0
  const counts = ({ id }) => {
    prefs(db).insert('tests', (prefs(db).get('tests') ?? 0) + 1)
    return id >= least
  }
  t.teardown(
    tasks
      .query()
      .filter(counts)
      .limit(1)
      .watch(([first]) => seen.push(first.id)),
  )
  least = 1
  tasks.save(task(9))
  for (let turns = 0; turns < 3; turns++) await turn()
  t.deepEqual([seen, prefs(db).get('tests')], [[0, 1], 3])
})

async function served(t) {
  const db = await board(t, 3)
  const client = await clientOf(t, db, { read: [...entities, 'prefs'] }, entities)
  const rest = async () => {
    for (let waits = 0; waits < 8; waits++) await settle(client)
  }
  return { db, client, rest }
}

test("a client's result follows the names of trees", async (t) => {
  const { db, client, rest } = await served(t)
  const seen = follow(
    t,
    client.live((from) => from.treeNames()),
  )
  for (const write of [() => {}, () => prefs(db), () => db.dropTree('prefs')]) {
    write()
    await rest()
  }
  t.deepEqual(seen, [[], ['prefs'], []])
})

test("a client's result follows the live results that it reads, whether or not they have a listener", async (t) => {
  const { db, client, rest } = await served(t)
  let runs = 0
  const list = client.store(Team).query().live()
  const count = client.live((from) => ++runs && from.store(Team).count())
  const live = client.live(async (from) => [
    list.getSnapshot()?.length,
    await from.store(Task).count(),
    count.getSnapshot(),
  ])
  const [stopOther, stop] = [list, live].map((one) => one.subscribe(() => {}))
  await rest()
  t.deepEqual(live.getSnapshot(), [0, 3, 0])
  stopOther()
  addTeam(db)
  await rest()
  t.deepEqual(live.getSnapshot(), [1, 3, 1])
  stop()
  runs = 0
  teams(db).remove(1)
  await rest()
  t.deepEqual([runs, list.getSnapshot().length], [0, 1])
})

test("a client's results that read each other, or make one of their own, come to rest", async (t) => {
  const { db, client, rest } = await served(t)
  let runs = 0
  const lives = [1, 0].map((other) =>
    client.live(async (from) => {
      if (++runs > 100) return undefined
      lives[other].getSnapshot()
      from.store(Team).query().live().getSnapshot()
      return new URL(`count:${await from.store(Team).count()}`)
    }),
  )
  follow(t, lives[0])
  await rest()
  addTeam(db)
  await rest()
  t.deepEqual([runs < 20, ...lives.map((live) => live.getSnapshot().pathname)], [true, '1', '1'])
})
