// node worker.js STEP FOLDER [RECORDS]: one measurement at scale. It prints the figures of some rows as JSON.

import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { diskMegabytes, peakMegabytes, time } from '../common/gauges.js'
import { batches, emailOf, picks, record, sequence, weigh } from '../common/records.js'
import { Child, fields, Group, open, openDatabase, Person, pulka } from '../engines/pulka.js'
import { reads, saveGroups } from '../peers/workloads.js'

const [step, folder, count] = [process.argv[2], process.argv[3], Number(process.argv[4])]
const SAMPLE = 200_000

/** With a cache this small, what memory grows by is what the work itself holds. */
const openLean = (entities) => openDatabase(folder, { entities, cacheBytes: 8 << 20 })

async function fill(load) {
  const store = await open(folder)
  load(store)
  await store.close()
  return peakMegabytes()
}

/** Reads every row once, and then times reads at random. */
async function warmReads(entities, measure) {
  let store
  const opening = await time(1000, async () => {
    store = await open(folder)
  })
  for (const entity of entities) for (const row of store.db.store(entity)) weigh(row)
  const times = await measure(store, opening)
  await store.close()
  return { ...times, [step]: peakMegabytes() }
}

async function compact() {
  const { db } = await open(folder)
  await db.compact()
  await db.close()
  const again = await open(folder)
  const megabytes = again.db.sizeOnDisk() / 1e6
  await again.close()
  return { [step]: megabytes }
}

const STEPS = {
  loadPeople: async () => ({
    loadPeople: await fill((store) => {
      for (const rows of batches(count)) store.saveBatch(rows)
    }),
    diskPeople: diskMegabytes(folder),
  }),
  loadMembers: async () => ({
    loadMembers: await fill((store) => {
      for (const rows of batches(count)) store.saveMembers(rows)
    }),
    diskMembers: diskMegabytes(folder),
  }),
  // Half are children and half are linked to, so that the records add up to `count`.
  loadRelations: async () => ({
    loadRelations: await fill((store) => {
      for (const rows of batches(count / 2)) store.saveBatch(rows)
      saveGroups(store, count / 40, 20, count / 2)
    }),
  }),

  readPeople: () =>
    warmReads([Person], async (store, opening) => ({
      opening,
      get: (await reads(picks(SAMPLE, count), store.get)).warm,
      scan: await time(count, () => store.scan(weigh)),
    })),
  readMembers: () =>
    warmReads([], async (store) => ({ index: (await reads(picks(SAMPLE, count).map(emailOf), store.byEmail)).warm })),
  readRelations: () =>
    warmReads([Person, Child], async (store) => ({
      children: (await reads(picks(SAMPLE / 10, count / 40), store.children)).warm,
      linked: (await reads(picks(SAMPLE / 10, count / 40), store.linked)).warm,
    })),

  compactPeople: compact,
  compactMembers: compact,

  async sqlite() {
    mkdirSync(folder)
    const store = (await import('../engines/better-sqlite3.js')).open(folder)
    for (const rows of batches(count)) store.saveBatch(rows)
    store.close()
    return { sqlite: diskMegabytes(join(folder, 'data.sqlite')) }
  },

  async scan() {
    const db = await openLean([Person])
    for (const row of db.store(Person)) weigh(row)
    return { scanMemory: peakMegabytes() }
  },

  async export() {
    await (await openLean([Person])).store(Person).exportJson(`${folder}.json`)
    return { exportMemory: peakMegabytes() }
  },

  async migration() {
    class Next extends pulka.Entity('person', { ...fields, nickname: pulka.t.option(pulka.t.string) }) {}
    const migration = await time(1e6, () => openLean([Next]))
    return { migrationMemory: peakMegabytes(), migration }
  },

  async links() {
    const { db, saveBatch } = await open(folder)
    for (const rows of batches(100_000)) saveBatch(rows)
    const linkAll = (id, from) => {
      const group = db.store(Group).save({ id })
      return time(5000, () => sequence(5000, (person) => db.link(group, Person.ref(person)), from))
    }
    await linkAll(0, 0)
    const stretches = []
    for (let from = 0; from < 100_000; from += 5000) stretches.push(await linkAll(1, from))
    return { firstLinks: stretches[0], lastLinks: stretches.at(-1) }
  },

  async cascade() {
    const before = await open(folder)
    before.saveGroup(0, sequence(1000, record), [])
    before.saveGroup(1, sequence(count, record), [])
    await before.close()
    const store = await open(folder)
    store.children(1)
    store.removeGroup(0)
    return { [`cascade${count}`]: await time(1000, () => store.removeGroup(1)) }
  },

  async latency() {
    const store = await open(folder)
    const [ids, waits] = [picks(600_000, count), new Float64Array(600_000)]
    for (const [at, id] of ids.entries()) {
      if (at % 10 === 0) store.save(record(ids[ids.length - 1 - at]))
      if (at % 1000 === 0) await setImmediate()
      const start = performance.now()
      store.get(id)
      waits[at] = performance.now() - start
    }
    waits.sort()
    return { latency: waits[Math.floor(waits.length * 0.999)] }
  },
}

console.log(JSON.stringify(await STEPS[step]()))
