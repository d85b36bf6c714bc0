// A field with onUpdate never winds back, and a value that the app sets on purpose stays.
import test from 'ava'
import { Entity, fromJson, t as s, sibling } from 'pulka'
import { reactive } from 'vue'
import { attached, shared } from '../sharing/support.js'
import { clientOf } from './support.js'

let clock = 1_000_000
const now = () => new Date(++clock)

class Page extends Entity('page', {
  id: s.u32,
  text: s.string.default(''),
  at: s.date.onUpdate(now),
  count: s.u32.onUpdate(() => ++clock),
}) {}
const Cover = Entity('cover', { id: s.u32, text: s.string.default(''), at: s.option(s.date).onUpdate(now) })
const entities = [Page, Cover]

/** Gives `pages` the methods of a store, each of which runs in `wrap`. */
function wrapped(pages, wrap) {
  const writes = ['save', 'saveMany', 'insert', 'upsert', 'upsertMany', 'update']
  const methods = writes.map((name) => [name, (...args) => wrap((store) => store[name](...args))])
  return { get: (key) => pages.get(key), query: () => pages.query(), ...Object.fromEntries(methods) }
}

const windowOf = (t, db) => clientOf(t, db, { write: entities }, entities)

/** Each way to reach the pages. */
const PLACES = {
  'the main process': (_, db) => db.store(Page),
  'a transaction': (_, db) => wrapped(db.store(Page), (write) => db.transaction(() => write(db.store(Page)))),
  'a window': async (t, db) => (await windowOf(t, db)).store(Page),
  'an attached client': async (t, db) => (await attached(t, db.path, { entities })).store(Page),
  async 'a batch'(t, db) {
    const client = await windowOf(t, db)
    return wrapped(client.store(Page), (write) => client.batch((batch) => write(batch.store(Page))))
  },
}

const WRITES = {
  save: (pages, page) => pages.save(page),
  saveMany: (pages, page) => pages.saveMany([page]),
  upsert: (pages, page) => pages.upsert(page),
  upsertMany: (pages, page) => pages.upsertMany([page]),
  update: (pages, page) => pages.update(page.id, page),
  'query.update': (pages, page) => pages.query().where({ id: page.id }).update(page),
}

for (const [at, [place, reach]] of Object.entries(PLACES).entries()) {
  const start = async (t) => {
    const db = await shared(t, { entities, layout: at % 2 ? 'packed' : 'plain' })
    return [await reach(t, db), (id = 1) => db.store(Page).get(id)]
  }

  test(`an entity that is out of date, or a spread of it, gets a new date in ${place}`, async (t) => {
    const [pages, stored] = await start(t)
    const sources = { returned: await pages.save({ id: 1 }), read: await pages.get(1), built: new Page({ id: 1 }) }
    sources.listed = (await pages.query().toArray())[0]
    const selection = pages.query().select('id', 'text', 'at', 'count')
    sources.selected = await selection.first()
    if (Symbol.iterator in selection) [sources.looped] = selection
    const forms = { itself: (it) => it, spread: (it) => ({ ...it }), copy: (it) => new Page(it), proxy: reactive }
    for (const [write, run] of Object.entries(WRITES)) {
      for (const [source, page] of Object.entries(sources)) {
        for (const [form, make] of Object.entries(forms)) {
          const [before, what] = [clock, `${write} of ${source}, ${form}`]
          await run(pages, make(page))
          t.true(stored().at > before, what)
          if (form === 'itself' || form === 'proxy') t.true(stored().count > before, what)
        }
      }
    }
  })

  test(`a date that is set on purpose stays in ${place}`, async (t) => {
    const [pages, stored] = await start(t)
    const [first, other] = [await pages.save({ id: 1 }), await pages.save({ id: 2 })]
    const constant = new Date(5)
    const keyless = pages.query().where({ id: 2 }).select('at').first()
    const choices = {
      constant: (page) => ({ ...page, at: constant }),
      assigned: (page) => Object.assign(page, { at: new Date(6) }),
      'changed in place': (page) => page.at.setTime(7) && { ...page },
      'a copy of an earlier one': (page) => ({ ...page, at: new Date(first.at) }),
      'an earlier one, assigned': (page) => Object.assign(page, { at: first.at }),
      "another entity's": (page) => ({ ...page, at: other.at }),
      'selected without its key': async (page) => ({ ...page, ...(await keyless) }),
      parsed: () => fromJson(Page, '{"id":1,"at":8}'),
    }
    for (const [write, run] of Object.entries(WRITES)) {
      for (const [choice, choose] of Object.entries(choices)) {
        const page = await choose(await pages.update(1, { text: choice }))
        await run(pages, page)
        t.deepEqual(stored().at, page.at, `${write} of ${choice}`)
      }
    }
    t.deepEqual((await pages.update(1, { at: first.at })).at, first.at)
    t.deepEqual((await pages.save({ ...first, id: 3 })).at, first.at, 'an insert keeps the date')
  })

  test(`a date that is set on an entity counts for one write in ${place}`, async (t) => {
    const [pages, stored] = await start(t)
    for (const [id, write] of ['insert', 'save', 'upsert'].entries()) {
      const page = new Page({ id, at: new Date(5), count: 5 })
      await pages[write](page)
      t.deepEqual([+stored(id).at, stored(id).count], [5, 5])
      for (let round = 0; round < 2; round++) {
        const before = clock
        await pages.save(page)
        t.true(stored(id).at > before && stored(id).count > before)
      }
    }
    const page = Object.assign(await pages.get(1), { at: new Date(9), text: 7 })
    await t.throwsAsync(async () => pages.save(page), { code: 'INVALID_VALUE' })
    t.is(+(await pages.save(Object.assign(page, { text: '' }))).at, 9)
  })
}

test('a sibling, the result of a function and an entity that took what a save returned get new dates', async (t) => {
  const db = await shared(t, { entities, relations: [sibling(Page, Cover)] })
  const [pages, client] = [db.store(Page), await windowOf(t, db)]
  const page = pages.save({ id: 1 })
  const cover = db.saveSibling(page, Cover, {})
  const writes = [
    () => db.saveSibling(page, Cover, cover),
    () => client.saveSibling(page, Cover, { ...cover }),
    () => pages.update(1, () => page),
    () => pages.update(1, () => ({ ...page })),
    () => {
      Object.assign(page, pages.save(page))
      pages.update(1, {})
      return pages.save(page)
    },
  ]
  for (const write of [...writes, ...writes]) t.true((await write()).at > clock - 2, String(write))
})

test('a date that is copied from a database with other keys stays', async (t) => {
  const Named = Entity('page', { id: s.string, at: s.date.onUpdate(now) })
  const { at } = (await shared(t, { entities })).store(Page).save({ id: 1 })
  const db = await shared(t, { entities: [Named] })
  for (const place of [db, await attached(t, db.path, { entities: [Named] })]) {
    db.store(Named).save({ id: 'one' })
    t.deepEqual((await place.store(Named).save({ id: 'one', at })).at, at)
  }
})

test('an entity that was read equals one that was built', async (t) => {
  const page = (await shared(t, { entities })).store(Page).save({ id: 1 })
  t.deepEqual(Reflect.ownKeys(page), ['id', 'text', 'at', 'count'])
  t.deepEqual(Reflect.ownKeys(page.at), [])
  t.deepEqual(page, new Page(structuredClone({ ...page })))
})
