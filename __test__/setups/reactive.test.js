import test from 'ava'
import { autorun, isObservableArray, makeObservable, observable, runInAction } from 'mobx'
import { Entity, encode, json, open, t as s } from 'pulka'
import { NamespaceStore, RangeStore } from 'pulka/stores'
import { computed, isReactive, reactive, readonly, ref } from 'vue'
import { connected, entities, Note, settle, Tag, User } from '../electron/support.js'
import { folder, openFor } from '../support/database.js'

const HOLDERS = {
  "Vue's ref": (value) => ref(value).value,
  "Vue's reactive": (value) => reactive({ list: [value] }).list[0],
  "Vue's readonly": (value) => readonly({ value }).value,
  "MobX's observable": (value) => observable({ value }).value,
}

const Rich = Entity(
  'rich',
  {
    id: s.tuple(s.string, s.u32),
    tags: s.vec(s.string),
    points: s.vec(s.struct({ x: s.u64 })),
    map: s.map(s.string, s.array(s.u8, 1)),
    set: s.set(s.u8),
    at: s.date,
    bytes: s.bytes,
    any: s.json,
  },
  { indexes: { byTag: { each: 'tags' } } },
)
const rich = () => ({
  id: ['a', 1],
  tags: ['x', 'y'],
  points: [{ x: 1n }],
  map: new Map([['k', [1]]]),
  set: new Set([1, 2]),
  at: new Date(0),
  bytes: Uint8Array.of(1),
  any: { list: [1, { deep: null }] },
})

for (const [name, hold] of Object.entries(HOLDERS)) {
  test(`a database and all that comes from it work inside ${name}`, async (t) => {
    const db = hold((await connected(t)).db)
    const users = hold(db.store(User))
    const events = hold(users.watch())
    const ada = hold(users.save(hold({ email: 'ada', age: 36 })))
    t.is((await events.next()).value.key, 'ada')
    await events.return()
    t.is(hold(users.get('ada')).greet(), 'Hello, ada')
    const adults = hold(users.query().where('byAge', hold({ gte: 18 })))
    t.deepEqual([adults.count(), [...hold(adults[Symbol.iterator]())].length, adults.after(ada).count()], [1, 1, 0])
    const note = hold(db.saveChild(hold(User.ref('ada')), Note, hold({ text: 'hi' })))
    db.transaction(() => db.link(note, ada))
    t.is(db.related(ada, Note).length, 1)
    t.is(users.update('ada', ada).age, 36)

    const tree = hold(db.tree('tree', hold({ key: s.string, value: json })))
    tree.insert('k', hold({ list: [1] }))
    t.deepEqual([...hold(tree.range())], [['k', { list: [1] }]])
    const [ranges, names] = [hold(new RangeStore(db)), hold(new NamespaceStore(db))]
    ranges.define('ports', 1)
    names.define('handles')
    t.deepEqual([ranges.assign('ports', 'mail'), names.entries('handles')], [0, []])
    t.deepEqual(hold(s.u8)['~standard'].validate(1), { value: 1 })
    t.deepEqual(encode(hold(s.u8), 1), Uint8Array.of(1))
    t.is(db.remove(ada), 2)
    t.true((await db.verify()).ok)
  })

  test(`a client and all that comes from it work inside ${name}`, async (t) => {
    const client = hold((await connected(t)).client)
    const users = hold(client.store(User))
    const ada = hold(await users.save(hold({ email: 'ada', age: 36 })))
    const adults = hold(users.query().where('byAge', hold({ gte: 18 })))
    const live = hold(adults.live())
    const stop = live.subscribe(() => {})
    await client.batch((given) => {
      const batch = hold(given)
      const tag = hold(hold(batch.store(Tag)).saveNext({ label: 'new' }))
      batch.link(ada, tag, hold({ name: 'likes' }))
    })
    await settle(client)
    t.deepEqual([live.getSnapshot().length, (await client.related(ada, Tag, hold({ name: ['likes'] }))).length], [1, 1])
    stop()
    t.is(await adults.update(hold({ age: 37 })), 1)
  })

  test(`values, keys and lists of them can be given from inside ${name}`, async (t) => {
    const store = (await openFor(t, { entities: [Rich] })).store(Rich)
    t.deepEqual({ ...store.save(hold(rich())) }, rich())
    t.deepEqual({ ...store.save(hold(new Rich(hold(rich())))) }, rich())
    store.saveMany(hold([rich()]))
    t.deepEqual({ ...store.getMany(hold([['a', 1]]))[0] }, rich())
    t.deepEqual(store.update(hold(['a', 1]), hold({ tags: [] })).tags, [])
  })
}

test('entity classes and options can come from reactive state, and entities stay reactive', async (t) => {
  const state = reactive({ options: { entities }, User })
  state.db = await open(folder(t), state.options)
  t.teardown(() => state.db.close())
  state.user = state.db.store(state.User).save({ email: 'ada', age: 1 })
  const age = computed(() => state.user.age)
  t.deepEqual([isReactive(state.user), age.value], [true, 1])
  state.user.age++
  t.deepEqual([age.value, state.db.store(User).save(state.user).age], [2, 2])
})

test('an entity that makes its own list observable is saved, read and observed', async (t) => {
  class List extends Entity('list', { id: s.u32, items: s.vec(s.string) }) {
    constructor(fields) {
      super(fields)
      makeObservable(this, { items: observable })
    }
  }
  const lists = (await openFor(t, { entities: [List] })).store(List)
  lists.save(new List({ id: 1, items: ['a'] }))
  const [list, seen] = [lists.get(1), []]
  t.teardown(autorun(() => seen.push(list.items.join())))
  runInAction(() => list.items.push('b'))
  t.deepEqual([isObservableArray(list.items), seen], [true, ['a', 'a,b']])
  lists.save(list)
  t.deepEqual([...lists.update(1, ({ items }) => void items.push('c')).items], ['a', 'b', 'c'])
})
