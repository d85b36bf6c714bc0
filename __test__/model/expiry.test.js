import { join } from 'node:path'
import test from 'ava'
import { children, Entity, open, openSync, reference, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { runCommand } from '../support/child.js'
import { fails, folder, openFor } from '../support/database.js'
import { isSound } from './support.js'

const [PAST, FUTURE] = [new Date(1000), new Date(8e15)]
const expire = { at: 'until' }

class Cart extends Entity('cart', { id: s.u32, until: s.option(s.date), after: s.option(s.u32) }, { expire }) {}
class Pick extends Entity('pick', { id: s.tuple(s.u32, s.u32) }) {}
class Payment extends Entity('payment', { id: s.u32, cartId: s.u32 }) {}
const model = {
  entities: [Cart, Pick, Payment],
  relations: [
    children(Cart, Pick, { onDelete: 'cascade' }),
    reference(Payment, 'cartId', Cart),
    reference(Cart, 'after', Cart),
  ],
}
const idsOf = (db) =>
  db
    .store(Cart)
    .all()
    .map((cart) => cart.id)

test('sweep removes what has expired, with its cascades, and leaves what is blocked', async (t) => {
  const db = await openFor(t, model)
  db.store(Cart).saveMany([
    { id: 1, until: PAST },
    { id: 2, until: FUTURE },
    { id: 3 },
    { id: 4, until: PAST, after: 5 },
    { id: 5, until: PAST },
    { id: 6, until: PAST, after: 7 },
    { id: 7, until: PAST, after: 6 },
  ])
  db.saveChild(Cart.ref(1), Pick, {})
  db.store(Payment).save({ id: 1, cartId: 4 })
  t.is(db.store(Cart).get(1).id, 1)
  t.is(db.store(Cart).sweep(), 3)
  t.deepEqual([idsOf(db), db.store(Pick).count()], [[2, 3, 4, 5], 0])
  db.store(Payment).remove(1)
  t.deepEqual([db.store(Cart).sweep(), idsOf(db)], [2, [2, 3]])
  fails(t, 'INVALID_SCHEMA', () => db.store(Pick).sweep())
  await isSound(t, db)
})

test('thousands that are blocked do not hide the rest', async (t) => {
  const db = await openFor(t, model)
  const ids = Array.from({ length: 9000 }, (_, id) => id)
  db.store(Cart).saveMany(ids.map((id) => ({ id, until: new Date(id), after: id > 4500 ? id - 1 : null })))
  db.store(Payment).saveMany(ids.slice(0, 4500).map((id) => ({ id, cartId: id })))
  t.is(db.store(Cart).sweep(), 4500)
  t.deepEqual(idsOf(db), ids.slice(0, 4500))
})

test('a sweep of thousands leaves and counts what one removal would', async (t) => {
  const Job = Entity(
    'job',
    {
      queue: s.string,
      id: s.u32,
      until: s.date,
      waits: s.option(s.tuple(s.string, s.u32)),
      under: s.option(s.tuple(s.string, s.u32)),
    },
    { key: ['queue', 'id'], expire },
  )
  const relations = [reference(Job, 'waits', Job), reference(Job, 'under', Job, { onDelete: 'cascade' })]
  const db = await openFor(t, { entities: [Job], relations })
  const [jobs, { below }, count] = [db.store(Job), seeded(1), 6000]
  const other = (odds) => (below(odds) === 0 ? ['a', below(count)] : null)
  const rows = Array.from({ length: count }, (_, id) => ({
    queue: 'a',
    id,
    until: below(20) === 0 ? FUTURE : new Date(below(9)),
    // The first and the last wait for each other, in pairs.
    waits: Math.min(id, count - 1 - id) < 500 ? ['a', count - 1 - id] : other(4),
    under: other(4),
  }))
  jobs.saveMany(rows)
  const isExpired = ({ until }) => until < FUTURE
  // Spare the entities that lead to a blocker, until none is left.
  const reaches = (named) => {
    const gone = new Set(named)
    for (const id of gone) for (const row of cascades.get(id) ?? []) gone.add(row.id)
    return gone
  }
  const cascades = new Map()
  for (const row of rows) if (row.under) cascades.set(row.under[1], [...(cascades.get(row.under[1]) ?? []), row])
  let named = rows.filter(isExpired).map(({ id }) => id)
  for (let size = -1; size !== named.length; ) {
    const gone = reaches(named)
    const needed = new Set(rows.filter(({ id, waits }) => waits && !gone.has(id)).map(({ waits }) => waits[1]))
    size = named.length
    named = named.filter((id) => ![...reaches([id])].some((reached) => needed.has(reached)))
  }
  const gone = reaches(named)
  t.true(named.length > 4000 && named.length < rows.filter(isExpired).length)
  t.is(jobs.sweep(), named.length)
  t.deepEqual(
    jobs.all().map(({ id }) => id),
    rows.map(({ id }) => id).filter((id) => !gone.has(id)),
  )
})

test('open sweeps, also when the expiry is new', async (t) => {
  for (const opener of [open, openSync]) {
    const [path, Lasting] = [folder(t), Entity('cart', { id: s.u32, until: s.option(s.date), after: s.option(s.u32) })]
    const before = await open(path, { entities: [Lasting] })
    before.store(Lasting).saveMany([
      { id: 1, until: PAST },
      { id: 2, until: FUTURE },
    ])
    await before.close()
    const db = await opener(path, model)
    t.deepEqual(idsOf(db), [2])
    await isSound(t, db)
    await db.close()
  }
})

test('a timer removes an entity when it is due, and watchers are told', async (t) => {
  const db = await openFor(t, model)
  const alive = setInterval(() => {}, 1000)
  t.teardown(() => clearInterval(alive))
  db.store(Cart).save({ id: 1, until: FUTURE })
  await new Promise(setImmediate)
  db.store(Cart).save({ id: 2, until: new Date(Date.now() + 50) })
  for await (const event of db.store(Cart).watch()) {
    t.like(event, { type: 'remove', key: 2 })
    break
  }
  t.deepEqual(idsOf(db), [1])
})

test('the timer does not keep the process alive', async (t) => {
  const source = `import { Entity, open, t } from ${JSON.stringify(import.meta.resolve('pulka'))}
    const Hold = Entity('hold', { id: t.u8, until: t.date }, { expire: { at: 'until' } })
    const db = await open(${JSON.stringify(join(folder(t), 'db'))}, { entities: [Hold] })
    db.store(Hold).save({ id: 1, until: new Date(8e15) })
    await new Promise((resolve) => setTimeout(resolve, 50))`
  t.like(await runCommand(process.execPath, ['--input-type=module', '-e', source]), { code: 0, stderr: '' })
})

test('only a date says when an entity expires', (t) => {
  for (const bad of [{ at: 'id' }, { at: 'none' }, {}, 'until', { at: 'until', after: 5 }]) {
    fails(t, 'INVALID_SCHEMA', () => Entity('bad', { id: s.u32, until: s.date }, { expire: bad }))
  }
})
