// One release on three databases with the same entities: its own, and two that a later release has migrated.
import { join } from 'node:path'
import { entry, LAYOUT_OPTIONS } from '../common/checkout.js'
import { inTurn } from '../common/children.js'
import { batches, emailOf, picks, record, sequence } from '../common/records.js'

const { Entity, open, t } = await import(entry)
const [folder, count] = [process.argv[2], Number(process.argv[3])]
const ROUNDS = 15

const FIELDS = { id: t.u32, email: t.string, name: t.string, age: t.u8, score: t.f64, active: t.bool, bio: t.string }
const [city, level] = [t.option(t.string), t.u16.default(1)]
const { id, email, name, age, score, active, bio } = FIELDS
const personWith = (fields) => Entity('person', fields, { indexes: { byEmail: { on: 'email', unique: true } } })

const Person = personWith(FIELDS)
const WRITERS = {
  own: Person,
  appended: personWith({ ...FIELDS, city, level }),
  reordered: personWith({ id, name, city, email, score, age, level, active, bio }),
}
const SIDES = Object.keys(WRITERS)

const openAs = (entity, side) => open(join(folder, side), { entities: [entity], ...LAYOUT_OPTIONS })

for (const side of SIDES) {
  await (await openAs(Person, side)).close()
  const db = await openAs(WRITERS[side], side)
  const make = side === 'own' ? record : (id) => ({ ...record(id), city: id % 2 ? 'Tromsø' : null })
  for (const batch of batches(count, make)) db.store(WRITERS[side]).saveMany(batch)
  await db.close()
}

/** For each side, its milliseconds in each round. `measure` gives those of one. */
async function compare(measure) {
  const samples = Object.fromEntries(SIDES.map((side) => [side, []]))
  for (let round = -1; round < ROUNDS; round++) {
    for (const side of inTurn(SIDES, round + 1)) {
      const milliseconds = await measure(side)
      if (round >= 0) samples[side].push(milliseconds)
    }
  }
  return samples
}

const results = {
  Opening: await compare(async (side) => {
    const start = performance.now()
    const db = await openAs(Person, side)
    const milliseconds = performance.now() - start
    await db.close()
    return milliseconds
  }),
}

const ids = picks(5000, count)
const [emails, rows] = [ids.map(emailOf), ids.map((id) => ({ ...record(id), age: 17 }))]
const fresh = sequence(ids.length, record).map(({ id: _, ...fields }) => fields)
let nextId = count
const WORK = {
  '5,000 gets': (people) => ids.map((id) => people.get(id)),
  '5,000 gets by an index': (people) => emails.map((email) => people.query().where('byEmail', email).first()),
  'Reading every entity': (people) => people.all(),
  'A condition that no index serves': (people) => people.query().where({ age: 40, active: true }).count(),
  'The top 20 by a field with no index': (people) => people.query().orderBy({ score: 'desc' }).limit(20).toArray(),
  'A grouped sum': (people) => people.query().groupBy(['age'], { score: { sum: 'score' } }),
  '5,000 saves': (people) => rows.map((row) => people.save(row)),
  '5,000 updates': (people) => ids.map((id) => people.update(id, { age: 16 })),
  'Overwriting 5,000 at once': (people) => people.saveMany(rows),
  'Adding 5,000 at once': (people) =>
    people.saveMany(fresh.map((row) => ({ ...row, id: nextId, email: emailOf(nextId++) }))),
}

const databases = Object.fromEntries(await Promise.all(SIDES.map(async (side) => [side, await openAs(Person, side)])))
for (const [title, work] of Object.entries(WORK)) {
  results[title] = await compare(async (side) => {
    const start = performance.now()
    work(databases[side].store(Person))
    const milliseconds = performance.now() - start
    // What one side has left to store must not slow down the next.
    await databases[side].flush()
    return milliseconds
  })
}
for (const db of Object.values(databases)) await db.close()
console.log(JSON.stringify(results))
