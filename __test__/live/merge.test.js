// `undo({ merge: true })` and `redo({ merge: true })`.
import test from 'ava'
import { Entity, open, reference, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { clientOf, isSound } from '../model/support.js'
import { fails, failsAsync, folder, openFor } from '../support/database.js'
import { FORMS } from '../support/forms.js'

class Board extends Entity('board', { id: s.u8 }) {}
class Card extends Entity(
  'card',
  { id: s.u8, title: s.string, slot: s.option(s.u8), tags: s.vec(s.string), board: s.option(s.u8), done: s.unit },
  { indexes: { bySlot: { on: 'slot', unique: true }, byTag: { each: 'tags' }, words: { search: 'title' } } },
) {}
let clock = 0
class Page extends Entity('page', { id: s.u8, from: s.u8, to: s.u8, edited: s.u32.onUpdate(() => ++clock) }) {
  constructor(fields) {
    super(fields)
    if (this.from > this.to) throw new RangeError('It ends before it begins')
  }
}

const entities = [Board, Card, Page]
const MERGE = { merge: true }
const card = (id, fields) => ({ id, title: 'new', slot: null, tags: [], board: null, done: null, ...fields })

async function opened(t, options) {
  const db = await openFor(t, { entities, relations: [reference(Card, 'board', Board)], ...options })
  db.store(Board).saveMany([{ id: 1 }, { id: 2 }])
  db.store(Card).saveMany([card(1, { slot: 1, board: 1 }), card(2)])
  db.store(Page).save({ id: 1, from: 1, to: 2 })
  return [db, db.store(Card), db.store(Page)]
}

test('a merged undo and redo keep what has since been written to other fields', async (t) => {
  const [db, cards] = await opened(t)
  const change = db.record(() => cards.update(1, { title: 'wax the runners' }))
  cards.update(1, { tags: ['soon'] })
  for (const options of [undefined, {}, { merge: false }]) fails(t, 'CONFLICT', () => change.undo(options))
  change.undo(MERGE)
  t.like(cards.get(1), { title: 'new', tags: ['soon'] })
  t.is(cards.query().search('words', 'wax').count(), 0)
  t.like(
    fails(t, 'CONFLICT', () => change.undo(MERGE)),
    { store: 'card', key: 1, field: 'title' },
  )
  cards.update(1, { slot: 9 })
  change.redo(MERGE)
  t.like(cards.query().search('words', 'wax').first(), { slot: 9, tags: ['soon'] })
  await isSound(t, db)
})

const CONFLICTS = {
  'the entity has gone': [(cards) => cards.update(2, { title: 'a' }), (cards) => cards.remove(2)],
  'an entity that it added has changed': [(cards) => cards.save(card(3)), (cards) => cards.update(3, { title: 'a' })],
  'the key that it freed is taken': [(cards) => cards.remove(2), (cards) => cards.save(card(2, { title: 'a' }))],
  'its unique value is taken': [(cards) => cards.update(1, { slot: 2 }), (cards) => cards.update(2, { slot: 1 })],
  'its target has gone': [(cards) => cards.update(1, { board: 2 }), (_, db) => db.store(Board).remove(1)],
}

for (const [name, [recorded, later]] of Object.entries(CONFLICTS)) {
  test(`a merged undo is CONFLICT and changes nothing if ${name}`, async (t) => {
    const [db, cards] = await opened(t)
    const change = db.record(() => [recorded(cards), cards.update(1, { title: 'edited' })])
    later(cards, db)
    cards.update(1, { tags: ['later'] })
    const before = cards.all()
    t.regex(fails(t, 'CONFLICT', () => change.undo(MERGE)).message, /^Cannot undo/)
    t.deepEqual(cards.all(), before)
  })
}

test('a reference that the change did not alter is checked as it is now', async (t) => {
  const [db, cards] = await opened(t)
  const change = db.record(() => cards.update(1, { title: 'edited' }))
  cards.update(1, { board: 2 })
  db.store(Board).remove(1)
  change.undo(MERGE)
  t.like(cards.get(1), { title: 'new', board: 2 })
})

test('a field with onUpdate is no conflict, and keeps a later value', async (t) => {
  const [db, , pages] = await opened(t)
  const writes = [
    () => pages.save({ id: 2, from: 1, to: 5 }),
    () => pages.update(2, { from: 2 }),
    () => pages.update(2, { to: 6 }),
  ]
  const [added, first, second] = writes.map((write) => db.record(write))
  first.undo(MERGE)
  t.like(pages.get(2), { from: 1, to: 6, edited: second.result.edited })
  second.undo(MERGE)
  t.like(pages.get(2), { from: 1, to: 5, edited: first.result.edited })
  added.undo(MERGE)
  t.false(pages.has(2))
})

test('a mix of fields that the class throws on is CONFLICT, for a client too', async (t) => {
  const [db, , pages] = await opened(t)
  const client = await clientOf(t, db, { write: entities }, entities)
  const change = await client.record((batch) => batch.store(Page).update(1, { to: 9 }))
  pages.update(1, { from: 5 })
  t.notRegex((await failsAsync(t, 'CONFLICT', change.undo(MERGE))).message, /begins/)
  t.like(pages.get(1), { from: 5, to: 9 })
})

test("an earlier release merges an undo, and keeps a later release's field", async (t) => {
  const [Earlier, path] = [Entity('memo', { id: s.u8, text: s.string, done: s.bool }), folder(t)]
  const Later = Entity('memo', { id: s.u8, color: s.option(s.string), text: s.string, done: s.bool })
  await (await open(path, { entities: [Earlier] })).close()
  const later = await open(path, { entities: [Later] })
  later.store(Later).save({ id: 1, color: 'red', text: 'old', done: false })
  const earlier = await open(path, { entities: [Earlier] })
  const change = earlier.record(() => earlier.store(Earlier).update(1, { text: 'new' }))
  later.store(Later).update(1, { color: 'blue', done: true })
  change.undo(MERGE)
  t.deepEqual({ ...later.store(Later).get(1) }, { id: 1, color: 'blue', text: 'old', done: true })
  await Promise.all([earlier.close(), later.close()])
})

test('bad options are refused, and an event is not taken for options', async (t) => {
  const [db, cards] = await opened(t)
  const client = await clientOf(t, db, { write: entities }, entities)
  for (const change of [db.record(() => cards.remove(1)), await client.record((batch) => batch.remove(Card.ref(2)))]) {
    for (const options of [{ merg: true }, { merge: 1 }])
      await failsAsync(t, 'INVALID_VALUE', async () => change.undo(options))
    await change.undo(new Event('click'))
  }
  t.is(cards.count(), 2)
})

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b)

