import test from 'ava'
import { children, Entity, t as s, sibling } from 'pulka'
import { inWorker } from '../support/child.js'
import { openFor } from '../support/database.js'
import { clockAt, counts } from '../trees/support.js'
import { brief, drain, nextTurn } from './support.js'

class User extends Entity('user', { id: s.string, age: s.u8 }) {}
class Profile extends Entity('profile', { id: s.string }) {}
class Note extends Entity('note', { id: s.tuple(s.string, s.u32) }) {}
class Tag extends Entity('tag', { id: s.u32 }) {}

const model = {
  entities: [User, Profile, Note, Tag],
  relations: [children(User, Note, { onDelete: 'cascade' }), sibling(User, Profile, { onDelete: 'cascade' })],
}

/** What a watcher hears of `write`. */
async function heard(t, write, options = counts) {
  const db = await openFor(t)
  const tree = db.tree('tree', options)
  const watcher = tree.watch()
  write(tree, db)
  await db.close()
  return (await drain(watcher)).map(brief).join(' ')
}

test('a watcher hears what is committed after it starts, in order', async (t) => {
  const tree = (await openFor(t)).tree('tree', counts)
  tree.insert('before', 0)
  const watcher = tree.watch()
  const waiting = [watcher.next(), watcher.next()]
  tree.insert('k', 1)
  tree.remove('k')
  t.deepEqual(await Promise.all(waiting), [
    { done: false, value: { type: 'insert', key: 'k', value: 1 } },
    { done: false, value: { type: 'remove', key: 'k', value: undefined } },
  ])
})

test('every kind of write is heard, and nothing that wrote no entry', async (t) => {
  const write = (tree, db) => {
    tree.applyBatch(['c', 'a', 'b'].map((key) => ({ type: 'insert', key, value: 1 })))
    tree.compareAndSwap('a', 1, 2)
    tree.compareAndSwap('a', 1, 3)
    tree.remove('missing')
    db.tree('tree2', counts).insert('a', 9)
    tree.updateAndFetch('d', () => 4)
    tree.merge('e', 5)
    tree.popMin()
    tree.popMax()
    tree.clear()
    tree.clear()
  }
  const merge = (_key, _value, operand) => operand
  t.is(await heard(t, write, { ...counts, merge }), '+c=1 +a=1 +b=1 +a=2 +d=4 +e=5 -a -e -b -c -d')
})

test('nothing is heard of a rollback, of a savepoint or of a failed call', async (t) => {
  const events = await heard(t, (tree, db) => {
    const undone = () => {
      tree.insert('undone', 1)
      tree.clear()
      db.dropTree('tree')
      throw new Error('undo')
    }
    t.throws(() => db.transaction(undone), { message: 'undo' })
    db.transaction(() => {
      tree.insert('b', 1)
      t.throws(() => db.transaction(undone), { message: 'undo' })
      t.throws(() => tree.applyBatch([{ type: 'remove', key: 'b' }, null]))
      tree.insert('a', 2)
    })
  })
  t.is(events, '+b=1 +a=2')
})

test.serial('an expired entry is heard of when it is swept', async (t) => {
  const clock = clockAt(t, 0)
  const write = (tree) => {
    tree.insert('a', 1)
    tree.get('a')
    clock.tick(10)
    tree.insert('b', 1)
    tree.sweep()
  }
  t.is(await heard(t, write, { ...counts, expire: { after: 10, extendOnFetch: true } }), '+a=1 +b=1 -a')
})

test.serial('a callback runs after the whole commit, and may write', async (t) => {
  const db = await openFor(t)
  const tree = db.tree('tree', counts)
  const seen = []
  tree.watch((event) => {
    seen.push(`${brief(event)} of ${tree.count()}`)
    if (event.key === 'b') tree.insert('c', 3)
  })
  db.transaction(() => {
    tree.insert('a', 1)
    tree.insert('b', 2)
  })
  t.deepEqual(seen, [])
  await nextTurn()
  t.deepEqual(seen, ['+a=1 of 2', '+b=2 of 2', '+c=3 of 3'])
})

test.serial('a callback that keeps writing what it watches lets the event loop turn', async (t) => {
  const tree = (await openFor(t)).tree('tree', counts)
  const stop = tree.watch(({ value }) => tree.insert('k', value + 1))
  tree.insert('k', 0)
  await nextTurn()
  const first = tree.get('k')
  await nextTurn()
  stop()
  t.true(first > 0 && tree.get('k') > first)
})

