// A query that takes little memory and would run for minutes, so a test that ends in time has stopped it.
import { Entity, reference, t as s } from 'pulka'

export class Knot extends Entity('knot', { id: s.u32, rope: s.u32 }) {}

/** The options of `open`. */
export const KNOTS = { entities: [Knot], relations: [reference(Knot, 'rope', Knot)] }

/** Fills the store, and gives the query: for each knot, a sum over all knots. */
export function endless(db) {
  const knots = db.store(Knot)
  knots.saveMany(Array.from({ length: 40_000 }, (_, id) => ({ id, rope: 0 })))
  const withSum = (rope) => ({ sum: rope.referrers(Knot, 'rope').sum('id') })
  return knots.query().include((knot) => ({ first: knot.reference('rope', Knot).include(withSum) }))
}
