// Under `breakLink` a child or a sibling may outlive its relative, but an undo must not make it do so unasked.
import test from 'ava'
import { children, Entity, t as s, sibling } from 'pulka'
import { isSound } from '../model/support.js'
import { fails, openFor } from '../support/database.js'

const User = Entity('user', { id: s.u32 })
const Profile = Entity('profile', { id: s.u32 })
const Note = Entity('note', { id: s.tuple(s.u32, s.u32) })
const Mark = Entity('mark', { id: s.tuple(s.tuple(s.u32, s.u32), s.u32) })
const loose = { onDelete: 'breakLink' }
const entities = [User, Profile, Note, Mark]
const model = {
  entities,
  relations: [children(User, Note, loose), children(Note, Mark, loose), sibling(User, Profile)],
}

const save = (entity, id) => (db) => db.store(entity).save({ id })
const remove = (entity, id) => (db) => db.store(entity).remove(id)
const rekey = (from, to) => (db) => db.store(User).rekey(from, to)
const adopt = (db) => db.adopt(User.ref(2), Note.ref([1, 0]), { keepIndex: true })
const contents = (db) => entities.map((entity) => db.store(entity).all())

/** User 1 has a note and a profile, and user 2 has neither. User 7 has gone, and has left both. */
async function filled(t) {
  const db = await openFor(t, model)
  for (const id of [1, 7]) for (const write of [save(User, id), save(Profile, id), save(Note, [id, 0])]) write(db)
  save(User, 2)(db)
  remove(User, 7)(db)
  return db
}

/** What is recorded, and what happens after it. */
const STRANDING = [
  [rekey(1, 3), save(Note, [3, 5])],
  [rekey(2, 3), save(Profile, 3)],
  [rekey(1, 3), save(Mark, [[3, 0], 0])],
  [save(User, 3), save(Note, [3, 0])],
  [save(User, 3), save(Profile, 3)],
  [save(User, 7), save(Note, [7, 1])],
  [adopt, save(Mark, [[2, 0], 0])],
  [adopt, rekey(1, 3)],
  [remove(Note, [1, 0]), rekey(1, 3)],
  [remove(Note, [1, 0]), remove(User, 1)],
  [remove(Profile, 1), rekey(1, 3)],
]

test('an undo that would strand a child or a sibling is CONFLICT, until the later change is undone', async (t) => {
  const db = await filled(t)
  const start = contents(db)
  for (const [at, writes] of STRANDING.entries()) {
    const [change, later] = writes.map((write) => db.record(() => write(db)))
    const before = contents(db)
    fails(t, 'CONFLICT', change.undo)
    t.deepEqual(contents(db), before, `case ${at}`)
    later.undo()
    change.undo()
    t.deepEqual(contents(db), start, `case ${at}`)
  }
  await isSound(t, db)
})

test('so is a redo', async (t) => {
  const db = await filled(t)
  for (const [recorded, between] of [
    [rekey(1, 3), save(Note, [1, 5])],
    [rekey(2, 3), save(Profile, 2)],
    [remove(User, 1), save(Note, [1, 5])],
    [save(Note, [2, 0]), rekey(2, 3)],
    [save(Profile, 2), remove(User, 2)],
  ]) {
    const change = db.record(() => recorded(db))
    change.undo()
    const other = db.record(() => between(db))
    fails(t, 'CONFLICT', change.redo)
    other.undo()
    change.redo()
    change.undo()
  }
})

test('those that were left without their relative at the time may be so again', async (t) => {
  const db = await filled(t)
  const start = contents(db)
  const both = (db) => [save(User, 7), remove(Note, [7, 0]), remove(Profile, 7)].map((write) => write(db))
  for (const write of [remove(User, 1), save(User, 7), rekey(2, 7), remove(Note, [7, 0]), save(Note, [9, 0]), both]) {
    const change = db.record(() => write(db))
    const end = contents(db)
    change.undo()
    change.redo()
    t.deepEqual(contents(db), end)
    change.undo()
    t.deepEqual(contents(db), start)
  }
})
