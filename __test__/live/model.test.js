// After each of many seeded writes, whatever is live equals running it anew.
import { isDeepStrictEqual } from 'node:util'
import test from 'ava'
import { settle } from '../electron/support.js'
import { clientOf, isSound } from '../model/support.js'
import { FORMS } from '../support/forms.js'
import { Brief, board, contents, entities, follow, PREFS, QUERIES, Step, Task, Team, turn, writer } from './support.js'

const TASKS = 150

function readsOf(db) {
  const [tasks, prefs] = [db.store(Task), () => db.tree('prefs', PREFS)]
  const isOdd = (task) => task.rank % 2 === 1
  return [
    ...QUERIES.map((read) => () => read(tasks.query())),
    () => QUERIES.map((read) => read(tasks.query())),
    () => [tasks.get(3), tasks.has(4), tasks.getMany([5, 6]), db.store(Team).all()],
    () => [db.children(Task.ref(2), Step), db.sibling(Task.ref(1), Brief), db.links(Team.ref(0))],
    () => [db.related(Team.ref(2), Task), db.isLinked(Task.ref(1), Team.ref(1)), db.planRemoval(Task.ref(0))],
    () => [prefs().get('a'), prefs().count(), prefs().last()],
    () => tasks.filter((task) => task.size === 2),
    () => [tasks.count(), tasks.query().filter(isOdd).count(), tasks.query().filter(isOdd).max('size')],
    () => tasks.query().filter(isOdd).orderBy('byRank').offset(1).limit(4).toArray(),
    () => tasks.filter((task) => task.size === prefs().get('size') && tasks.has(task.id + 1)),
    () => {
      const size = prefs().get('size')
      return tasks.filter((task) => task.size === size)
    },
    () => {
      const top = tasks.query().orderBy({ rank: 'desc' }).first()
      return tasks.filter((task) => task.size === top?.size).length
    },
  ]
}

for (const [seed, [form, options]] of Object.entries(FORMS).entries()) {
  test(`each live result equals running it anew, and is delivered only when it has changed: ${form}`, async (t) => {
    const db = await board(t, TASKS, options)
    const write = writer(db, seed, TASKS)
    const all = readsOf(db).map((read) => {
      const live = db.live(read)
      return { read, seen: follow(t, live), last: live.getSnapshot() }
    })
    const query = db.store(Task).query().where({ size: 1 }).orderBy({ rank: 'asc' }).limit(4)
    let watched
    query.watch((rows) => (watched = rows))
    for (let step = 0; step < 250; step++) {
      for (let writes = step % 7 === 0 ? 3 : 1; writes > 0; writes--) write()
      await turn()
      for (const one of all) {
        const [expected, delivered] = [one.read(), one.seen.splice(0)]
        const isRight = isDeepStrictEqual(delivered, isDeepStrictEqual(expected, one.last) ? [] : [expected])
        if (!isRight) return t.deepEqual(delivered, ['only if it differs', expected], `step ${step}: ${one.read}`)
        one.last = expected
      }
      t.deepEqual(watched, query.toArray())
    }
  })

  test(`undoing every write gives each earlier state back, and redoing each later one: ${form}`, async (t) => {
    const db = await board(t, 40, options)
    const [write, states, changes] = [writer(db, seed + 10, 40), [contents(db)], []]
    for (let step = 0; step < 150; step++) {
      changes.push(db.record(write))
      states.push(contents(db))
    }
    for (const [at, change] of [...changes.entries()].reverse()) {
      change.undo()
      t.true(isDeepStrictEqual(contents(db), states[at]), `undo ${at}`)
    }
    await isSound(t, db)
    for (const [at, change] of changes.entries()) {
      change.redo()
      t.true(isDeepStrictEqual(contents(db), states[at + 1]), `redo ${at}`)
    }
    // Out of order, each either works or changes nothing.
    for (const change of changes.filter((_, at) => at % 2 === 0)) {
      const before = contents(db)
      try {
        change.undo()
      } catch (error) {
        t.true(error.code === 'CONFLICT' && isDeepStrictEqual(contents(db), before), error.message)
      }
    }
    await isSound(t, db)
  })

  test(`each snapshot stays as it was, through writes and compacting: ${form}`, async (t) => {
    const db = await board(t, 40, options)
    const [write, taken] = [writer(db, seed + 20, 40), []]
    for (let step = 0; step < 200; step++) {
      if (step % 20 === 0) taken.push([db.snapshot(), contents(db)])
      write()
      if (step === 120) await db.compact()
      if (step % 9 === 0)
        for (const [moment, then] of taken) t.true(isDeepStrictEqual(contents(moment), then), `${step}`)
    }
  })
}

test("a client's live results equal running them anew", async (t) => {
  const db = await board(t, TASKS)
  const [client, write] = [await clientOf(t, db, { read: entities }, entities), writer(db, 30, TASKS)]
  const reads = [
    ...QUERIES.map((read) => (from) => read(from.store(Task).query())),
    async (from) => {
      const top = await from.store(Task).query().range({ lt: 12 }).orderBy({ rank: 'desc' }).first()
      return top && Promise.all([from.children(top, Step), from.sibling(top, Brief), from.links(top)])
    },
  ]
  const lives = reads.map((read) => client.live(read))
  for (const live of lives) follow(t, live)
  for (let step = 0; step < 100; step++) {
    write()
    const expected = await Promise.all(reads.map((read) => read(db)))
    const snapshots = () => lives.map((live) => live.getSnapshot())
    for (let waits = 0; waits < 20 && !isDeepStrictEqual(snapshots(), expected); waits++) await settle(client)
    t.true(isDeepStrictEqual(snapshots(), expected), `step ${step}`)
  }
})