/** The cards after going from one state to another field by field, or `undefined` for a conflict. */
function merged(now, from, to) {
  const next = new Map(now)
  for (const id of new Set([...from.keys(), ...to.keys()])) {
    const [current, old, wanted] = [now, from, to].map((cards) => cards.get(id))
    if (same(old, wanted)) continue
    if (!old || !wanted) {
      if (!same(current, old)) return undefined
      if (wanted) next.set(id, wanted)
      else next.delete(id)
      continue
    }
    const altered = Object.keys(old).filter((field) => !same(old[field], wanted[field]))
    if (!current || altered.some((field) => !same(current[field], old[field]))) return undefined
    next.set(id, { ...current, ...Object.fromEntries(altered.map((field) => [field, wanted[field]])) })
  }
  const slots = [...next.values()].map(({ slot }) => slot).filter((slot) => slot !== null)
  return new Set(slots).size === slots.length ? next : undefined
}

for (const [seed, [form, options]] of Object.entries(FORMS).entries()) {
  test(`merged undos and redos in any order do what a model does: ${form}`, async (t) => {
    const [[db, cards], { below }] = [await opened(t, options), seeded(seed)]
    const client = await clientOf(t, db, { write: entities }, entities)
    const state = () => new Map(cards.all().map((one) => [one.id, { ...one }]))
    const patches = [
      () => ({ title: 'wax '.repeat(below(4)) }),
      () => ({ tags: Array(below(3)).fill('soon') }),
      () => ({ board: below(3) || null }),
      () => ({ slot: below(6) || null }),
    ]
    const patch = () => patches[below(4)]()
    const edit = (store) => {
      for (let left = 1 + below(2); left > 0; left--) {
        if (below(8) > 0) store.update(below(4), { ...patch(), ...(below(3) ? {} : patch()) })
        else if (below(3) > 0) store.save(card(below(4)))
        else store.remove(below(4))
      }
    }
    const [history, outcomes] = [[], { merges: 0, conflicts: 0 }]
    for (let step = 0; step < 500; step++) {
      const before = state()
      if (history.length === 0 || below(2)) {
        const record = async () =>
          below(2) ? db.record(() => edit(cards)) : client.record((batch) => edit(batch.store(Card)))
        const change = await record().catch(({ code }) => void t.is(code, 'UNIQUE_VIOLATION'))
        if (change) history.push({ change, undo: [state(), before], redo: [before, state()] })
        continue
      }
      const [one, way] = [history.at(-1 - below(Math.min(history.length, 5))), below(3) ? 'undo' : 'redo']
      const expected = merged(before, ...one[way])
      if (expected) await one.change[way](MERGE)
      else await failsAsync(t, 'CONFLICT', async () => one.change[way](MERGE))
      t.deepEqual(
        [...state()],
        [...(expected ?? before)].sort(([a], [b]) => a - b),
        `step ${step}`,
      )
      outcomes[expected ? 'merges' : 'conflicts']++
    }
    t.true(outcomes.merges > 50 && outcomes.conflicts > 50, JSON.stringify(outcomes))
    await isSound(t, db)
  })
}
