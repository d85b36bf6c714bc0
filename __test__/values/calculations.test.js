import test from 'ava'
import { t as s } from 'pulka'
import { rowsOf } from '../queries/support.js'
import { fails } from '../support/database.js'

/** The function that gives a value for each row. */
async function calculator(t, fields, rows) {
  const { query } = await rowsOf(t, fields, rows)
  return (make) => Array.from(query.include((row) => ({ it: make(row) })).toArray(), ({ it }) => it)
}

test('a calculation gives what JavaScript does, and null for a null or a division by zero', async (t) => {
  const rows = [0.1, -0, 3, Number.NaN, Infinity, null].map((a) => ({ a, b: 3, c: 0.1 }))
  const of = await calculator(t, { a: s.option(s.f64), b: s.i16, c: s.f32 }, rows)
  const each = (calculate) => rows.map(({ a }) => (a === null ? null : calculate(a)))
  t.deepEqual(
    of((row) => row.field('a').plus(0.2).times(row.field('b'))),
    each((a) => (a + 0.2) * 3),
  )
  t.deepEqual(
    of((row) => row.field('a').minus(row.field('c')).abs()),
    each((a) => Math.abs(a - Math.fround(0.1))),
  )
  t.deepEqual(
    of((row) => row.value(1).dividedBy(row.field('a'))),
    each((a) => (a === 0 ? null : 1 / a)),
  )
  t.deepEqual(
    of((row) => row.field('a').orElse(row.field('b'))),
    [0.1, -0, 3, Number.NaN, Infinity, 3],
  )
  t.deepEqual(
    of((row) => row.field('b').plus(null)),
    rows.map(() => null),
  )
})

test('round takes halves away from zero, and leaves what has no such digit', async (t) => {
  const numbers = [2.5, -2.5, 0.125, -0.375, 1250, 0.49999999999999994, 1e300, 2 ** 53 - 1]
  const of = await calculator(
    t,
    { a: s.f64 },
    numbers.map((a) => ({ a })),
  )
  t.deepEqual(
    of((row) => row.field('a').round()),
    [3, -3, 0, -0, 1250, 0, 1e300, 2 ** 53 - 1],
  )
  t.deepEqual(
    of((row) => row.field('a').round(2)),
    [2.5, -2.5, 0.13, -0.38, 1250, 0.5, 1e300, 2 ** 53 - 1],
  )
  t.deepEqual(of((row) => row.field('a').round(-2)).slice(0, 7), [0, -0, 0, -0, 1300, 0, 1e300])
  t.deepEqual(
    [-1, 1, -40].map((digits) => of((row) => row.value(-25n).round(digits))[0]),
    [-30n, -25n, 0n],
  )
})

test('a bigint with a bigint or an integer field is exact, and with anything else a number', async (t) => {
  const [big, huge] = [2n ** 63n - 1n, 2n ** 128n - 1n]
  const of = await calculator(t, { big: s.i64, huge: s.u128, n: s.int, x: s.f64, none: s.option(s.u64) }, [
    { big, huge, n: -3, x: 2 },
  ])
  const one = (make) => of(make)[0]
  t.is(
    one((row) => row.field('big').times(row.field('big')).plus(row.field('n'))),
    big * big - 3n,
  )
  t.is(
    one((row) => row.field('n').times(100n).abs()),
    300n,
  )
  t.is(
    one((row) => row.field('huge').minus(row.field('huge')).minus(1n)),
    -1n,
  )
  t.is(
    one((row) => row.field('huge')),
    huge,
  )
  t.is(
    one((row) => row.field('big').times(100)),
    Number(big) * 100,
  )
  t.is(
    one((row) => row.field('big').times(row.field('x'))),
    Number(big) * 2,
  )
  t.is(
    one((row) => row.field('big').dividedBy(2n)),
    Number(big) / 2,
  )
  t.is(
    one((row) => row.field('n').times(row.field('n')).times(2n)),
    18,
  )
  t.deepEqual(
    [0n, 0].map((other) => one((row) => row.field('none').orElse(other))),
    [0n, 0],
  )
  t.is(
    one((row) => row.value(-(2n ** 126n)).times(2n)),
    -(2n ** 127n),
  )
  for (const make of [
    (row) => row.field('big').times(row.field('big')).times(4n),
    (row) => row.field('huge').times(row.field('huge')),
    (row) => row.value(-(2n ** 127n)).abs(),
    (row) => row.field('n').plus(2n ** 127n),
  ]) {
    fails(t, 'LIMIT_EXCEEDED', () => of(make))
  }
})

