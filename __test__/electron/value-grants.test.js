// A value of a query can reach another store in many ways, and needs a grant for each.
import test from 'ava'
import { children, Entity, reference, t as s, sibling } from 'pulka'
import { clientOf } from '../model/support.js'
import { failsAsync, openFor } from '../support/database.js'

class Desk extends Entity('desk', { id: s.u8, clerk: s.u8, above: s.option(s.u8) }) {}
class Clerk extends Entity('clerk', { id: s.u8, salary: s.u8 }) {}
class Memo extends Entity('memo', { id: s.tuple(s.u8, s.u32), text: s.string }) {}
class Salary extends Entity(
  'salary',
  { id: s.u8, cents: s.u32, since: s.date, desk: s.option(s.u8), next: s.option(s.u8), note: s.string },
  { indexes: { words: { search: 'note' } } },
) {}
class Bonus extends Entity('bonus', { id: s.tuple(s.u8, s.u32), cents: s.u32 }) {}

const entities = [Desk, Clerk, Memo, Salary, Bonus]
const relations = [
  reference(Desk, 'clerk', Clerk),
  reference(Desk, 'above', Desk),
  reference(Clerk, 'salary', Salary),
  reference(Salary, 'desk', Desk),
  reference(Salary, 'next', Salary),
  children(Salary, Memo),
  children(Desk, Bonus),
  sibling(Desk, Salary),
]

/** One client that is granted every store, and one that lacks `Salary` and `Bonus`. */
async function clients(t) {
  const db = await openFor(t, { entities, relations })
  db.store(Salary).save({ id: 1, cents: 777, since: new Date(0), note: 'a raise' })
  db.store(Clerk).save({ id: 1, salary: 1 })
  db.store(Desk).save({ id: 1, clerk: 1 })
  db.saveChild(Salary.ref(1), Memo, { text: '' })
  return Promise.all([entities, [Desk, Clerk, Memo]].map((write) => clientOf(t, db, { write }, entities)))
}

const salaryOf = (desk) => desk.reference('clerk', Clerk).reference('salary', Salary)

const VALUES = {
  "a relative's relative's field": (desk) => salaryOf(desk).field('cents'),
  "a sibling's field": (desk) => desk.sibling(Salary).field('cents'),
  'a way through the store to a granted one': (desk) => salaryOf(desk).children(Memo).count(),
  'a sum of children': (desk) => desk.children(Bonus).sum('cents'),
  'a count of referrers': (desk) => desk.referrers(Salary, 'desk').count(),
  'the first linked entity': (desk) => desk.related(Salary).first().field('cents'),
  'the second operand': (desk) => desk.field('id').plus(desk.value(2).times(salaryOf(desk).field('cents'))),
  'a fallback': (desk) => desk.field('above').orElse(salaryOf(desk).field('id')).abs().round(1),
  'the start of a month': (desk) => salaryOf(desk).field('since').startOf('month'),
  "a relative's own value": (desk) =>
    desk
      .referrers(Desk, 'above')
      .include((inner) => ({ pay: salaryOf(inner).field('cents') }))
      .max('pay'),
  "a relative's condition": (desk) => desk.referrers(Desk, 'above').whereHas(salaryOf).count(),
}

const firstResult = (live) =>
  new Promise((resolve) => {
    const stop = live.subscribe(() => resolve(stop))
  }).then((stop) => {
    stop()
    return live.getSnapshot()
  })

/** Each way to run a query on desks that has the value `pay`. */
const USES = [
  (client, add) => add(client.store(Desk)).toArray(),
  (client, add) => add(client.store(Desk)).where({ pay: null }).count(),
  (client, add) => add(client.store(Desk)).orderBy({ pay: 'desc' }).async().first(),
  (client, add) => add(client.store(Desk)).groupBy(['pay'], { desks: 'count' }),
  (client, add) => add(client.store(Desk)).explain(),
  (client, add) => firstResult(add(client.store(Desk)).live()),
  (client, add) => firstResult(client.live((client) => add(client.store(Desk)).distinct('pay'))),
  (client, add) => add(client.store(Desk)).where({ pay: null }).update({ clerk: 1 }),
  (client, add) => client.record((batch) => add(batch.store(Desk)).orderBy({ pay: 'asc' }).limit(0).remove()),
]

for (const [name, value] of Object.entries(VALUES)) {
  test(`${name} needs a grant for every store that it reaches`, async (t) => {
    const [trusted, limited] = await clients(t)
    const add = (desks) => desks.query().include((desk) => ({ pay: value(desk) }))
    for (const use of USES) {
      await t.notThrowsAsync(use(trusted, add), String(use))
      await failsAsync(t, 'FORBIDDEN', use(limited, add))
    }
  })
}

test('a hierarchy and a snippet need a grant for their store', async (t) => {
  const [trusted, limited] = await clients(t)
  const calls = ['descendantsOf', 'ancestorsOf'].flatMap((step) => {
    const narrow = (salaries) => salaries[step](Salary.ref(1), 'next')
    return [
      (client) => narrow(client.store(Salary).query()).count(),
      (client) => firstResult(narrow(client.store(Salary).query()).live()),
      (client) => client.batch((batch) => narrow(batch.store(Salary).query()).remove()),
      (client) =>
        client
          .store(Desk)
          .query()
          .whereHas((desk) => narrow(desk.sibling(Salary)))
          .count(),
    ]
  })
  calls.push((client) => client.store(Salary).snippet('words', 'raise', 'a raise'))
  for (const call of calls) {
    await t.notThrowsAsync(call(trusted), String(call))
    await failsAsync(t, 'FORBIDDEN', call(limited))
  }
  await failsAsync(t, 'FORBIDDEN', limited.store(Desk).query().descendantsOf(Salary.ref(1), 'above').count())
})

test("a batch's hierarchy starts from an entity of that batch", async (t) => {
  const [, limited] = await clients(t)
  const changed = await limited.batch((batch) => {
    const desks = batch.store(Desk)
    const top = desks.saveNext({ clerk: 1 })
    desks.update(1, { above: batch.keyOf(desks.saveNext({ clerk: 1, above: batch.keyOf(top) })) })
    return desks
      .query()
      .descendantsOf(top, 'above')
      .update({ above: batch.keyOf(top) })
  })
  t.deepEqual([changed, (await limited.store(Desk).all()).map(({ above }) => above)], [2, [2, null, 2]])
})
