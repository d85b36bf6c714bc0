// One description of a query, as a call of pulka and as SQL that gives the same list of values.
//
// A description has a `store`, and may have `where`, `has` or `hasNo` (a condition on the relatives), `childOf`,
// `order`, `after` (a row), `offset`, `limit`, and an `ask` such as `['max', 'opened']`. Without one, it asks for the keys.
// With a `member`, which describes a query on the relatives, it asks for that of each row.

import { CLASSES, KEYS, RELATIONS } from './stores.js'

const COMPARISONS = { gt: '>', gte: '>=', lt: '<', lte: '<=', not: 'is not', equals: 'is' }
const literal = (value) => (typeof value === 'string' ? `'${value}'` : String(value))

function operatorSql(field, name, operand) {
  if (name === 'in' || name === 'notIn') return `${field} ${name === 'in' ? 'in' : 'not in'} (${operand.map(literal)})`
  if (name === 'prefix') return `${field} like '${operand}%'`
  if (operand === null) return `${field} ${name === 'not' ? 'notnull' : 'isnull'}`
  return `${field} ${name === 'equals' ? '=' : COMPARISONS[name]} ${literal(operand)}`
}

function whereSql(where) {
  const parts = Object.entries(where).flatMap(([field, wanted]) => {
    if (field === 'OR') return `(${wanted.map(whereSql).join(' or ')})`
    const operators = wanted?.constructor === Object ? wanted : { equals: wanted }
    return Object.entries(operators).map(([name, operand]) => operatorSql(field, name, operand))
  })
  return `(${parts.join(' and ') || 'true'})`
}

const holdsKey = (store) => store === 'ticket' || store === 'message'

function relativesSql(store, where, isAbsent) {
  const [other, field] = RELATIONS[store]
  const not = isAbsent ? 'not' : ''
  if (holdsKey(store)) return `${field} ${not} in (select id from ${other} where ${whereSql(where)})`
  return `${not} exists (select 1 from ${other} where ${field} = ${store}.id and ${whereSql(where)})`
}

/** Ties go by the key. */
const orderOf = ({ store, order = {} }) => [
  ...Object.entries(order),
  ...KEYS[store].filter((field) => !(field in order)).map((field) => [field, 'asc']),
]

function afterSql(order, row) {
  const [[field, way], ...rest] = order
  const [beyond, value] = [way === 'asc' ? '>' : '<', literal(row[field])]
  if (rest.length === 0) return `${field} ${beyond} ${value}`
  return `${field} ${beyond}= ${value} and (${field} ${beyond} ${value} or ${afterSql(rest, row)})`
}

function conditionsSql(spec, scope) {
  const { store, where = {}, has, hasNo, childOf, after } = spec
  return [
    whereSql(where),
    scope,
    has && relativesSql(store, has, false),
    hasNo && relativesSql(store, hasNo, true),
    childOf !== undefined && `room = ${childOf}`,
    after && afterSql(orderOf(spec), after),
  ]
    .filter(Boolean)
    .join(' and ')
}

export function toSql(spec, scope) {
  const { store, offset = 0, limit = -1, ask: [name, field, total] = [], member } = spec
  const rows = `${store} where ${conditionsSql(spec, scope)}`
  if (member) {
    const inner = toSql({ ...member, store: RELATIONS[store][0] }, `${RELATIONS[store][1]} = ${store}.id`)
    return `select (${member.ask ? inner : `select group_concat(value) from (${inner})`}) from ${rows} order by id`
  }
  if (name === 'count') return `select count(*) from ${rows}`
  if (name === 'distinct') return `select distinct ${field} from ${rows} order by 1`
  if (name === 'groupBy')
    return `select ${total ? `${total[0]}(${total[1]})` : 'count(*)'} from ${rows} group by ${field}`
  if (name === 'sum') return `select total(${field}) from ${rows}`
  if (name === 'update') return `update ${store} set ${field} = ${literal(total)} where ${conditionsSql(spec)}`
  if (name === 'remove') return `delete from ${rows}`
  if (name) return `select ${name}(${field}) from ${rows}`
  const order = orderOf(spec).map((one) => one.join(' '))
  return `select ${KEYS[store].at(-1)} as value from ${rows} order by ${order} limit ${limit} offset ${offset}`
}

function withSteps(start, { store, where, has, hasNo, childOf, order, after, offset, limit }) {
  const relatives = (condition) => (row) => RELATIONS[store][2](row).where(condition)
  let query = where ? start.where(where) : start
  if (has) query = query.whereHas(relatives(has))
  if (hasNo) query = query.whereHasNo(relatives(hasNo))
  if (childOf !== undefined) query = query.childOf(CLASSES.room.ref(childOf))
  if (order) query = query.orderBy(order)
  if (after) query = query.after(after)
  if (offset) query = query.offset(offset)
  return limit === undefined ? query : query.limit(limit)
}

export function runInPulka(db, spec) {
  const { store, ask: [name, field, total] = [], member } = spec
  const query = withSteps(db.store(CLASSES[store]).query(), spec)
  const lastOfKey = (own) => KEYS[own].at(-1)
  if (member) {
    const [other, , follow] = RELATIONS[store]
    const end = (inner) => (member.ask ? inner[member.ask[0]](...member.ask.slice(1)) : inner.select(lastOfKey(other)))
    const rows = query.include((row) => ({ own: end(withSteps(follow(row), { ...member, store: other })) })).toArray()
    return rows.map(({ own }) => (member.ask ? own : own.map((row) => row[lastOfKey(other)])))
  }
  if (name === 'groupBy') {
    return query.groupBy([field], { own: total ? { [total[0]]: total[1] } : 'count' }).map(({ own }) => own)
  }
  if (name === 'update') return query.update({ [field]: total })
  if (name) return field ? query[name](field) : query[name]()
  const key = lastOfKey(store)
  return query
    .select(key)
    .toArray()
    .map((row) => row[key])
}
