// `first()` for one value of an index is answered with no plan. It gives what the planned query does.
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { folder } from '../support/database.js'

const Member = Entity(
  'member',
  {
    id: s.i16,
    email: s.string,
    city: s.option(s.string.collate('natural')),
    score: s.f64,
    tags: s.vec(s.u8),
  },
  {
    indexes: {
      byEmail: { on: 'email', unique: true },
      byCity: 'city',
      byScoreAndEmail: ['score', 'email'],
      byTag: { each: 'tags' },
    },
  },
)
const CITIES = [null, 'Oslo', 'OSLO', 'Os', 'Évora', 'evora', '']
const member = (id) => ({
  id,
  email: `m${id}`,
  city: CITIES[Math.abs(id) % CITIES.length],
  score: [0, -0, 1.5, NaN][id & 3],
  tags: [id & 7, 9],
})

const WHERES = [
  // These are enough to meet the first and the last row of many blocks, and values that start with one another.
  ...Array.from({ length: 420 }, (_, at) => `m${at - 10}`).flatMap((email) => [['byEmail', email], [{ email }]]),
  ...['', 'm', 'z'].map((email) => ['byEmail', email]),
  ...[...CITIES, 'oslo', 'O', 'Bern'].flatMap((city) => [['byCity', city], [{ city }]]),
  ...[0, -0, 1.5, NaN, 2].flatMap((score) => [
    ['byScoreAndEmail', score],
    ['byScoreAndEmail', [score, 'm2']],
    [{ score }],
  ]),
  ...[0, 9, 10].map((tag) => ['byTag', tag]),
  [{ tags: [1, 9] }],
]

function check(t, members) {
  const queries = WHERES.map((where) => members.query().where(...where))
  const found = queries.map((query) => query.first())
  t.deepEqual(
    found,
    queries.map((query) => query.toArray()[0]),
  )
  t.true(found.filter(Boolean).length > 500)
}

for (const layout of ['plain', 'packed']) {
  test(`a lookup sees stored, pending, drafted and earlier rows, in the ${layout} layout`, async (t) => {
    const [path, options] = [folder(t), { entities: [Member], layout }]
    const first = await open(path, options)
    first.store(Member).saveMany(Array.from({ length: 400 }, (_, at) => member(at - 5)))
    await first.close()
    const db = await open(path, options)
    t.teardown(() => db.close())
    const members = db.store(Member)
    check(t, members)
    const snapshot = db.snapshot()
    members.query().range({ lt: 9 }).remove()
    members.save(member(-9))
    check(t, members)
    check(t, snapshot.store(Member))
    t.is(snapshot.store(Member).query().where('byEmail', 'm1').first().id, 1)
    db.transaction(() => {
      members.update(20, { email: 'z', city: 'Bern' })
      check(t, members)
    })
  })
}

test('a live lookup hears of an entity that comes, changes and goes', async (t) => {
  const db = await open(folder(t), { entities: [Member] })
  t.teardown(() => db.close())
  const members = db.store(Member)
  members.saveMany([member(1), member(3)])
  await db.verify()
  const live = db.live(() => members.query().where('byEmail', 'm2').first()?.score)
  t.teardown(live.subscribe(() => {}))
  const writes = [() => members.save(member(2)), () => members.update(2, { score: 7 }), () => members.remove(2)]
  t.deepEqual(
    [live.getSnapshot(), ...writes.map((write) => write() && live.getSnapshot())],
    [undefined, 1.5, 7, undefined],
  )
})