test('orElse takes a literal or a value of any type', async (t) => {
  const fields = {
    kind: s.option(s.enum(['a', 'b'])),
    place: s.option(s.struct({ city: s.string })),
    nick: s.option(s.string),
    name: s.string,
    data: s.json,
  }
  const of = await calculator(t, fields, [
    { name: 'Ada', data: null },
    { kind: 'a', place: { city: 'Oslo' }, nick: '', name: 'Bo', data: [1] },
  ])
  t.deepEqual(
    of((row) => row.field('kind').orElse('b')),
    ['b', 'a'],
  )
  t.deepEqual(
    of((row) => row.field('place').orElse({ city: '?' })),
    [{ city: '?' }, { city: 'Oslo' }],
  )
  t.deepEqual(
    of((row) => row.field('nick').orElse(row.field('name'))),
    ['Ada', ''],
  )
  t.deepEqual(
    of((row) => row.field('data').orElse({})),
    [{}, [1]],
  )
  for (const literal of ['text', true, new Date(5), Uint8Array.of(1), null]) {
    t.deepEqual(
      of((row) => row.value(literal)),
      [literal, literal],
    )
  }
})

test('a mistake in a value is refused, and named', async (t) => {
  const fields = { price: s.f64, name: s.string, at: s.date, kind: s.option(s.enum(['a'])), nothing: s.unit }
  const of = await calculator(t, fields, [])
  const mistakes = [
    [(row) => row.field('prize'), /no field "prize".*"price"/],
    [(row) => row.field('name').plus(1), /at it: plus takes numbers, but got string/],
    [(row) => row.field('price').times('2'), /times takes numbers, but got string/],
    [(row) => row.field('price').minus(), /got undefined/],
    [(row) => row.value({}), /expected a value, or a number/],
    [(row) => row.value(new Date(Number.NaN)), /does not fit the type date/],
    [(row) => row.field('price').round(0.5), /round takes a whole number/],
    [(row) => row.field('price').round(101), /from -100 to 100/],
    [(row) => row.field('price').startOf('day'), /startOf takes a date, but got f64/],
    [(row) => row.field('at').startOf('months'), /"month".*but got "months"/],
    [(row) => row.field('at').startOf('day', { zone: 'UTC' }), /no option "zone"/],
    [(row) => row.field('at').startOf('day', { timeZone: 1 }), /expected a time zone/],
    ...['Europe/Olso', '', 'UTC+2', '../etc/passwd', 'Etc/Unknown'].map((timeZone) => [
      (row) => row.field('at').startOf('day', { timeZone }),
      /no time zone/,
    ]),
    [(row) => row.field('kind').orElse('b'), /"b" does not fit the type enum/],
    [(row) => row.field('name').orElse(row.field('at')), /two values of one type, but got string and date/],
    [(row) => row.field('nothing'), /holds no value/],
    [() => 5, /must be a relation.*or a value/],
  ]
  for (const [make, message] of mistakes) t.regex(fails(t, 'INVALID_VALUE', () => of(make)).message, message)
})

test('a deep or a huge value meets a limit', async (t) => {
  const { query } = await rowsOf(t, { a: s.f64 }, [{ a: 1 }])
  const repeated = (times, step) =>
    query.include((row) => ({ it: Array.from({ length: times }).reduce(step, row.field('a')) }))
  const limitOf = (run) => fails(t, 'LIMIT_EXCEEDED', run).message
  t.is(repeated(63, (sum) => sum.plus(1)).first().it, 64)
  t.regex(
    limitOf(() => repeated(100_000, (sum) => sum.plus(1))),
    /64 levels/,
  )
  t.regex(
    limitOf(() => repeated(60, (sum) => sum.plus(sum))),
    /1000 parts/,
  )
  const doubled = (so, _, at) =>
    so.include((row) => ({ [`a${at + 1}`]: row.field(`a${at}`).plus(row.field(`a${at}`)) }))
  t.regex(
    limitOf(() =>
      Array.from({ length: 60 }).reduce(
        doubled,
        query.include((row) => ({ a0: row.field('a') })),
      ),
    ),
    /1000 parts/,
  )
  const many = (row) => Object.fromEntries(Array.from({ length: 257 }, (_, at) => [`v${at}`, row.value(at)]))
  t.regex(
    limitOf(() => query.include(many)),
    /256 values/,
  )
})
