// What is measured. Each scenario runs in a process of its own, on a folder of its own.

import { createHash } from 'node:crypto'
import { time } from '../common/gauges.js'
import { batches, emailOf, picks, record, sequence, shrunk, spell, weigh } from '../common/records.js'
import { median } from '../common/statistics.js'
import { person } from '../untidy/data.js'

export const RECORDS = 100_000

/** How many records, saves and removals a scenario has. Each is a multiple of 100. */
export function sizesFor(fraction) {
  const size = (count) => 100 * shrunk(count / 100, fraction)
  return { records: size(RECORDS), singleSaves: size(20_000), smallLoad: size(10_000), removals: size(500) }
}

/** The rows of the table. `floor` is the least ratio to a peer that pulka is held to. A headline row is in the README. */
export const ROWS = {
  get: { title: 'Random get, decoded', isHeadline: true, floor: { lmdb: 1, 'better-sqlite3': 4 } },
  scan: { title: 'Full scan, for each record', isHeadline: true, floor: { lmdb: 1.3, 'better-sqlite3': 3 } },
  single: {
    title: 'One save for each commit, and one flush at the end',
    isHeadline: true,
    floor: { lmdb: 1.2, 'better-sqlite3': 2 },
  },
  small: { title: 'Each of 10,000 saves in batches, until returned', floor: { lmdb: 1, 'better-sqlite3': 2 } },
  bulk: {
    title: 'Each of 100,000 saves in batches, and one flush',
    isHeadline: true,
    floor: { lmdb: 0.35, 'better-sqlite3': 0.5 },
  },
  index: { title: 'Get by unique index', isHeadline: true, floor: { 'better-sqlite3': 2 } },
  children: { title: "A parent's 20 children", isHeadline: true, floor: { 'better-sqlite3': 2.5 } },
  linked: { title: "An entity's 20 linked entities", floor: { 'better-sqlite3': 1.2 } },
  cascade: { title: 'Remove a parent with 100 children, until returned', floor: { 'better-sqlite3': 1 } },
  untidyGet: { title: 'Random get, untidy text', floor: { lmdb: 1.7, 'better-sqlite3': 5 } },
  untidyBurst: { title: 'Each of 10,000 saves in batches, untidy text', floor: { lmdb: 2, 'better-sqlite3': 3 } },
  joinedBurst: { title: 'The same, with strings that V8 has yet to join', floor: {} },
  closed: { title: 'Each of 100,000 saves in batches, and a close', isHeadline: true, floor: {} },
  cold: { title: 'Random get, first 100,000 after opening', isHeadline: true, floor: {} },
}

async function each(db, items, call) {
  if (db.isAsync) for (const item of items) await call(item)
  else for (const item of items) call(item)
}

function digest(rows) {
  const hash = createHash('sha1')
  for (const row of rows) hash.update(spell(row))
  return `${rows.length}:${hash.digest('hex')}`
}

async function contents(db) {
  const rows = []
  await db.scan((row) => rows.push(row))
  return digest(rows)
}

/** Times passes of `read` over `keys`: the first, and the median of three more. */
export async function reads(keys, read) {
  let sum = 0
  const pass = () => {
    for (const key of keys) {
      const found = read(key)
      if (Array.isArray(found)) for (const row of found) sum += weigh(row)
      else sum += weigh(found)
    }
  }
  const times = []
  while (times.length < 4) times.push(await time(keys.length, pass))
  const [cold, warm] = [times[0], median(times.slice(1))]
  return { cold, warm, result: `${sum}:${digest(keys.slice(0, 500).flatMap((key) => read(key)))}` }
}

/** Has the engine's code compiled before the clock starts, as it is in a program that has run a while. */
async function warmUp(open, work) {
  const db = await open('warm-up')
  await work(db)
  await db.close()
}

/** Loads a database, and opens it anew, so that reads start from the disk. */
async function loaded(open, load) {
  const db = await open('data')
  await load(db)
  await db.close()
  return open('data')
}