test('a prefix narrows each watcher by itself', async (t) => {
  const db = await openFor(t, model)
  const [tree, notes] = [db.tree('tree', counts), db.store(Note)]
  const watchers = [tree.watch({ prefix: 'ann' }), tree.watch({ prefix: 'anna' }), notes.watch({ prefix: ['ann'] })]
  for (const id of ['an', 'ann', 'anna']) {
    tree.insert(id, 1)
    notes.save({ id: [db.store(User).save({ id, age: 1 }).id, 0] })
  }
  await db.close()
  const keys = await Promise.all(watchers.map(async (watcher) => (await drain(watcher)).map(({ key }) => key)))
  t.deepEqual(keys, [['ann', 'anna'], ['anna'], [['ann', 0]]])
})

test("a store's events hold entities", async (t) => {
  const db = await openFor(t, model)
  const users = db.store(User)
  const watcher = users.watch()
  users.save({ id: 'ada', age: 36 })
  users.update('ada', { age: 37 })
  await db.close()
  t.deepEqual(
    await drain(watcher),
    [36, 37].map((age) => ({ type: 'insert', key: 'ada', value: new User({ id: 'ada', age }) })),
  )
})

test('every entity that a cascade removes is heard of, and none of a refused removal', async (t) => {
  const db = await openFor(t, model)
  const ada = db.store(User).save({ id: 'ada', age: 36 })
  const [tag, guard] = [0, 1].map((id) => db.store(Tag).save({ id }))
  db.saveSibling(ada, Profile, {})
  db.link(db.saveChild(ada, Note, {}), tag, { onDelete: 'cascade' })
  const note = db.saveChild(ada, Note, {})
  db.link(note, guard, { onDelete: 'error' })
  const watchers = model.entities.map((entity) => db.store(entity).watch())
  t.throws(() => db.remove(ada), { code: 'INTEGRITY' })
  db.unlink(note, guard)
  db.remove(ada)
  await db.close()
  const events = await Promise.all(watchers.map(async (watcher) => (await drain(watcher)).map(brief).sort()))
  t.deepEqual(events, [['-ada'], ['-ada'], ['-ada,0', '-ada,1'], ['-0']])
})

test.serial('writes from worker threads are heard in commit order', async (t) => {
  const db = await openFor(t, model)
  const [tree, users] = [db.tree('tree', counts), db.store(User).watch()]
  const values = []
  // This thread writes nothing, so only the other threads can wake the watchers.
  const all = new Promise((resolve) => tree.watch(({ value }) => values.push(value) === 1500 && resolve()))
  const user = users.next()
  const work = ({ Entity, openSync, t, path }) => {
    class User extends Entity('user', { id: t.string, age: t.u8 }) {}
    const db = openSync(path, { entities: [User] })
    const tree = db.tree('tree', { key: t.string, value: t.u32 })
    for (let round = 0; round < 500; round++) tree.updateAndFetch('n', (n = 0) => n + 1)
    db.store(User).save({ id: 'ada', age: 36 })
  }
  await Promise.all([all, ...[0, 1, 2].map(() => inWorker(work, { path: db.path }))])
  t.deepEqual(
    values,
    Array.from({ length: 1500 }, (_, at) => at + 1),
  )
  t.deepEqual((await user).value.value, new User({ id: 'ada', age: 36 }))
})

test('a watcher in a worker hears the main thread, and one left running does no harm', async (t) => {
  const db = await openFor(t)
  const tree = db.tree('tree', counts)
  tree.watch({ prefix: 'ping' }, ({ value }) => tree.insert('pong', value + 1))
  const work = async ({ openSync, t, path }) => {
    const tree = openSync(path).tree('tree', { key: t.string, value: t.u32 })
    const watcher = tree.watch({ prefix: 'pong' })
    const alive = setInterval(() => {}, 1000)
    tree.insert('ping', 1)
    const { value } = await watcher.next()
    clearInterval(alive)
    return value
  }
  t.is(brief(await inWorker(work, { path: db.path })), '+pong=2')
  t.is(tree.insert('pong', 3), 2)
})
