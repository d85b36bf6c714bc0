// Random ordinary queries, to look for those that take much longer than in SQLite.

import { random, sequence } from '../common/records.js'
import { LATEST } from './stores.js'

const FIELDS = {
  ticket: ['id', 'project', 'state', 'opened', 'due', 'hours', 'code', 'owner'],
  message: ['room', 'no', 'sent', 'length'],
  project: ['id', 'region'],
  room: ['id', 'floor'],
}
const OTHER = { ticket: 'project', project: 'ticket', message: 'room', room: 'message' }
const NUMBERS = { ticket: ['opened', 'hours', 'state'], message: ['sent', 'length'] }

export function randomQueries(rows, count, seed) {
  const below = random(seed)
  const pick = (...choices) => choices[below(choices.length)]
  const anyRow = (store) => rows[store][below(rows[store].length)]

  function term(store, field) {
    const value = () => anyRow(store)[field] ?? below(LATEST)
    const bound = () => ({ [pick('gt', 'gte', 'lt', 'lte')]: value() })
    const narrow = (from = value()) => ({ gte: from, lte: from + Math.ceil(from * pick(0.0001, 0.01, 0.2)) })
    const list = () => ({ in: sequence(pick(2, 3, 10, 200), value) })
    if (field === 'code') return pick(value, list, () => ({ prefix: value().slice(0, -1 - below(7)) }))()
    if (field === 'owner') return pick(value, value, list, bound)()
    if (field === 'due') return pick(null, { not: null }, bound())
    return pick(value, value, bound, narrow, narrow, list, () => ({ not: value() }))()
  }

  function where(store, mayBranch = true) {
    const fields = sequence(pick(1, 1, 2, 2, 3), () => pick(...FIELDS[store]))
    const terms = Object.fromEntries(fields.map((field) => [field, term(store, field)]))
    if (!mayBranch || below(6) > 0) return terms
    return { ...(below(2) === 0 && terms), OR: sequence(2 + below(2), () => where(store, false)) }
  }

  function end(store, isMember) {
    const [field, number] = [pick(...FIELDS[store]), pick(...NUMBERS[store])]
    const group = pick(...FIELDS[store].filter((name) => ['project', 'state', 'owner', 'room'].includes(name)))
    const totals = [['count'], ['count'], [pick('min', 'max'), field], ['sum', number]]
    if (!isMember)
      totals.push(['distinct', group], ['groupBy', group], ['groupBy', group, [pick('max', 'sum'), number]])
    if (below(2) === 0) return { ask: pick(...totals) }
    const by = sequence(pick(0, 1, 1, 1, 2), () => [pick(...FIELDS[store]), pick('asc', 'desc')])
    const page = { ...(by.length > 0 && { order: Object.fromEntries(by) }), limit: isMember ? 3 : pick(1, 20, 200) }
    if (isMember || below(3) > 0) return page
    return 'due' in { ...page.order } || below(2) === 0
      ? { ...page, offset: pick(100, 5000) }
      : { ...page, after: anyRow(store) }
  }

  function query() {
    const store = pick('ticket', 'ticket', 'ticket', 'message', 'message', 'project', 'room')
    const relation = () => ({ [pick('has', 'has', 'hasNo')]: where(OTHER[store], false) })
    if (!(store in NUMBERS)) {
      if (below(2) === 0) return { store, ...relation() }
      return { store, member: { ...(below(2) === 0 && { where: where(OTHER[store]) }), ...end(OTHER[store], true) } }
    }
    return {
      store,
      ...(below(5) > 0 && { where: where(store) }),
      ...(below(6) === 0 && relation()),
      ...(store === 'message' && below(5) === 0 && { childOf: below(40) }),
      ...end(store, false),
    }
  }

  return sequence(count, query)
}
