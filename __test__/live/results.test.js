import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { plain } from '../model/support.js'
import { fails, folder, openFor } from '../support/database.js'
import { board, follow, PREFS, Step, Task, Team, task, turn } from './support.js'

test('a commit runs only the functions whose reads it concerns', async (t) => {
  const db = await board(t, 1000)
  const [tasks, ran] = [db.store(Task), []]
  const reads = {
    key: () => tasks.get(1),
    absent: () => tasks.get(2000),
    range: () => tasks.query().range({ gte: 10 }).limit(5).toArray(),
    indexed: () => tasks.query().where({ rank: 7 }).limit(3).toArray(),
    unindexed: () => tasks.query().where({ text: 'wanted' }).toArray(),
    count: () => tasks.count(),
    counted: () => tasks.query().where({ size: 200 }).count(),
    links: () => db.links(Task.ref(1)),
    search: () => tasks.query().search('text', 'zebra').toArray(),
    tree: () => db.tree('prefs', PREFS).get('a'),
  }
  for (const [name, read] of Object.entries(reads))
    follow(
      t,
      db.live(() => [ran.push(name), read()][1]),
    )
  async function runs(write) {
    ran.length = 0
    write()
    await turn()
    return ran.sort()
  }
  t.deepEqual(await runs(() => tasks.update(500, { size: 1, rank: 8 })), [])
  t.deepEqual(await runs(() => tasks.update(15, { size: 0 })), [])
  t.deepEqual(await runs(() => db.store(Team).save({ id: 1, name: '' })), [])
  t.deepEqual(await runs(() => db.tree('prefs', PREFS).insert('b', 1)), [])
  t.deepEqual(await runs(() => tasks.update(1, { size: 0 })), ['key'])
  t.deepEqual(await runs(() => tasks.update(14, { size: 200 })), ['counted', 'range'])
  t.deepEqual(await runs(() => tasks.update(20, { rank: 7 })), ['indexed'])
  t.deepEqual(await runs(() => db.link(Team.ref(1), Task.ref(1))), ['links'])
  t.deepEqual(await runs(() => db.tree('prefs', PREFS).insert('a', 1)), ['tree'])
  t.deepEqual(await runs(() => tasks.save(task(2000, { text: 'wanted' }))), ['absent', 'count', 'search', 'unindexed'])
})

test('a result that an index leads to follows the other fields of its rows', async (t) => {
  const db = await board(t, 200)
  const tasks = db.store(Task)
  const reads = [
    () => tasks.query().where({ rank: 49 }).toArray(),
    () => tasks.query().where('byRank', 49).first(),
    () => tasks.query().orderBy({ rank: 'desc' }).limit(2).select('size').toArray(),
    () => tasks.query().where({ rank: 49 }).limit(3).sum('size'),
  ]
  const seen = reads.map((read) => follow(t, db.live(read)))
  tasks.update(49, { size: 100 })
  await turn()
  t.deepEqual(
    seen,
    reads.map((read) => [read()]),
  )
})

test('a filter tests the rows that change, and not the store', async (t) => {
  const db = await board(t, 5000)
  const tasks = db.store(Task)
  let tested = 0
  const live = db.live(() => tasks.filter((task) => ++tested && task.size === 3).length)
  const seen = follow(t, live)
  tested = 0
  for (const [id, size] of [
    [0, 1],
    [0, 3],
    [3, 0],
    [1, 3],
  ]) {
    tasks.update(id, { size })
    await turn()
  }
  t.deepEqual([tested, seen], [4, [715, 714, 715]])
})

test('an unchanged row is the same object, and so is an unchanged part of the result', async (t) => {
  const db = await board(t, 10)
  const tasks = db.store(Task)
  db.store(Team).save({ id: 1, name: 'one' })
  tasks.query().update({ team: 1 })
  for (const done of [true, false]) db.saveChild(Task.ref(2), Step, { done })
  const page = tasks
    .query()
    .orderBy({ rank: 'asc' })
    .include((one) => ({ owner: one.reference('team', Team), steps: one.children(Step) }))
  const live = db.live(() => ({
    page: page.toArray(),
    teams: db.store(Team).all(),
    ids: tasks.query().select('id').toArray(),
  }))
  const [seen, before] = [follow(t, live), live.getSnapshot()]
  db.store(Step).update([2, 1], { done: true })
  tasks.update(0, { rank: 99 })
  await turn()
  const [after] = seen
  t.is(after.page[0], before.page[1])
  t.not(after.page[1], before.page[2])
  t.is(after.page[1].owner, before.page[2].owner)
  t.is(after.page[1].steps[0], before.page[2].steps[0])
  t.is(after.teams, before.teams)
  t.is(after.ids, before.ids)
  t.not(tasks.get(1), tasks.get(1))
})

test('there is a current snapshot at once, with or without a listener, and after a close the last stays', async (t) => {
  const db = await board(t, 2)
  const live = db.store(Task).query().live()
  const first = live.getSnapshot()
  db.store(Team).save({ id: 1, name: '' })
  t.is(live.getSnapshot(), first)
  db.store(Task).remove(0)
  t.is(live.getSnapshot()[0], first[1])
  const seen = follow(t, live)
  db.transaction(() => {
    db.store(Task).remove(1)
    t.is(live.getSnapshot().length, 1)
  })
  t.deepEqual([live.getSnapshot(), seen], [[], []])
  await turn()
  t.deepEqual(seen, [[]])
  await db.close()
  t.deepEqual(live.getSnapshot(), [])
  fails(t, 'CLOSED', () => db.live(() => 1))
})

