import test from 'ava'
import { children, Entity, open, t as s, sibling } from 'pulka'
import { fails, failsAsync, folder, openFor } from '../support/database.js'

class User extends Entity('user', { id: s.string }) {}
class Card extends Entity('card', { id: s.string }) {}

const entities = [User, Card]
const relations = [sibling(User, Card, { required: true })]

test('a required sibling is saved only with the first, which may be alone', async (t) => {
  const db = await openFor(t, { entities, relations })
  const [users, cards] = entities.map((entity) => db.store(entity))
  users.saveMany([{ id: 'ann' }, { id: 'bo' }])
  fails(t, 'NOT_FOUND', () => cards.saveMany([{ id: 'ann' }, { id: 'anna' }]))
  t.is(cards.count(), 0)
  cards.save({ id: 'ann' })
  fails(t, 'INTEGRITY', () => users.remove('ann'))
  users.rekey('ann', 'anna')
  t.true(cards.has('anna'))
  t.true(cards.remove('anna'))
  t.is(users.count(), 2)
})

test('siblings become required only once none is alone, and the database then keeps the rule', async (t) => {
  const path = folder(t)
  const optional = await open(path, { entities, relations: [sibling(User, Card)] })
  optional.store(Card).save({ id: 'ann' })
  await failsAsync(t, 'INTEGRITY', open(path, { entities, relations }))
  optional.store(User).save({ id: 'ann' })
  await optional.close()
  await (await open(path, { entities, relations })).close()
  const db = await open(path, { entities: [Card] })
  fails(t, 'NOT_FOUND', () => db.store(Card).save({ id: 'bo' }))
  await db.close()
})

test('required is a boolean, for siblings alone, and cannot go with breakLink', (t) => {
  class Note extends Entity('note', { id: s.tuple(s.string, s.u32) }) {}
  fails(t, 'INVALID_SCHEMA', () => sibling(User, Card, { required: 'yes' }))
  fails(t, 'INVALID_SCHEMA', () => sibling(User, Card, { required: true, onDelete: 'breakLink' }))
  fails(t, 'INVALID_SCHEMA', () => children(User, Note, { required: true }))
})
