// node worker.js STEP FOLDER [COUNT]: one step of tables.js. It prints what it measured as JSON.

import { randomBytes } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { diskMegabytes, time } from '../common/gauges.js'
import { batches, random, record, sequence } from '../common/records.js'
import { fields, openDatabase, Person, pulka } from '../engines/pulka.js'

const [step, folder, count] = [process.argv[2], process.argv[3], Number(process.argv[4])]
const { Entity, t } = pulka

class Migrated extends Entity('person', { ...fields, nickname: t.option(t.string) }) {}

const open = (entity = Person) => openDatabase(folder, { entities: [entity] })
const filesOf = (db) => db.tree('files', { key: t.u32 })
const recordsOf = (db) => db.tree('records', { key: t.u32, value: t.struct(fields) })
const saveDocument = (db) => db.tree('documents', { key: t.u32 }).insert(0, randomBytes(1_000_000))
const addTree = (db, at) => db.tree(`tree ${at}`, { key: t.u32 }).insert(0, randomBytes(100))

function loadPeople(db, entity = Person) {
  for (const rows of batches(count)) db.store(entity).saveMany(rows)
}

/** Waits until the folder's size has stood still for 15 s. Emptying a large tree hardly changes it until the end. */
async function settle() {
  for (let still = 0, size; still < 30; await setTimeout(500)) {
    const now = diskMegabytes(folder)
    still = now === size ? still + 1 : 0
    size = now
  }
}

/** Runs `work` and then `rest`, and gives the folder's size before and after the close. */
async function sizes(work, { entity, rest = () => {} } = {}) {
  const db = await open(entity)
  await work(db)
  await rest()
  const whileOpen = diskMegabytes(folder)
  await db.close()
  return { open: whileOpen, closed: diskMegabytes(folder) }
}

/** Times a get and a small save about once a millisecond, until `isOver`. */
async function pauses(db, isOver) {
  const [people, files, pick] = [db.store(Person), filesOf(db), random(1)]
  const holdsFiles = files.has(0)
  const [longest, start] = [{ get: 0, save: 0 }, performance.now()]
  const measure = (call, work) => {
    const before = performance.now()
    work(pick(count))
    longest[call] = Math.max(longest[call], performance.now() - before)
  }
  for (; !isOver(); await setTimeout(1)) {
    measure('get', (id) => (holdsFiles ? files : people).get(id))
    measure('save', (id) => people.save(record(id)))
  }
  return { ...longest, seconds: (performance.now() - start) / 1000 }
}

const STEPS = {
  loadPeople: () => sizes(loadPeople),
  loadMigrated: () => sizes((db) => loadPeople(db, Migrated), { entity: Migrated }),
  loadTree: () =>
    sizes((db) => {
      const tree = recordsOf(db)
      for (const rows of batches(count)) db.transaction(() => rows.map((row) => tree.insert(row.id, row)))
    }),
  loadFiles: () => sizes((db) => sequence(count, (id) => void filesOf(db).insert(id, randomBytes(500_000)))),
  // Compacted, since making the trees is itself what wastes the space.
  loadTrees: () =>
    sizes((db) => {
      db.transaction(() => sequence(count, (at) => addTree(db, at)))
      return db.compact()
    }),
  loadShortRun: () =>
    sizes((db) => {
      loadPeople(db)
      saveDocument(db)
    }),

  /** Up to the first row read. */
  async open() {
    let db
    const milliseconds = await time(1000, async () => {
      db = await open()
      db.store(Person).get(0)
    })
    await db.close()
    return { milliseconds }
  },

  async saveAndDie() {
    const db = await open()
    for (let id = 0; id < 100; id++) db.store(Person).save(record(id))
    await setTimeout(500)
    process.kill(process.pid, 'SIGKILL')
  },

  // With pauses, or the saves would replace each other before any reached sled.
  autosave: () =>
    sizes(
      async (db) => {
        for (let made = 0; made < count; made++, await setTimeout(100)) saveDocument(db)
      },
      { rest: settle },
    ),
  clear: () => sizes((db) => recordsOf(db).clear(), { rest: settle }),
  migrate: () => sizes(() => {}, { entity: Migrated, rest: settle }),
  makeTrees: () => sizes((db) => sequence(count, (at) => addTree(db, at)), { rest: settle }),
  shortRun: () =>
    sizes(async (db) => {
      const pick = random(count + 1)
      for (let made = 0; made < 10; made++, await setTimeout(90)) {
        saveDocument(db)
        db.store(Person).saveMany(sequence(200, () => ({ ...record(pick(20_000)), age: count })))
      }
    }),

  /** Loads and clears more than the bound allows as waste, and goes on until 1 s after it has come back. */
  async reclaiming() {
    const fresh = diskMegabytes(folder)
    const db = await open()
    const ballast = sequence(Math.ceil((2.5 * fresh + 40) / 4), (at) => db.tree(`ballast ${at}`, { key: t.u32 }))
    for (const tree of ballast) tree.insert(0, randomBytes(4_000_000))
    await db.verify()
    await settle()
    for (const tree of ballast) tree.clear()
    let [isDone, deadline] = [false, performance.now() + 60_000 + 100 * fresh]
    const watch = setInterval(() => {
      if (isDone || diskMegabytes(folder) > 3 * fresh + 20) return
      isDone = true
      deadline = performance.now() + 1000
    }, 200)
    const measured = await pauses(db, () => performance.now() > deadline)
    clearInterval(watch)
    await db.close()
    return { ...measured, seconds: measured.seconds - 1, isDone }
  },

  async compacting() {
    const db = await open()
    let isDone = false
    const job = db.compact().then(() => {
      isDone = true
    })
    const measured = await pauses(db, () => isDone)
    await job
    await db.close()
    return { ...measured, isDone }
  },
}

console.log(JSON.stringify(await STEPS[step]()))
