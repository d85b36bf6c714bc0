// A large commit prepares its news and its events apart, and then adds them to those that wait.
import test from 'ava'
import { failsAsync } from '../support/database.js'
import { board, follow, Task, task, turn } from './support.js'

const tasksOf = (from, count, fields) => Array.from({ length: count }, (_, at) => task(from + at, fields))

test('small and large commits of one turn adjust a total by each row once', async (t) => {
  const db = await board(t, 2000)
  const tasks = db.store(Task)
  let tested = 0
  const counted = tasks.query().filter(() => ++tested)
  const live = db.live(() => counted.sum('size'))
  follow(t, live)
  for (const counts of [
    [2, 600],
    [600, 2],
    [400, 600, 500],
  ]) {
    tested = 0
    for (const [at, count] of counts.entries()) tasks.saveMany(tasksOf(0, count, { size: 9 + at, text: `${counts}` }))
    await turn()
    t.is(tested, 2 * 600)
    t.is(live.getSnapshot(), tasks.query().sum('size'))
  }
})

test('rows that a large commit moves into the range of an index are followed from then on', async (t) => {
  const db = await board(t, 10_000)
  const tasks = db.store(Task)
  const read = () => tasks.query().where('byRank', { lt: 4 }).sum('size')
  const live = db.live(read)
  follow(t, live)
  const outside = tasks.query().where({ rank: 30 }).toArray()
  tasks.saveMany(outside.map((one) => ({ ...one, rank: 1 })))
  t.is(live.getSnapshot(), read())
  tasks.update(outside.at(-1).id, { size: 200 })
  t.is(live.getSnapshot(), read())
})

test('a large commit wakes each result whose row it writes, and no other', async (t) => {
  const db = await board(t, 1000)
  const [tasks, ran] = [db.store(Task), []]
  for (const id of [0, 1, 2, 501, 502, 997, 998, 999])
    follow(
      t,
      db.live(() => ran.push(id) && tasks.get(id)),
    )
  ran.length = 0
  tasks.saveMany(tasksOf(1, 998, { size: 9 }).filter(({ id }) => id % 2 === 0))
  await turn()
  t.deepEqual(ran, [2, 502, 998])
})

test("a large commit's events follow those that wait, and share their buffer", async (t) => {
  const db = await board(t, 1000)
  const tasks = db.store(Task)
  const [roomy, tight] = [1002, 1001].map((buffer) => tasks.watch({ buffer, previous: true }))
  tasks.save(task(999, { size: 9 }))
  tasks.saveMany(tasksOf(0, 500, { size: 10 }))
  tasks.save(task(0, { size: 11 }))
  tasks.saveMany(tasksOf(500, 500, { size: 12 }))
  const expected = [
    [999, 5, 9],
    ...tasksOf(0, 500).map(({ id, size }) => [id, size, 10]),
    [0, 10, 11],
    ...tasksOf(500, 500).map(({ id, size }) => [id, id === 999 ? 9 : size, 12]),
  ]
  const [all, some] = [[], []]
  const hear = async (watcher, heard) => {
    for await (const { key, previous, value } of watcher)
      if (heard.push([key, previous.size, value.size]) === 1002) return
  }
  await hear(roomy, all)
  await failsAsync(t, 'WATCH_OVERFLOW', hear(tight, some))
  t.deepEqual([all, some], [expected, expected.slice(0, -1)])
})
