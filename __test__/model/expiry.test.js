import { join } from 'node:path'
import test from 'ava'
import { children, Entity, open, openSync, reference, t as s } from 'pulka'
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
