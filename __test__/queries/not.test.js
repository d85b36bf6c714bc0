// `not` on the types whose values can be objects, as operators are.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { clientOf } from '../model/support.js'
import { failsAsync, openFor } from '../support/database.js'

/** For each field: its type, and the values of the entities 0, 1 and 2. */
const FIELDS = {
  json: [s.json, [{ keep: true }, { equals: 1 }, 'text']],
  maybe: [s.option(s.json), [[1], { in: 1, out: 2 }, null]],
  size: [s.struct({ width: s.u8 }), [{ width: 1 }, { width: 2 }, { width: 3 }]],
  state: [s.enum({ at: s.u8 }), [1, 2, 3].map((value) => ({ type: 'at', value }))],
  gate: [s.struct({ in: s.u8 }), [{ in: 1 }, { in: 2 }, { in: 3 }]],
}
const each = (pick) => Object.fromEntries(Object.entries(FIELDS).map(([name, field]) => [name, pick(field)]))
const Row = Entity('row', { id: s.u8, ...each(([schema]) => schema) })

async function stores(t) {
  const db = await openFor(t, { entities: [Row] })
  db.store(Row).saveMany([0, 1, 2].map((id) => ({ id, ...each(([, values]) => values[id]) })))
  return [db.store(Row), (await clientOf(t, db, { write: [Row] }, [Row])).store(Row)]
}

const idsOf = async (rows, condition) => (await rows.query().where(condition).toArray()).map((row) => row.id)

test('not takes operators on JSON, structs and enums with data', async (t) => {
  for (const rows of await stores(t)) {
    for (const field of ['json', 'maybe', 'size', 'state']) {
      const [first, second, third] = FIELDS[field][1]
      const cases = [
        [{ equals: first }, [1, 2]],
        [{ equals: second }, [0, 2]],
        [{ in: [first, third] }, [1]],
        [{ notIn: [first] }, [0]],
        [{ not: { equals: third } }, [2]],
        [{ in: [first, second], not: first }, [0, 2]],
      ]
      for (const [not, ids] of cases) t.deepEqual(await idsOf(rows, { [field]: { not } }), ids, field)
    }
  }
})

test('an object with a name that is no operator, or is a declared field, is a value', async (t) => {
  for (const rows of await stores(t)) {
    t.deepEqual(await idsOf(rows, { json: { not: { keep: true } } }), [1, 2])
    t.deepEqual(await idsOf(rows, { json: { not: {} } }), [0, 1, 2])
    t.deepEqual(await idsOf(rows, { maybe: { not: { in: 1, out: 2 } } }), [0, 2])
    t.deepEqual(await idsOf(rows, { gate: { not: { in: 1 } } }), [1, 2])
  }
})

test('an operator that JSON does not have is refused under not, and removes nothing', async (t) => {
  for (const rows of await stores(t)) {
    for (const not of [{ gt: 1 }, { contains: 'x' }, { has: 1 }, { OR: [] }, { equals: undefined }]) {
      await failsAsync(t, 'INVALID_VALUE', async () => rows.query().where({ json: { not } }).remove())
    }
    t.is(await rows.count(), 3)
  }
})
