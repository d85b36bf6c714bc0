// Each kind of query that could read the whole store gives the right result from a few rows.
import test from 'ava'
import { children, Entity, open, reference, t as s } from 'pulka'
import { folder, openFor } from '../support/database.js'

class Team extends Entity('team', { id: s.u32, league: s.u32 }) {}
class Game extends Entity(
  'game',
  { id: s.u32, team: s.u32, day: s.u32, state: s.u8, prize: s.option(s.u32), code: s.string.collate('natural') },
  { indexes: { byDay: 'day', byState: 'state', byPrize: 'prize', byCode: 'code', byTeamDay: ['team', 'day'] } },
) {}
class Note extends Entity(
  'note',
  { team: s.u32, name: s.string, day: s.u32 },
  { key: ['team', 'name'], indexes: { byTeamDay: ['team', 'day'] } },
) {}

const [SIZE, TEAMS] = [6000, 6]
const shuffled = (id) => (id * 2711) % SIZE
const games = Array.from({ length: SIZE }, (_, id) => ({
  id,
  team: id % TEAMS,
  day: shuffled(id),
  state: id % 4,
  prize: id % 1000 === 7 ? id : null,
  code: `${id % 2 ? 'Cup' : 'Кубок'}-${id}`,
}))
const notes = games.map(({ id, team, day }) => ({ team, name: `n${String(id).padStart(4, '0')}`, day }))
const days = (rows) => Array.from(rows, (row) => row.day)
const latest = (rows, count) =>
  days(rows)
    .sort((a, b) => b - a)
    .slice(0, count)
const eachTeam = (make) => Array.from({ length: TEAMS }, (_, team) => make((row) => row.team === team))

let db
let examined = 0

const cleanups = []

test.before(async () => {
  db = await open(folder({ teardown: (cleanup) => cleanups.push(cleanup) }), {
    entities: [Team, Game, Note],
    relations: [reference(Game, 'team', Team), children(Team, Note)],
    slowQueryMs: 0,
    onSlowQuery: ({ explanation }) => (examined += explanation.examined),
  })
  db.store(Team).saveMany(Array.from({ length: TEAMS }, (_, id) => ({ id, league: id % 3 })))
  db.store(Game).saveMany(games)
  db.store(Note).saveMany(notes)
})
test.after.always(async () => {
  await db.close()
  for (const cleanup of cleanups) await cleanup()
})

const [teams, ofGames, ofNotes] = [Team, Game, Note].map((Class) => () => db.store(Class).query())
const newest = (query, count = 5) => query.orderBy({ day: 'desc' }).limit(count)
const members = (make) =>
  teams()
    .include((team) => ({ own: make(team) }))
    .toArray()
    .map(({ own }) => own)

const CASES = {
  'the least value of an index': [() => ofGames().min('prize'), 7],
  'the greatest value within a compound index': [
    () => ofGames().where({ team: 2 }).max('day'),
    latest(
      games.filter((row) => row.team === 2),
      1,
    )[0],
  ],
  'the greatest key under a parent': [() => ofNotes().childOf(Team.ref(1)).max('name'), 'n5995'],
  'the distinct values of an index': [() => ofGames().distinct('state'), [0, 1, 2, 3]],
  'the distinct values of the start of a key': [() => ofNotes().distinct('team'), [0, 1, 2, 3, 4, 5]],
  'not: null': [
    () =>
      ofGames()
        .where({ prize: { not: null } })
        .count(),
    6,
  ],
  'NOT of null': [
    () =>
      ofGames()
        .where({ NOT: { prize: null } })
        .count(),
    6,
  ],
  'a natural prefix that ends in digits': [
    () =>
      ofGames()
        .where({ code: { prefix: 'cup-123' } })
        .count(),
    6,
  ],
  'a natural prefix in another script': [
    () =>
      ofGames()
        .where({ code: { prefix: 'кубок-12' } })
        .count(),
    56,
  ],
  'the second field of a compound index': [() => days(ofNotes().where({ day: 77 })), [77]],
  'childOf as the start of an index': [
    () => days(newest(ofNotes().childOf(Team.ref(3)))),
    latest(
      notes.filter((row) => row.team === 3),
      5,
    ),
  ],
  'childOf as the start of a named index': [
    () => days(ofNotes().childOf(Team.ref(3)).orderBy('byTeamDay').reverse().limit(5)),
    latest(
      notes.filter((row) => row.team === 3),
      5,
    ),
  ],
  'children as the start of an index': [
    () => members((team) => newest(team.children(Note), 2)).map(days),
    eachTeam((isOwn) => latest(notes.filter(isOwn), 2)),
  ],
  'referrers as the start of an index': [
    () => members((team) => team.referrers(Game, 'team').max('day')),
    eachTeam((isOwn) => latest(games.filter(isOwn), 1)[0]),
  ],
  'whereHasNo by a compound index': [
    () =>
      teams()
        .whereHasNo((team) => team.children(Note).where({ day: { lt: 2 } }))
        .count(),
    eachTeam((isOwn) => notes.some((row) => isOwn(row) && row.day < 2)).filter((has) => !has).length,
  ],
  'whereHas on a parent, with an order': [
    () => days(newest(ofNotes().whereHas((note) => note.parent(Team).where({ league: 1 })))),
    latest(
      notes.filter((row) => row.team % 3 === 1),
      5,
    ),
  ],
  'whereHas on the last parent': [
    () =>
      ofNotes()
        .whereHas((note) => note.parent(Team).where({ id: 5 }))
        .first().name,
    'n0005',
  ],
  'in, with an order and a limit': [
    () => days(newest(ofNotes().where({ team: { in: [0, 4, 5] } }))),
    latest(
      notes.filter((row) => [0, 4, 5].includes(row.team)),
      5,
    ),
  ],
  'OR, with an order and a limit': [
    () => days(newest(ofNotes().where({ OR: [{ team: 1 }, { team: 2, day: { lt: 5990 } }] }))),
    latest(
      notes.filter(({ team, day }) => team === 1 || (team === 2 && day < 5990)),
      5,
    ),
  ],
  'after among ties': [() => ofGames().orderBy({ state: 'desc' }).after({ id: 5000, state: 0 }).first().id, 5004],
}