test('an error reaches the subscriber, and the result recovers', async (t) => {
  const db = await board(t, 3)
  const tasks = db.store(Task)
  const live = db.live(() => tasks.filter((task) => task.text.match(/task/).length > 0).length)
  let calls = 0
  t.teardown(live.subscribe(() => calls++))
  tasks.update(1, { text: '' })
  await turn()
  t.throws(live.getSnapshot, { instanceOf: TypeError })
  tasks.remove(1)
  await turn()
  t.deepEqual([calls, live.getSnapshot()], [2, 2])
  fails(t, 'FORBIDDEN', db.live(() => tasks.remove(0)).getSnapshot)
  fails(t, 'ASYNC_TRANSACTION', db.live(() => Promise.resolve()).getSnapshot)
  fails(t, 'ASYNC_TRANSACTION', () => db.live(async () => {}))
  t.true(tasks.remove(0))
})

test('one live result may read another, and a listener may write', async (t) => {
  const db = await board(t, 3)
  const count = db.live(() => db.store(Task).count())
  const seen = follow(
    t,
    db.live(() => count.getSnapshot() * 2),
  )
  t.teardown(count.subscribe(() => db.store(Task).remove(1)))
  db.store(Task).remove(0)
  for (let turns = 0; turns < 3; turns++) await turn()
  t.deepEqual(seen, [4, 2])
})

test.serial('a result never shows a state between the commits of another thread', async (t) => {
  const Purse = Entity('purse', { id: s.u8, coins: s.i32 })
  const db = await openFor(t, { entities: [Purse] })
  const purses = db.store(Purse)
  purses.saveMany([0, 1].map((id) => ({ id, coins: 0 })))
  const live = db.live(() => {
    const first = purses.get(0).coins
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1)
    return [
      first,
      purses
        .query()
        .where({ coins: { lte: 0 }, id: { gt: 0 } })
        .sum('coins'),
    ]
  })
  const seen = follow(t, live)
  const source = `const { Entity, openSync, t } = require('node:module').createRequire(${JSON.stringify(import.meta.url)})('pulka')
    const Purse = Entity('purse', { id: t.u8, coins: t.i32 })
    const db = openSync(${JSON.stringify(db.path)}, { entities: [Purse] })
    for (let coins = 1; coins <= 3000; coins++) {
      db.store(Purse).saveMany([{ id: 0, coins }, { id: 1, coins: -coins }])
      if (coins % 10 === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.3)
    }`
  await once(new Worker(source, { eval: true }), 'exit')
  for (let turns = 0; turns < 1000 && seen.at(-1)?.[0] !== 3000; turns++) await turn()
  t.deepEqual(seen.at(-1), [3000, -3000])
  t.deepEqual(
    seen.filter(([first, second]) => first + second !== 0),
    [],
  )
})

test('a large import shows as one change, and a migration by another open is an error', async (t) => {
  const Row = Entity('row', { id: s.u32, text: s.string })
  const [db, path] = [await openFor(t, { entities: [Row] }), join(folder(t), 'rows.jsonl')]
  db.store(Row).save({ id: 0, text: '' })
  const live = db.live(() => [db.store(Row).count(), db.store(Row).query().where({ text: '' }).count()])
  const seen = []
  t.teardown(live.subscribe(() => seen.push(attempt(live))))
  const moment = db.snapshot()
  writeFileSync(
    path,
    Array.from({ length: 40_000 }, (_, id) => JSON.stringify({ id, text: 'x'.repeat(1000) })).join('\n'),
  )
  await db.store(Row).importJson(path)
  await turn()
  t.deepEqual(plain(moment.store(Row).all()), [{ id: 0, text: '' }])
  await (await open(db.path, { entities: [Entity('row', { id: s.u64, text: s.string })] })).close()
  await turn()
  t.deepEqual(seen.slice(0, 2), [[40_000, 0], 'SCHEMA_MISMATCH'])
})

function attempt(live) {
  try {
    return live.getSnapshot()
  } catch (error) {
    return error.code
  }
}

test('a watcher that asks for it gets the value before each event', async (t) => {
  const db = await board(t, 1)
  const [tasks, prefs, events] = [db.store(Task), db.tree('prefs', PREFS), []]
  tasks.watch({ previous: true }, ({ type, value, previous }) => events.push([type, previous?.size, value?.size]))
  prefs.watch({ previous: true }, (event) => events.push(event))
  db.transaction(() => {
    for (const size of [1, 2]) tasks.update(0, { size })
    tasks.remove(0)
    tasks.save(task(0, { size: 3 }))
  })
  tasks.remove(0)
  for (const value of [1, 2]) prefs.insert('a', value)
  await turn()
  t.deepEqual(events, [
    ['insert', 0, 1],
    ['insert', 1, 2],
    ['remove', 2, undefined],
    ['insert', undefined, 3],
    ['remove', 3, undefined],
    { type: 'insert', key: 'a', value: 1, previous: undefined },
    { type: 'insert', key: 'a', value: 2, previous: 1 },
  ])
})

test('a function may stop its own live result', async (t) => {
  const db = await board(t, 3)
  const tasks = db.store(Task)
  const seen = follow(t, tasks.query().live())
  const stop = db.live(() => tasks.has(0) || [stop(), tasks.get(1)]).subscribe(() => t.fail())
  for (const id of [0, 1]) {
    tasks.remove(id)
    await turn()
  }
  t.is(seen.length, 2)
})
