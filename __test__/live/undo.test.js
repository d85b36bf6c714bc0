import test from 'ava'
import { clientOf, isSound } from '../model/support.js'
import { fails, failsAsync } from '../support/database.js'
import { Brief, board, contents, entities, follow, PREFS, Step, Task, Team, task, turn } from './support.js'

test('an undo brings a cascade back with its links, in one commit', async (t) => {
  const db = await board(t, 3)
  db.store(Team).save({ id: 1, name: '' })
  db.link(db.saveChild(Task.ref(1), Step, { done: true }), Team.ref(1), { name: 'by', onReverseDelete: 'error' })
  db.saveSibling(Task.ref(1), Brief, { words: 2 })
  const [before, change] = [contents(db), db.record(() => db.remove(Task.ref(1)))]
  const seen = follow(
    t,
    db.live(() => contents(db)),
  )
  t.is(change.result, 3)
  fails(t, 'CONFLICT', change.redo)
  change.undo()
  await turn()
  t.deepEqual(seen, [before])
  fails(t, 'INTEGRITY', () => db.store(Team).remove(1))
  fails(t, 'CONFLICT', change.undo)
  change.redo()
  t.is(db.store(Step).count(), 0)
  await db.close()
  fails(t, 'CLOSED', change.undo)
})

const addTask = (db) => db.store(Task).save(task(5))
/** What is recorded, and what happens after it. */
const CONFLICTS = {
  'a row has changed': [(db) => db.store(Task).update(0, { size: 5 }), (db) => db.store(Task).update(0, { rank: 5 })],
  'its key is taken': [(db) => db.store(Task).remove(0), (db) => db.store(Task).save(task(0, { size: 1 }))],
  'its unique value is taken': [(db) => db.store(Team).remove(1), (db) => db.store(Team).save({ id: 2, name: 'one' })],
  'it has got a child': [addTask, (db) => db.saveChild(Task.ref(5), Step, { done: true })],
  'it has got a sibling': [addTask, (db) => db.saveSibling(Task.ref(5), Brief, { words: 1 })],
  'it has got a link': [addTask, (db) => db.link(Task.ref(0), Task.ref(5))],
  'it is referred to': [
    (db) => db.store(Team).save({ id: 2, name: '' }),
    (db) => db.store(Task).update(0, { team: 2 }),
  ],
  'its parent has gone': [(db) => db.store(Step).remove([1, 0]), (db) => db.store(Task).remove(1)],
  'its sibling has gone': [(db) => db.store(Brief).remove(1), (db) => db.store(Task).remove(1)],
  'its target has gone': [(db) => db.store(Task).update(1, { team: null }), (db) => db.store(Team).remove(1)],
  'the end of its link has gone': [(db) => db.unlink(Task.ref(0), Task.ref(1)), (db) => db.store(Task).remove(0)],
  'an entry has changed': [(db) => db.tree('prefs', PREFS).insert('a', 1), (db) => db.tree('prefs', PREFS).clear()],
}

for (const [name, [recorded, later]] of Object.entries(CONFLICTS)) {
  test(`an undo is CONFLICT and changes nothing if ${name}`, async (t) => {
    const db = await board(t, 2)
    db.store(Team).save({ id: 1, name: 'one' })
    db.saveChild(db.store(Task).update(1, { team: 1 }), Step, { done: true })
    db.saveSibling(Task.ref(1), Brief, { words: 1 })
    db.link(Task.ref(0), Task.ref(1))
    const [change, next] = [recorded, later].map((write) => db.record(() => write(db)))
    const before = contents(db)
    t.regex(fails(t, 'CONFLICT', change.undo).message, /^Cannot undo/)
    t.deepEqual(contents(db), before)
    next.undo()
    change.undo()
    await isSound(t, db)
  })
}

test('values that were swapped in a unique index swap back', async (t) => {
  const db = await board(t, 0)
  const teams = db.store(Team)
  teams.saveMany([
    { id: 1, name: 'a' },
    { id: 2, name: 'b' },
  ])
  db.record(() =>
    teams.saveMany([
      { id: 1, name: '' },
      { id: 2, name: 'a' },
      { id: 1, name: 'b' },
    ]),
  ).undo()
  t.deepEqual(
    teams.all().map(({ name }) => name),
    ['a', 'b'],
  )
  await isSound(t, db)
})

test('a record holds its own writes alone: not those around it, nor those that were rolled back', async (t) => {
  const db = await board(t, 4)
  const tasks = db.store(Task)
  const ids = () => tasks.all().map(({ id }) => id)
  const outer = db.transaction(() => {
    tasks.remove(0)
    const change = db.record(() => {
      tasks.remove(1)
      t.throws(() => db.transaction(() => tasks.remove(3) && tasks.get('bad')))
      return db.record(() => tasks.remove(2))
    })
    tasks.save(task(7))
    return change
  })
  outer.result.undo()
  t.deepEqual(ids(), [2, 3, 7])
  outer.result.redo()
  outer.undo()
  t.deepEqual(ids(), [1, 2, 3, 7])
  fails(t, 'ASYNC_TRANSACTION', () => db.record(() => Promise.resolve(tasks.remove(1))))
  t.true(tasks.has(1))
})

test('a cleared or dropped tree comes back with its deadlines', async (t) => {
  const db = await board(t, 0)
  const tree = () => db.tree('prefs', { ...PREFS, expire: { after: 1e9 } })
  tree().insert('a', 1)
  const deadline = tree().expiresAt('a')
  for (const end of [() => tree().clear(), () => db.dropTree('prefs')]) {
    const change = db.record(end)
    change.undo()
    t.deepEqual([db.treeNames(), tree().get('a'), tree().expiresAt('a')], [['prefs'], 1, deadline])
    change.redo()
    t.is(db.treeNames().length, change.result ? 0 : 1)
    change.undo()
  }
  await isSound(t, db)
})

test("a client undoes its own batch, and cannot name another's", async (t) => {
  const db = await board(t, 2)
  const [client, other] = await Promise.all([0, 1].map(() => clientOf(t, db, { write: entities }, entities)))
  const change = await client.record((batch) => batch.saveChild(Task.ref(1), Step, { done: true }))
  const same = await other.record((batch) => batch.remove(Task.ref(0)))
  t.true(change.result instanceof Step)
  await change.undo()
  t.deepEqual([db.store(Step).count(), db.store(Task).count()], [0, 1])
  await failsAsync(t, 'CONFLICT', change.undo())
  await Promise.all([change.redo(), same.undo()])
  t.deepEqual([db.store(Step).count(), db.store(Task).count()], [1, 2])
  const narrow = await clientOf(t, db, { write: [Task] }, entities)
  await failsAsync(
    t,
    'FORBIDDEN',
    narrow.record((batch) => batch.remove(Task.ref(1))),
  )
  await Promise.all(Array.from({ length: 1000 }, () => client.record(() => {})))
  t.regex((await failsAsync(t, 'CONFLICT', change.undo())).message, /last 1000/)
})
