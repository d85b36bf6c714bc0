import test from 'ava'
import { t as s } from 'pulka'
import { seeded } from '../durability/support/random.js'
import { rowsOf } from '../queries/support.js'

async function startsOf(t, dates) {
  const { query } = await rowsOf(
    t,
    { at: s.date },
    dates.map((at) => ({ at: new Date(at) })),
  )
  return (period, timeZone) =>
    Array.from(
      query.include((row) => ({ start: row.field('at').startOf(period, { timeZone }) })),
      ({ start }) => start,
    )
}

const CASES = [
  ['a week starts on Monday', 'week', undefined, '2023-01-01T12:00Z', '2022-12-26T00:00Z'],
  ['a quarter', 'quarter', 'Europe/Oslo', '2024-06-30T22:30Z', '2024-06-30T22:00Z'],
  ['a month that began in winter time', 'month', 'europe/oslo', '2024-03-31T12:00Z', '2024-02-29T23:00Z'],
  ['the last moment before 1970', 'year', 'UTC', '1969-12-31T23:59:59.999Z', '1969-01-01T00:00Z'],
  ['an old name of a zone', 'hour', 'Asia/Calcutta', '2024-01-01T00:10Z', '2023-12-31T23:30Z'],
  ['an offset', 'day', '-03:30', '2024-01-01T03:00Z', '2023-12-31T03:30Z'],
  ['the first of a repeated hour', 'hour', 'Europe/Oslo', '2024-10-27T00:30Z', '2024-10-27T00:00Z'],
  ['the second of a repeated hour', 'hour', 'Europe/Oslo', '2024-10-27T01:30Z', '2024-10-27T01:00Z'],
  ['a day whose midnight was skipped', 'day', 'America/Sao_Paulo', '2018-11-04T15:00Z', '2018-11-04T03:00Z'],
  ['a day whose midnight was repeated', 'day', 'America/Havana', '2023-11-05T05:30Z', '2023-11-05T04:00Z'],
  ['a jump from before midnight to after it', 'day', 'America/Toronto', '1919-03-31T12:00Z', '1919-03-31T04:30Z'],
  ['an hour whose first half was skipped', 'hour', 'Australia/Lord_Howe', '2023-09-30T15:45Z', '2023-09-30T15:30Z'],
  ['the day after one that was skipped', 'day', 'Pacific/Apia', '2011-12-30T12:00Z', '2011-12-30T10:00Z'],
  ['summer time in the far future', 'day', 'Europe/Oslo', '+200000-07-01T12:00Z', '+200000-06-30T22:00Z'],
  ['the far past', 'month', 'UTC', '-200000-03-31T12:00Z', '-200000-03-01T00:00Z'],
  ['the latest date', 'year', 'UTC', 8.64e15, '+275760-01-01T00:00Z'],
  ['a period that starts before the earliest date', 'year', 'UTC', -8.64e15 + 1, -8.64e15],
]

test('startOf finds the first moment of a period, also where the clocks jump', async (t) => {
  const starts = await startsOf(
    t,
    CASES.map(([, , , at]) => at),
  )
  for (const [at, [name, period, zone, , expected]] of CASES.entries()) {
    t.deepEqual(starts(period, zone)[at], new Date(expected), name)
  }
})

test('startOf agrees with Intl on where a day, a month and a year begin', async (t) => {
  const { below } = seeded(1)
  const dates = Array.from({ length: 150 }, () => Date.UTC(2000, 0, below(8000), below(24), below(60)))
  const starts = await startsOf(t, dates)
  for (const timeZone of ['Europe/Oslo', 'America/Sao_Paulo', 'Asia/Kathmandu', 'Pacific/Chatham']) {
    let parts = { timeZone }
    for (const period of ['year', 'month', 'day']) {
      parts = { ...parts, [period]: 'numeric' }
      const { format } = new Intl.DateTimeFormat('en', parts)
      const isWrong = (start, at) => format(start) !== format(dates[at]) || format(start - 1) === format(start)
      t.deepEqual(starts(period, timeZone).filter(isWrong), [], `${period} in ${timeZone}`)
    }
  }
})
