import { runInNewContext } from 'node:vm'
import test from 'ava'
import { t as s } from 'pulka'
import { NamespaceStore, RangeStore } from 'pulka/stores'
import { connected, User } from '../electron/support.js'
import { fails, failsAsync, openFor } from '../support/database.js'

/** Three users, locally and as a renderer has them. */
async function threeUsers(t) {
  const { db, client } = await connected(t)
  const users = db.store(User)
  users.saveMany(['a', 'b', 'c'].map((email, age) => ({ email, age })))
  return { db, client, users, ages: () => users.all().map(({ age }) => age) }
}

const UNSET = {
  'one bound': (query) => query.where('byAge', { lt: undefined }),
  'both ends': (query) => query.where('byAge', { gte: undefined, lte: undefined }),
  'a range of keys': (query) => query.range({ gt: undefined }),
  'a prefix': (query) => query.range({ prefix: undefined }),
  'no bounds at all': (query) => query.range(undefined),
  'before a real condition': (query) => query.range({ lt: undefined }).where('byAge', { gte: 0 }),
  'after a real condition': (query) => query.where('byAge', { gte: 0 }).where('byAge', { lt: undefined }),
  'before other steps': (query) => query.range({ lt: undefined }).orderBy('byAge').reverse().limit(5),
}

for (const side of ['db', 'client']) {
  for (const [name, narrow] of Object.entries(UNSET)) {
    test(`${side}: undefined bounds read everything and change nothing: ${name}`, async (t) => {
      const all = await threeUsers(t)
      const query = narrow(all[side].store(User).query())
      const error = await failsAsync(t, 'INVALID_VALUE', async () => query.remove())
      t.like(error, { store: 'user' })
      t.regex(error.message, /Every bound of (range|where)\(.*is undefined/)
      await failsAsync(t, 'INVALID_VALUE', async () => query.update({ age: 9 }))
      t.deepEqual([await query.count(), all.ages()], [3, [0, 1, 2]])
    })
  }

  test(`${side}: an open end beside a real bound, and empty bounds, still write`, async (t) => {
    const all = await threeUsers(t)
    const query = all[side].store(User).query()
    t.is(await query.where('byAge', { gt: undefined, lte: 0 }).remove(), 1)
    t.is(await query.range({ prefix: '', lt: undefined }).update({ age: 7 }), 2)
    t.is(await query.range({}).remove(), 2)
  })

  test(`${side}: a condition given to remove itself is refused`, async (t) => {
    const all = await threeUsers(t)
    const query = all[side].store(User).query()
    for (const condition of [{ lt: 'b' }, { lt: undefined }, () => false]) {
      await failsAsync(t, 'INVALID_VALUE', async () => query.remove(condition))
    }
    t.deepEqual(all.ages(), [0, 1, 2])
    t.is(await query.remove(new Event('click')), 3)
  })
}

test('a bound that is a getter counts as given', async (t) => {
  const { users } = await threeUsers(t)
  class Older {
    get gt() {
      return this.age
    }
  }
  fails(t, 'INVALID_VALUE', () => users.query().where('byAge', new Older()).remove())
})

const PROMISING = {
  'an async function': async () => false,
  'a returned promise': () => Promise.resolve(false),
  'a rejected promise': () => Promise.reject(new Error('unheard')),
  'a rejected promise of another realm': () => runInNewContext('Promise.reject(new Error("unheard"))'),
  // biome-ignore lint/suspicious/noThenProperty: that is the case
  'a thenable': () => ({ then() {} }),
}

for (const [name, fn] of Object.entries(PROMISING)) {
  test(`${name} is refused as a filter, a patch, an update and a batch`, async (t) => {
    const { db, client, users, ages } = await threeUsers(t)
    const tree = db.tree('tree', { key: s.u8, value: s.u8, merge: fn })
    tree.insert(1, 1)
    const filtered = () => users.query().filter(fn)
    for (const call of [
      () => users.filter(fn),
      () => [...filtered()],
      () => filtered().first(),
      () => filtered().count(),
      () => filtered().watch(() => {}),
      () => filtered().remove(),
      () => filtered().update({ age: 9 }),
      () => users.update('a', fn),
      () => users.query().update(fn),
      () => tree.updateAndFetch(1, fn),
      () => tree.fetchAndUpdate(1, fn),
      () => tree.merge(1, 1),
    ]) {
      fails(t, 'ASYNC_TRANSACTION', call)
    }
    await failsAsync(
      t,
      'ASYNC_TRANSACTION',
      client.batch((batch) => batch.store(User).remove('a') && fn()),
    )
    t.deepEqual([ages(), tree.get(1)], [[0, 1, 2], 1])
  })
}

test('a filter that gives a promise only for a later entity removes none', async (t) => {
  const { users, ages } = await threeUsers(t)
  const query = users.query().filter(({ age }) => age < 2 || Promise.resolve(false))
  t.regex(fails(t, 'ASYNC_TRANSACTION', () => query.remove()).message, /^A filter/)
  t.deepEqual(ages(), [0, 1, 2])
})

test('no undefined key or misplaced bound removes from a tree, a range or a namespace', async (t) => {
  const db = await openFor(t)
  const [tree, ranges, names] = [
    db.tree('tree', { key: s.u8, value: s.u8 }),
    new RangeStore(db),
    new NamespaceStore(db),
  ]
  tree.insert(0, 1)
  ranges.define('ports', 1)
  ranges.assign('ports', 'mail')
  names.define('handles')
  names.reserve('handles', '', 'nobody')
  for (const bounds of [{ lt: undefined }, { gte: 5 }]) fails(t, 'INVALID_VALUE', () => tree.clear(bounds))
  fails(t, 'INVALID_VALUE', () => db.dropTree(undefined))
  for (const call of [
    () => tree.remove(undefined),
    () => tree.applyBatch([{ type: 'remove' }]),
    () => [...tree.scanPrefix(undefined)],
    () => ranges.release('ports', undefined),
    () => ranges.release(undefined, 0),
    () => names.remove('handles', undefined),
    () => names.remove(undefined, ''),
  ]) {
    fails(t, 'INVALID_KEY', call)
  }
  t.deepEqual([tree.count(), ranges.entries('ports').length, names.entries('handles').length], [1, 1, 1])
})
