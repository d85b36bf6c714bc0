// Defaults in the key of an upsert, and whose defaults a client's writes take.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { attached, shared } from '../sharing/support.js'
import { failsAsync } from '../support/database.js'
import { clientOf, plain } from './support.js'

const rest = { theme: s.string, licence: s.option(s.string) }

/** For each class: the part of its key that an upsert gives, and the whole key. */
const DEFAULT_KEYS = [
  [Entity('constant', { id: s.string.default('main'), ...rest }), {}, 'main'],
  [Entity('computed', { id: s.u64.default(() => 7), ...rest }), { id: undefined }, 7n],
  [Entity('part', { user: s.u32, pane: s.u8.default(0), ...rest }, { key: ['user', 'pane'] }), { user: 4 }, [4, 0]],
  [Entity('inner', { id: s.tuple(s.u32, s.u8.default(2)), ...rest }), { id: [4, undefined] }, [4, 2]],
]

for (const layout of ['plain', 'packed']) {
  test(`an upsert that leaves its key to a default keeps the other fields: ${layout}`, async (t) => {
    const entities = DEFAULT_KEYS.map(([entity]) => entity)
    const db = await shared(t, { entities, layout })
    const places = [db, await clientOf(t, db, { write: entities }, entities), await attached(t, db.path, { entities })]
    for (const place of places) {
      for (const [entity, given, key] of DEFAULT_KEYS) {
        const store = place.store(entity)
        await store.upsert({ ...given, theme: 'light', licence: 'A' })
        t.like(await store.upsert({ ...given, theme: 'dark' }), { theme: 'dark', licence: 'A' })
        await store.upsertMany([
          { ...given, licence: 'B' },
          { ...given, theme: undefined },
        ])
        t.like(await store.get(key), { theme: 'dark', licence: 'B' })
        t.is(await store.query().remove(), 1)
      }
    }
  })
}

test('an upsert takes one new key from a function for each row', async (t) => {
  let last = 0
  const Ticket = Entity('ticket', { id: s.u32.default(() => ++last), text: s.string })
  const db = await shared(t, { entities: [Ticket] })
  for (const place of [db, await attached(t, db.path, { entities: [Ticket] })]) {
    await place.store(Ticket).upsert({ text: 'a' })
    await place.store(Ticket).upsertMany([{ text: 'b' }, { text: 'c' }])
    await place.store(Ticket).saveMany([{ text: 'd' }])
  }
  t.deepEqual(
    db
      .store(Ticket)
      .all()
      .map(({ id, text }) => id + text),
    ['1a', '2b', '3c', '4d', '5a', '6b', '7c', '8d'],
  )
})

/** `text` is the schema of every string in it. */
function jobClass(text) {
  const step = s.struct({ by: text, next: s.option(s.lazy(() => step)) })
  return Entity('job', {
    id: s.u32,
    by: text,
    steps: s.vec(step),
    named: s.map(s.u8, s.tuple(step)),
    state: s.enum({ idle: s.unit, at: step }),
  })
}

test("a client's writes take the owner's defaults, at any depth", async (t) => {
  const Job = jobClass(s.option(s.string).default('owner'))
  const db = await shared(t, { entities: [Job] })
  const given = {
    id: 0,
    steps: [{ next: {} }],
    named: new Map([[1, [{ by: null }]]]),
    state: { type: 'at', value: {} },
  }
  const filled = { by: 'owner', next: null }
  const expected = {
    ...given,
    by: 'owner',
    steps: [{ by: 'owner', next: filled }],
    named: new Map([[1, [{ by: null, next: null }]]]),
    state: { type: 'at', value: filled },
  }
  for (const Own of [jobClass(s.option(s.string)), jobClass(s.option(s.string).default('client'))]) {
    const clients = [await attached(t, db.path, { entities: [Own] }), await clientOf(t, db, { write: [Job] }, [Own])]
    for (const client of clients) {
      for (const write of ['save', 'insert', 'upsert', 'saveMany', 'upsertMany']) {
        const argument = write.endsWith('Many') ? [given] : given
        for (const send of [(use) => use(client), (use) => client.batch(use)]) {
          await send((place) => place.store(Own)[write](argument))
          t.deepEqual(plain(db.store(Job).all()), [expected], write)
          db.store(Job).remove(0)
        }
      }
    }
  }
})

test('a client may leave out what only the owner has a default for, and nothing else', async (t) => {
  const classOf = (size) => Entity('box', { id: s.u32, size, label: s.string })
  const [Box, Own] = [classOf(s.u8.default(3)), classOf(s.u8)]
  const db = await shared(t, { entities: [Box] })
  const boxes = (await attached(t, db.path, { entities: [Own] })).store(Own)
  t.is((await boxes.save({ id: 1, label: '' })).size, 3)
  t.is((await failsAsync(t, 'INVALID_VALUE', boxes.save({ id: 1 }))).path, 'label')
  t.is((await failsAsync(t, 'INVALID_VALUE', boxes.save({ id: 1, label: '', sise: 1 }))).path, 'sise')
})
