// What a query means, written without the engine.
import { evaluate, typeOf } from './values.js'
import { KINDS } from './world.js'

const caseless = (text) => text.normalize('NFD').toUpperCase().toLowerCase().normalize('NFC')
const FOLDS = {
  label: caseless,
  tags: caseless,
  title: (text) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase(),
}
const natural = new Intl.Collator('en', { numeric: true, sensitivity: 'base' })
const folded = Object.fromEntries(Object.keys(FOLDS).map((field) => [field, new Map()]))
const fold = (field, text) =>
  field in FOLDS ? (folded[field].get(text) ?? folded[field].set(text, FOLDS[field](text)).get(text)) : text
const isObject = (value) => value?.constructor === Object

function compare(name, a, b) {
  const field = typeOf(name)
  if (a === null || b === null) return Number(a !== null) - Number(b !== null)
  if (field === 'title') return natural.compare(a, b)
  if (field === 'kind') return KINDS.indexOf(a) - KINDS.indexOf(b)
  if (isObject(a)) return compare('word', a.word, b.word) || compare('rank', a.rank, b.rank)
  if (Array.isArray(a) || a instanceof Set) {
    const [left, right] = [[...a], [...b]]
    const orders = left.slice(0, right.length).map((item, at) => compare(field, item, right[at]))
    return orders.find((order) => order !== 0) ?? left.length - right.length
  }
  const [left, right] = typeof a === 'string' ? [fold(field, a), fold(field, b)] : [a, b]
  return left < right ? -1 : left > right ? 1 : 0
}

function meets(name, value, condition) {
  const field = typeOf(name)
  const equals = (other) => compare(field, value, other) === 0
  if (!isObject(condition)) return equals(condition)
  const has = (item) => [...value].some((own) => compare(field, own, item) === 0)
  const always = {
    equals,
    not: (other) => (field === 'place' ? !equals(other) : !meets(field, value, other)),
    in: (others) => others.some(equals),
    notIn: (others) => !others.some(equals),
    AND: (all) => all.every((one) => meets(field, value, one)),
    OR: (any) => any.some((one) => meets(field, value, one)),
    NOT: (one) => !meets(field, value, one),
  }
  const unlessNull = {
    gt: (bound) => compare(field, value, bound) > 0,
    gte: (bound) => compare(field, value, bound) >= 0,
    lt: (bound) => compare(field, value, bound) < 0,
    lte: (bound) => compare(field, value, bound) <= 0,
    prefix: (part) => fold(field, value).startsWith(fold(field, part)),
    suffix: (part) => fold(field, value).endsWith(fold(field, part)),
    contains: (part) => fold(field, value).includes(fold(field, part)),
    has,
    hasAny: (items) => items.some(has),
    hasAll: (items) => items.every(has),
    isEmpty: (wanted) => ([...value].length === 0) === wanted,
  }
  return Object.entries(condition).every(([name, operand]) => {
    if (name in always) return always[name](operand)
    return value !== null && (name in unlessNull ? unlessNull[name](operand) : meets(name, value[name], operand))
  })
}

function hasWords(text, input) {
  const [own, wanted] = [text.split(' '), input.split(' ')]
  return wanted.every((word, at) => own.some((one) => (at === wanted.length - 1 ? one.startsWith(word) : one === word)))
}

/** Rounded only once. No number here is so small that it has a fraction when scaled. */
const exactSum = (numbers) => Number(numbers.reduce((sum, one) => sum + BigInt(one * 2 ** 400), 0n)) / 2 ** 400

function aggregate(rows, kind, field) {
  const values = rows.map((row) => row[field]).filter((value) => value !== null)
  const sum = () => (typeOf(field) === 'big' ? values.reduce((total, value) => total + value, 0n) : exactSum(values))
  if (kind === 'count') return values.length
  if (kind === 'sum') return sum()
  if (values.length === 0) return null
  if (kind === 'avg') return Number(sum()) / values.length
  return values.reduce((best, value) => (compare(field, value, best) * (kind === 'min' ? -1 : 1) > 0 ? value : best))
}

/** Each group keeps its rows in the order that they came in. */
function groups(rows, fields) {
  const order = (a, b) => fields.map((field) => compare(field, a[field], b[field])).find((one) => one !== 0) ?? 0
  const found = fields.length === 0 ? [[]] : []
  for (const row of rows.toSorted(order)) {
    if (fields.length > 0 && (found.length === 0 || order(found.at(-1)[0], row) !== 0)) found.push([])
    found.at(-1).push(row)
  }
  return found
}

/** A copy of each row for each different element of a list, with that element in its place. */
const perElement = (rows, list) =>
  rows.flatMap((row) =>
    [...(row[list] ?? [])]
      .filter((element, at, all) => all.findIndex((other) => compare(list, element, other) === 0) === at)
      .map((element) => ({ ...row, [list]: element })),
  )

function chosen(all, { having = {}, orderBy = {}, offset, limit } = {}) {
  const [[name, way] = []] = Object.entries(orderBy)
  const kept = all.filter((group) => meets('', group, having))
  if (name) kept.sort((a, b) => compare(name, a[name], b[name]) * (way === 'asc' ? 1 : -1))
  return kept.slice(offset).slice(0, limit)
}

