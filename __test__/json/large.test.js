// Imports that are too large for one commit. Long values get them there with few records.
import { join } from 'node:path'
import test from 'ava'
import { Entity, open, reference, t as s } from 'pulka'
import { inProcess } from '../support/child.js'
import { failsAsync, folder } from '../support/database.js'
import { fileWith } from './support.js'

const COUNT = 1600
const padding = 'x'.repeat(50_000)

class Owner extends Entity('owner', { id: s.u32 }) {}
class Item extends Entity(
  'item',
  { id: s.u32, code: s.u32, owner: s.option(s.u32), text: s.string },
  { indexes: { byCode: { on: 'code', unique: true }, words: { search: ['text'] } } },
) {}
const model = { entities: [Owner, Item], relations: [reference(Item, 'owner', Owner, { onDelete: 'cascade' })] }

const item = (id, more) => ({ id, code: id, owner: 1, text: padding, ...more })
const OLD = [item(0), item(1, { code: 9001, text: 'old' }), item(5000, { text: 'old' })]

/** Records that are short in the file, and that `map` makes long. */
function importItems(t, db, last = [], options = {}) {
  const records = [...Array.from({ length: COUNT }, (_, id) => ({ id })), ...last]
  const file = fileWith(t, records.map((record) => JSON.stringify(record)).join('\n'))
  return db.store(Item).importJson(file, { map: ({ id, ...more }) => item(id, more), ...options })
}

async function filled(t, path = folder(t)) {
  const db = await open(path, model)
  t.teardown(() => db.close())
  db.store(Owner).save({ id: 1 })
  db.store(Item).saveMany(OLD)
  return db
}

/** What a reader sees by key, by index, by search and by relation. */
const seen = (db) => [
  db.store(Item).count(),
  db.store(Item).get(1).text.length,
  db.store(Item).query().orderBy('byCode').count(),
  db.store(Item).query().where('byCode', 9001).count(),
  db.store(Item).query().search('words', 'old').count(),
  db.planRemoval(Owner.ref(1)).removes.length,
]
const BEFORE = [3, 3, 3, 1, 2, 4]
const AFTER = [COUNT + 1, padding.length, COUNT + 1, 0, 1, COUNT + 2]

test.serial('readers see all of a large import or none, and watchers get each record', async (t) => {
  const db = await filled(t)
  const [states, early, late] = [new Set(), [], []]
  db.store(Item).watch({ prefix: 7 }, ({ key }) => early.push(key))
  let [isRunning, isWatching] = [true, false]
  const onProgress = ({ done, total }) => {
    if (isWatching || done < 0.9 * total || done === total) return
    isWatching = true
    db.store(Item).watch({ prefix: 9 }, ({ key }) => late.push(key))
  }
  const importing = importItems(t, db, [], { onProgress }).finally(() => {
    isRunning = false
  })
  while (isRunning) {
    const state = seen(db)
    // Each of these reads is a moment of its own, so the import may end between two.
    if (state[0] === db.store(Item).count()) states.add(String(state))
    await new Promise((resolve) => setTimeout(resolve, 1))
  }
  t.is(await importing, COUNT)
  t.deepEqual([...states.add(String(seen(db)))], [String(BEFORE), String(AFTER)])
  db.store(Item).remove(9)
  while (early.length === 0 || (isWatching && late.length === 0)) await new Promise((resolve) => setTimeout(resolve, 1))
  t.deepEqual(early, [7])
  t.deepEqual((await db.verify()).problems, [])
})

test.serial('a fault at the end of a large import undoes all of it', async (t) => {
  const db = await filled(t)
  const events = []
  db.store(Item).watch(({ key }) => events.push(key))
  for (const [code, last] of [
    ['DUPLICATE_KEY', { id: 0 }],
    ['DUPLICATE_KEY', { id: 2 }],
    ['UNIQUE_VIOLATION', { id: 9000, code: 3 }],
    ['NOT_FOUND', { id: 9000, owner: 2 }],
  ]) {
    t.like(await failsAsync(t, code, importItems(t, db, [last])), { line: COUNT + 1 })
    t.deepEqual(seen(db), BEFORE)
  }
  t.deepEqual(events, [])
  t.is(db.store(Item).saveNext({ code: 8000, text: '' }).id, 5001)
  t.is(
    await importItems(
      t,
      db,
      [{ id: 5000 }, { id: 5001 }].map((last, at) => ({ ...last, code: 7000 + at })),
    ),
    COUNT + 2,
  )
  t.deepEqual((await db.verify()).problems, [])
})

for (const [phase, share] of Object.entries({ reading: 0.4, writing: 0.9 })) {
  test.serial(`a kill while a large import is ${phase} leaves all of it or none`, async (t) => {
    const path = join(folder(t), 'data')
    await (await filled(t, path)).close()
    const records = Array.from({ length: 4000 }, (_, id) => JSON.stringify({ id, code: id, filler: 'x'.repeat(200) }))
    const { code } = await inProcess(
      async ({ Entity, open, t, path, file, share }) => {
        const fields = { id: t.u32, code: t.u32, owner: t.option(t.u32), text: t.string }
        const Item = Entity('item', fields, {
          indexes: { byCode: { on: 'code', unique: true }, words: { search: ['text'] } },
        })
        const db = await open(path, { entities: [Item] })
        await db.store(Item).importJson(file, {
          map: ({ id, code }) => ({ id, code, text: 'x'.repeat(50_000) }),
          onProgress: ({ done, total }) => done >= share * total && process.kill(process.pid, 'SIGKILL'),
        })
      },
      { path, share, file: fileWith(t, records.join('\n')) },
    )
    t.not(code, 0)
    const db = await open(path, model)
    t.teardown(() => db.close())
    // Progress is polled, so the kill may come after the end.
    t.deepEqual(seen(db), db.store(Item).count() === 3 ? BEFORE : [4001, 50_000, 4001, 0, 1, 2])
    t.deepEqual((await db.verify()).problems, [])
  })
}

test.serial('a large import ends a watcher that wants previous values', async (t) => {
  const db = await filled(t)
  const ended = new Promise((onError) => db.store(Item).watch({ previous: true, prefix: 1, onError }, () => {}))
  t.is(await importItems(t, db), COUNT)
  t.is((await ended).code, 'WATCH_OVERFLOW')
})

test.serial('a large import skips and numbers as a small one does, and watchers get only what it saved', async (t) => {
  const db = await filled(t)
  const keys = []
  db.store(Item).watch(({ key }) => keys.push(key))
  const last = [
    { id: null, code: 7000 },
    { id: 5000, owner: 2 },
    { id: null, code: 7001 },
  ]
  t.like(await failsAsync(t, 'DUPLICATE_KEY', importItems(t, db, [{ id: 2 }], { ifExists: 'skip' })), {
    line: COUNT + 1,
  })
  t.is(await importItems(t, db, last, { keys: 'next', ifExists: 'skip' }), COUNT)
  t.deepEqual(
    [1, 5000, 5001, 5002].map((id) => db.store(Item).get(id).code),
    [9001, 5000, 7000, 7001],
  )
  while (keys.length < COUNT) await new Promise((resolve) => setTimeout(resolve, 1))
  t.deepEqual(
    keys.sort((a, b) => a - b),
    [...Array.from({ length: COUNT - 2 }, (_, at) => at + 2), 5001, 5002],
  )
  t.deepEqual((await db.verify()).problems, [])
})
