import test from 'ava'
import { t as s } from 'pulka'
import { rowsOf } from '../queries/support.js'
import { fails } from '../support/database.js'

const notes = (t) =>
  rowsOf(t, { tags: s.vec(s.string.collate('caseless')), sizes: s.option(s.set(s.u8)), cents: s.i64 }, [
    { tags: ['Gift', 'old', 'GIFT'], sizes: new Set([1, 2]), cents: 5n },
    { tags: ['gift'], sizes: null, cents: 7n },
    { tags: [], sizes: new Set([2]), cents: 1n },
    { tags: ['new', 'old'], sizes: new Set([2]), cents: 7n },
  ])

test('with each, a row counts once for each different element', async (t) => {
  const { query } = await notes(t)
  t.deepEqual(query.groupBy([{ each: 'tags' }], { n: 'count', cents: { sum: 'cents' } }), [
    { tags: 'Gift', n: 2, cents: 12n },
    { tags: 'new', n: 1, cents: 7n },
    { tags: 'old', n: 2, cents: 12n },
  ])
  const pairs = query.groupBy([{ each: 'sizes' }, { each: 'tags' }], { n: 'count' })
  t.deepEqual(pairs.map(Object.values).map(String), ['1,Gift,1', '1,old,1', '2,Gift,1', '2,new,1', '2,old,2'])
})

test('a long list with repeats counts each element once', async (t) => {
  const { query } = await rowsOf(t, { list: s.vec(s.option(s.u8)) }, [
    { list: Array.from({ length: 200 }, (_, at) => at % 50 || null) },
  ])
  const groups = query.groupBy({ each: 'list' }, { n: 'count' })
  t.deepEqual(
    groups,
    Array.from({ length: 50 }, (_, at) => ({ list: at || null, n: 1 })),
  )
})

test('the options of groupBy choose among the groups, and ties go by their fields', async (t) => {
  const { query } = await notes(t)
  const tags = (options) =>
    query.groupBy([{ each: 'tags' }], { n: 'count', cents: { sum: 'cents' } }, options).map((group) => group.tags)
  t.deepEqual(tags({ having: { n: { gt: 1.5 } } }), ['Gift', 'old'])
  t.deepEqual(tags({ having: { OR: [{ cents: 7n }, { tags: 'OLD' }] } }), ['new', 'old'])
  t.deepEqual(tags({ orderBy: { cents: 'desc' } }), ['Gift', 'old', 'new'])
  t.deepEqual(tags({ orderBy: { n: 'desc', tags: 'desc' }, offset: 1, limit: 1 }), ['Gift'])
  t.deepEqual([tags({ limit: 0 }), tags({ offset: 9 }), tags({ limit: 2 })], [[], [], ['Gift', 'new']])
  t.deepEqual(query.groupBy([], { n: 'count' }, { having: { n: 0 } }), [])
})

test('a mistake in groupBy is refused, and named', async (t) => {
  const { query } = await notes(t)
  const looped = {}
  looped.AND = [looped, looped]
  const mistakes = [
    [[{ each: 'cents' }], undefined, /each takes a list, but it is i64/],
    [[{ every: 'tags' }], undefined, /no option "every"/],
    [['tags', { each: 'tags' }], undefined, /both a list and its element/],
    [['cents'], { where: {} }, /no option "where"/],
    [['cents'], { having: { m: 1 } }, /Invalid having on "row": there is no field "m"/],
    [['cents'], { having: { n: undefined } }, /undefined/],
    [['cents'], { orderBy: { tags: 'asc' } }, /no field "tags"/],
    [['cents'], { orderBy: 'n' }, /must be an object/],
    [['cents'], { limit: -1 }, /A limit must be/],
    [['cents'], 10, /must be an object/],
  ]
  for (const [by, options, message] of mistakes) {
    t.regex(fails(t, 'INVALID_VALUE', () => query.groupBy(by, { n: 'count' }, options)).message, message)
  }
  fails(t, 'LIMIT_EXCEEDED', () => query.groupBy(['cents'], {}, { having: looped }))
})
