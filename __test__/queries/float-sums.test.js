import test from 'ava'
import { Entity, t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { openFor } from '../support/database.js'
import { anyFloat, exactSum } from '../support/exact.js'

const Term = Entity('term', { id: s.u32, list: s.u32, value: s.f64 })
const { MAX_VALUE, MIN_VALUE } = Number

/** The sum of each list, as the groups of one query. */
async function sumsOf(t, lists) {
  const terms = (await openFor(t, { entities: [Term] })).store(Term)
  const rows = lists.flatMap((values, list) => values.map((value) => ({ list, value })))
  terms.saveMany(rows.map((row, id) => ({ id, ...row })))
  const groups = terms.query().groupBy(['list'], { sum: { sum: 'value' } })
  return groups.map(({ sum }) => sum)
}

test('a sum of floats is rounded once, to the nearest and at a tie to the even', async (t) => {
  const cases = [
    [[1e100, 1, 1e-100, -1e100, -1], 1e-100],
    [[2 ** 53, 1], 2 ** 53],
    [[2 ** 53, 1, MIN_VALUE], 2 ** 53 + 2],
    [[2 ** 53, 3], 2 ** 53 + 4],
    [[-(2 ** 53), -3, MIN_VALUE], -(2 ** 53) - 2],
    [[MAX_VALUE, MAX_VALUE, -MAX_VALUE], MAX_VALUE],
    [[MAX_VALUE, 2 ** 970], Infinity],
    [[MAX_VALUE, 2 ** 970, -MIN_VALUE], MAX_VALUE],
    [[2 ** -1022, -MIN_VALUE], 2 ** -1022 - MIN_VALUE],
    [[-0, -0], 0],
    [[-1, 1], 0],
    [[MAX_VALUE, MAX_VALUE, -Infinity], -Infinity],
    [[Infinity, -Infinity], NaN],
    [[1, NaN], NaN],
  ]
  const lists = cases.flatMap(([values]) => [values, values.toReversed()])
  const expected = cases.flatMap(([, sum]) => [sum, sum])
  t.deepEqual(await sumsOf(t, lists), expected)
})

test('sums of seeded floats equal those of exact arithmetic', async (t) => {
  const random = seeded(1)
  const lists = Array.from({ length: 2000 }, () => {
    const values = Array.from({ length: 1 + random.below(12) }, () => anyFloat(random))
    return [...values, ...values.filter(() => random.below(2) === 0).map((value) => -value)]
  })
  t.deepEqual(await sumsOf(t, lists), lists.map(exactSum))
})