for (const [name, [run, expected]] of Object.entries(CASES)) {
  test.serial(`${name} reads few rows`, (t) => {
    examined = 0
    t.deepEqual(run(), expected)
    t.true(examined > 0 && examined < 200, `It examined ${examined}`)
  })
}

test.serial('offsets and counts step over stored rows, pending writes and removals alike', async (t) => {
  const store = db.store(Game)
  await db.compact()
  const check = () => {
    const all = store.all()
    const byState = all.toSorted((a, b) => b.state - a.state || a.id - b.id)
    const orders = [
      [store.query(), all],
      [store.query().orderBy({ day: 'asc' }), all.toSorted((a, b) => a.day - b.day || a.id - b.id)],
      [store.query().orderBy({ state: 'desc' }), byState],
      [
        store
          .query()
          .where({ state: { in: [0, 3] } })
          .orderBy({ state: 'desc' }),
        byState.filter(({ state }) => state % 3 === 0),
      ],
    ]
    for (const [query, rows] of orders) {
      t.is(query.count(), rows.length)
      for (const offset of [1, 63, 64, 1499, 1500, 1501, 2999, rows.length - 1, rows.length, SIZE + 1]) {
        t.deepEqual(query.offset(offset).limit(3).toArray(), rows.slice(offset, offset + 3))
        t.deepEqual(query.reverse().offset(offset).limit(3).toArray(), rows.toReversed().slice(offset, offset + 3))
      }
    }
    const counts = store.query().groupBy(['state'], { n: 'count' })
    t.deepEqual(
      counts,
      [0, 1, 2, 3].map((state) => ({ state, n: all.filter((row) => row.state === state).length })),
    )
  }
  check()
  const abandoned = () => {
    store
      .query()
      .where({ day: { gte: 100, lt: 900 } })
      .remove()
    store.saveMany(games.filter(({ id }) => id % 97 === 0).map((row) => ({ ...row, state: 3, day: 500 })))
    check()
    throw new Error('abandoned')
  }
  t.throws(() => db.transaction(abandoned), { message: 'abandoned' })
})

const SAMPLES = [
  [s.i8, [-128, -1, 0, 127]],
  [s.u16, [0, 258, 65535]],
  [s.i128, [-(2n ** 127n), -1n, 2n ** 100n]],
  [s.int, [-(2 ** 53) + 1, 0, 7]],
  [s.f32, [-Infinity, -1.5, -0, 0.25, NaN]],
  [s.f64, [-1e300, -0, 5e-324, Infinity, NaN]],
  [s.bool, [false, true]],
  [s.char, ['\0', 'é', '😀']],
  [s.string, ['', '\0', '\0\0a', 'a\0', '雪']],
  [s.string.collate('caseless'), ['a', 'B', 'ç']],
  [s.bytes, [Uint8Array.of(), Uint8Array.of(0, 1, 0), Uint8Array.of(255)]],
  [s.date, [new Date(-1), new Date(8.64e15)]],
  [s.uuid, ['00000000-0000-4000-8000-000000000001', 'ffffffff-0000-4000-8000-000000000000']],
  [s.enum(['z', 'a']), ['z', 'a']],
  [s.option(s.tuple(s.string, s.option(s.i32))), [null, ['', null], ['', -5], ['a\0', 1]]],
]

test('a field that is read from an index or a key is exactly what was saved', async (t) => {
  const before = { list: s.vec(s.string), place: s.struct({ name: s.string, at: s.option(s.u8) }), letter: s.char }
  const classes = SAMPLES.map(([value], at) => {
    const fields = { ...before, value, no: s.i32, name: s.string }
    return class extends Entity(`row${at}`, fields, { key: ['no', 'name'], indexes: { byValue: 'value' } }) {}
  })
  const own = await openFor(t, { entities: classes })
  SAMPLES.forEach(([, values], at) => {
    const rows = values.map((value, no) => ({ value, no: 1 - no, name: `\0${no}` }))
    own
      .store(classes[at])
      .saveMany(rows.map((row) => ({ ...row, list: ['a'], place: { name: 'b', at: 1 }, letter: '雪' })))
    t.deepEqual(own.store(classes[at]).query().orderBy({ value: 'asc' }).select('value', 'no', 'name').toArray(), rows)
  })
})

test('a row that has moved past `after` in a later field of the order comes after it', async (t) => {
  const store = (await openFor(t, { entities: [Note] })).store(Note)
  store.saveMany(['a', 'b'].map((name) => ({ team: 1, name, day: 5 })))
  const ordered = store.query().where({ team: 1 }).orderBy({ name: 'asc', day: 'asc' })
  const namesAfter = (day) => Array.from(ordered.after({ team: 1, name: 'a', day }), (note) => note.name)
  t.deepEqual([4, 5, 6].map(namesAfter), [['a', 'b'], ['b'], ['b']])
})