export function saveGroups(db, groups, size, people) {
  for (let id = 0; id < groups; id++) {
    const linked = people === 0 ? [] : sequence(size, (at) => (Math.imul(id * size + at, 7919) >>> 0) % people)
    db.saveGroup(id, sequence(size, record, id * size), linked)
  }
}

const loadPeople = (db, rows) => each(db, rows, db.saveBatch)

/** Each takes a function that opens a database by name, and the sizes. It gives its times and what it read. */
export const SCENARIOS = {
  async read(open, { records }) {
    const db = await loaded(open, (db) => loadPeople(db, batches(records)))
    const get = await reads(picks(records, records), db.get)
    let sum = 0
    const scanAll = () => db.scan((row) => (sum += weigh(row)))
    await scanAll()
    const scan = await time(3 * records, () => each(db, [1, 2, 3], scanAll))
    return { db, times: { get: get.warm, cold: get.cold, scan }, result: [get.result, sum] }
  },

  async single(open, { singleSaves }) {
    const rows = sequence(singleSaves, record)
    await warmUp(open, (db) => each(db, rows.slice(0, 5000), db.save))
    const db = await open('data')
    const single = await time(rows.length, () => each(db, rows, db.save).then(db.flush))
    return { db, times: { single }, result: await contents(db) }
  },

  async load(open, { records, smallLoad }) {
    const [few, all] = [[...batches(smallLoad)], [...batches(records)]]
    await warmUp(open, (db) => loadPeople(db, few))
    const first = await open('small')
    const small = await time(smallLoad, () => loadPeople(first, few))
    await first.close()
    const second = await open('data')
    let flushed
    let start
    const closed = await time(records, async () => {
      start = performance.now()
      await loadPeople(second, all).then(second.flush)
      flushed = performance.now()
      await second.close()
    })
    const db = await open('data')
    return { db, times: { small, bulk: ((flushed - start) * 1000) / records, closed }, result: await contents(db) }
  },

  async untidy(open, { records, smallLoad }) {
    const joined = () => [...batches(smallLoad, person)]
    const parsed = () => JSON.parse(JSON.stringify(joined()))
    const burst = async (name, rows) => {
      const db = await open(name)
      const each = await time(smallLoad, () => loadPeople(db, rows))
      await db.close()
      return each
    }
    await warmUp(open, (db) => loadPeople(db, [...joined(), ...parsed()]))
    const [untidyBurst, joinedBurst] = [await burst('parsed', parsed()), await burst('joined', joined())]
    const db = await loaded(open, (db) => loadPeople(db, batches(records, person)))
    const { warm, result } = await reads(picks(records, records), db.get)
    return { db, times: { untidyBurst, joinedBurst, untidyGet: warm }, result }
  },

  async index(open, { records }) {
    const db = await loaded(open, (db) => each(db, batches(records), db.saveMembers))
    const { warm, result } = await reads(picks(records, records).map(emailOf), db.byEmail)
    return { db, times: { index: warm }, result }
  },

  async relations(open, { records }) {
    const groups = records / 20
    const db = await loaded(open, (db) =>
      loadPeople(db, batches(records)).then(() => saveGroups(db, groups, 20, records)),
    )
    const ids = picks(2 * groups, groups)
    const [children, linked] = [await reads(ids, db.children), await reads(ids, db.linked)]
    return { db, times: { children: children.warm, linked: linked.warm }, result: [children.result, linked.result] }
  },

  async cascade(open, { records, removals }) {
    const ids = sequence(records / 100, (id) => id)
    const db = await loaded(open, (db) => saveGroups(db, ids.length, 100, 0))
    ids.forEach(db.children)
    const doomed = sequence(removals, (at) => (at * 7) % ids.length)
    const cascade = await time(removals, () => doomed.forEach(db.removeGroup))
    return { db, times: { cascade }, result: digest(ids.flatMap(db.children)) }
  },
}

/** The scenarios for a store that has only keys and values. */
export const KEY_VALUE_SCENARIOS = ['read', 'single', 'load']