/** `ranking(input)` gives the keys that a search finds, best first. The tests of search hold that order to BM25. */
export function model(world, ranking) {
  const cached = new WeakMap()
  const once = (key, make) => cached.get(key) ?? cached.set(key, make()).get(key)

  const linksByEnd = new Map()
  for (const link of world.links) {
    for (const end of [`item ${link.item}`, `maker ${link.maker}`])
      linksByEnd.set(end, [...(linksByEnd.get(end) ?? []), link])
  }
  const linksOf = (store, row) => linksByEnd.get(`${store} ${world.keyOf(store, row)}`) ?? []

  function relatives(from, row, { kind, store, field, filter = {} }) {
    if (kind === 'parent' || kind === 'sibling' || kind === 'reference') {
      const id = kind === 'sibling' ? row.id : row[field]
      return [world.get(store, id)].filter(Boolean)
    }
    if (kind !== 'related') {
      return world.all(store).filter((item) => item[field] === row.id)
    }
    const { name = ['a', 'b', 'makerId'], direction } = filter
    if (direction !== undefined && (direction === 'out') !== (from === 'item')) return []
    const holders = from === 'item' ? [row] : world.all('item').filter((item) => item.makerId === row.id)
    const references = holders.map((item) => ({
      item: world.keyOf('item', item),
      maker: item.makerId,
      name: 'makerId',
    }))
    const own = [...linksOf(from, row), ...references.filter((link) => link.maker !== null)].filter((link) =>
      [name].flat().includes(link.name),
    )
    return [...new Set(own.map((link) => world.get(store, link[store])).filter(Boolean))]
  }

  function orderOf(spec) {
    const fields = spec.orders.flatMap(Object.entries)
    const ranks = spec.search && fields.length === 0 && new Map(ranking(spec.search).map((id, at) => [String(id), at]))
    const [keyFields, keyOf] = [world.keyFields(spec.store), (row) => world.keyOf(spec.store, row)]
    // Once the whole key has had its say, no further field has any.
    const end = Math.max(...keyFields.map((part) => fields.findIndex(([field]) => field === part) + 1 || Infinity))
    const ascending = (a, b) => {
      if (ranks) return ranks.get(String(keyOf(a))) - ranks.get(String(keyOf(b)))
      for (const [field, way] of fields.slice(0, end)) {
        const part = (row) => row.place && [row.place.rank]
        const order = isObject(way) ? compare('rank', part(a), part(b)) : compare(field, a[field], b[field])
        if (order !== 0) return (way.rank ?? way) === 'asc' ? order : -order
      }
      return compare('id', keyOf(a), keyOf(b))
    }
    return (a, b) => (spec.reverse ? -ascending(a, b) : ascending(a, b))
  }

  function admits(spec, row) {
    const known = once(spec.has, () => new Map())
    const holds = () =>
      spec.wheres.every((where) => meets('', row, where)) &&
      (!spec.search || hasWords(row.text, spec.search)) &&
      spec.has.every(
        ([step, join]) => rowsOf(join, relatives(spec.store, row, join)).length > 0 === (step === 'whereHas'),
      )
    return known.get(row) ?? known.set(row, holds()).get(row)
  }

  /** Many rows have the same relative, so what follows from that one is kept. */
  function fromRelatives(from) {
    return (value, row) => {
      const { relation, of, ask } = value
      const found = relatives(from, row, relation)
      if (ask) return answer(relation, ask, found)
      const known = once(value, () => new Map())
      const ofFirst = ([first]) => (first ? evaluate(of, first, fromRelatives(relation.store)) : null)
      if (found.length !== 1) return ofFirst(rowsOf(relation, found))
      return known.has(found[0])
        ? known.get(found[0])
        : known.set(found[0], ofFirst(rowsOf(relation, found))).get(found[0])
    }
  }

  function withValues(spec, row) {
    if (!spec.values) return row
    const known = once(spec.values, () => new Map())
    if (!known.has(row)) {
      const wide = { ...row }
      for (const [name, value] of spec.values) wide[name] = evaluate(value, wide, fromRelatives(spec.store))
      known.set(row, wide)
    }
    return known.get(row)
  }

  function rowsOf(spec, among) {
    const order = once(spec, () => orderOf(spec))
    const rows = among
      .map((row) => withValues(spec, row))
      .filter((row) => admits(spec, row) && (!spec.after || order(row, spec.after) > 0))
    return rows.sort(order).slice(spec.offset).slice(0, spec.limit)
  }

  function answer(spec, [name, first, second, options], among = world.all(spec.store)) {
    const rows = rowsOf(spec, among)
    const shape = (row) => ({
      ...(spec.select
        ? Object.fromEntries(
            [...spec.select, ...(spec.values ?? []).map(([name]) => name)].map((field) => [field, row[field]]),
          )
        : row),
      ...Object.fromEntries(
        spec.members.map(([member, join]) => [member, answer(join, join.ask, relatives(spec.store, row, join))]),
      ),
    })
    if (name === 'toArray') return rows.map(shape)
    if (name === 'first') return rows.length > 0 ? shape(rows[0]) : null
    if (name === 'count') return rows.length
    // Of equal values that are spelled differently, the one with the lowest key is given, unless the order chose the rows.
    if (!spec.after && !spec.offset && spec.limit === undefined)
      rows.sort((a, b) => compare('id', world.keyOf(spec.store, a), world.keyOf(spec.store, b)))
    if (name === 'distinct') return groups(rows, [first]).map(([row]) => row[first])
    if (name !== 'groupBy') return aggregate(rows, name, first)
    const [fields, list] = [first.map((field) => field.each ?? field), first.at(-1)?.each]
    const all = groups(list ? perElement(rows, list) : rows, fields).map((group) => ({
      ...Object.fromEntries(fields.map((field) => [field, group[0][field]])),
      ...Object.fromEntries(
        Object.entries(second).map(([total, how]) => [
          total,
          how === 'count' ? group.length : aggregate(group, ...Object.entries(how)[0]),
        ]),
      ),
    }))
    return chosen(all, options)
  }

  return answer
}
