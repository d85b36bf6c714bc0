// The order of keys and indexed values, and bounds on it, written without the engine.
import fc from 'fast-check'
import { underEveryPlan } from './plans.js'

export const between = (min, max) => fc.integer({ min, max })
export const maybe = (arbitrary) => fc.option(arbitrary, { freq: 2, nil: undefined })

export function compare(a, b) {
  if (Array.isArray(a)) return compare(a[0], b[0]) || compare(a[1], b[1])
  if (a === b) return 0
  return a === null || (b !== null && a < b) ? -1 : 1
}

const tests = {
  gt: (order) => order > 0,
  gte: (order) => order >= 0,
  lt: (order) => order < 0,
  lte: (order) => order <= 0,
}
export const within = (value, bounds) =>
  Object.entries(bounds).every(([name, bound]) => tests[name](compare(value, bound)))
export const boundsOf = (value) =>
  fc
    .tuple(fc.subarray(Object.keys(tests), { minLength: 1, maxLength: 2 }), value, value)
    .map(([names, ...values]) =>
      Object.fromEntries(
        names.map((name, at) => [
          name.length === 2 || !names.includes(name.slice(0, 2)) ? name : name.slice(0, 2),
          values[at],
        ]),
      ),
    )

/** The shaping steps of a query. */
export const paging = {
  reverse: fc.boolean(),
  after: maybe(fc.nat()),
  offset: maybe(between(0, 40)),
  limit: maybe(between(0, 300)),
}

/** Shapes a query and the rows that it should give in the same way, and compares them. */
export function checkPaged(t, query, rows, { reverse, after, offset, limit }) {
  if (reverse) [query, rows] = [query.reverse(), rows.reverse()]
  if (after !== undefined && rows.length > 0) {
    const at = after % rows.length
    query = query.after(rows[at])
    rows = rows.slice(at + 1)
  }
  if (offset) [query, rows] = [query.offset(offset), rows.slice(offset)]
  if (limit !== undefined) [query, rows] = [query.limit(limit), rows.slice(0, limit)]
  const ids = (found) => JSON.stringify(Array.from(found, (row) => row.id))
  t.is(ids(query.toArray()), ids(rows))
  underEveryPlan((plan) => t.is(`${ids(query.toArray())} ${query.count()}`, `${ids(rows)} ${rows.length}`, plan))
  t.is(ids(query), ids(rows))
  t.is(query.count(), rows.length)
  t.deepEqual(query.first(), rows[0])
}
