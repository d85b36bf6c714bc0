// Random queries as plain data, and turning those into calls.
import { buildValue, typeOf, valueGenerator } from './values.js'
import { fieldsOf, WORDS } from './world.js'

/** For each store: the method of `Relatives`, the other store, whether it gives a list, and the items' field for it. */
const relationsOf = ({ areChildren }) => ({
  shop: [
    [areChildren ? 'children' : 'referrers', 'item', true, 'shop'],
    ['sibling', 'detail', false],
  ],
  detail: [['sibling', 'shop', false]],
  maker: [
    ['referrers', 'item', true, 'makerId'],
    ['related', 'item', true],
  ],
  item: [
    [areChildren ? 'parent' : 'reference', 'shop', false, 'shop'],
    ['reference', 'maker', false, 'makerId'],
    ['related', 'maker', true],
  ],
})

const NUMBERS = ['rank', 'price', 'big', 'no']
const TEXTS = ['word', 'label', 'title', 'makerId', 'text']

/** One query in `withValues` includes values, and uses them. */
export function generator(world, withValues = 5) {
  const { below } = world.random
  const { pick, some, make, of } = world.values
  const chance = (oneIn) => below(oneIn) === 0

  function operator(store, field) {
    const value = of(store, field)
    const present = () => value() ?? present()
    const choices = [
      () => ({ [pick('equals', 'not')]: value() }),
      () => ({ [pick('in', 'in', 'notIn')]: some(4, value) }),
    ]
    if (field === 'tags' || field === 'sizes') {
      const item = field === 'tags' ? make.tag : make.size
      const lists = [() => ({ has: item() }), () => ({ [pick('hasAny', 'hasAll')]: some(2, item) })]
      choices.push(...lists, ...lists, () => ({ isEmpty: chance(2) }))
    } else if (field === 'place') {
      const inner = () => (chance(2) ? { word: term('item', 'word') } : { rank: pick(null, 1, { gte: 1 }) })
      choices.push(
        inner,
        inner,
        () => ({ OR: some(2, inner) }),
        () => ({ NOT: inner() }),
      )
    } else {
      const bound = () => ({ [pick('gt', 'gte', 'lt', 'lte')]: present() })
      choices.push(bound, bound, () => ({ not: bound() }))
    }
    if (TEXTS.includes(field) || (store === 'maker' && field === 'id')) {
      const part = () => ({
        [pick('prefix', 'prefix', 'suffix', 'contains')]: present().slice(below(4) >> 1, 1 + below(5)),
      })
      choices.push(part, part)
    }
    return pick(...choices)()
  }

  function term(store, field) {
    if (field !== 'place' && chance(3)) return of(store, field)()
    return { ...operator(store, field), ...(chance(4) && operator(store, field)) }
  }

  function condition(store, depth = 0) {
    const entries = Array.from({ length: pick(1, 1, 1, 2, 2, 3) }, () => {
      const inner = () => condition(store, depth + 1)
      if (depth < 2 && chance(6))
        return pick(
          () => ['OR', some(3, inner)],
          () => ['OR', [inner(), inner()]],
          () => ['AND', some(2, inner)],
          () => ['NOT', inner()],
        )()
      const field = pick(...fieldsOf(store))
      return [field, term(store, field)]
    })
    return Object.fromEntries(entries)
  }

  /** A condition and an order that the key or an index serves, which chance alone would seldom make. */
  function indexed() {
    const fields = chance(3) ? world.design.key : pick(...world.design.indexes)
    const fixed = below(fields.length + 1)
    const stored = (field) => world.any('item')[field]
    const row = world.any('item')
    const equal = (field) => (chance(2) ? row[field] : { in: [row[field], ...some(4, () => stored(field))] })
    const where = Object.fromEntries(fields.slice(0, fixed).map((field) => [field, equal(field)]))
    const bound = fixed < fields.length && chance(2) ? stored(fields[fixed]) : null
    if (bound !== null) where[fields[fixed]] = { [pick('gt', 'gte', 'lt', 'lte')]: bound }
    const same = pick('asc', 'desc')
    const sorted = [...fields.slice(chance(4) ? 0 : fixed), ...world.design.key].slice(0, below(4))
    return [where, Object.fromEntries(sorted.map((field) => [field, chance(4) ? pick('asc', 'desc') : same]))]
  }

  /** A relation for a value. Half have no steps, as most in an app. */
  function relation(store, depth) {
    const [kind, to, isList, field] = pick(...relationsOf(world.design)[store])
    const steps = chance(2) ? query(to, depth + 1, false) : { store: to, wheres: [], orders: [], has: [], members: [] }
    return [{ kind, field, ...steps, ask: ['toArray'] }, isList]
  }

  const someValues = valueGenerator(world, relation)
  const namesOf = (spec) => (spec.values ?? []).map(([name]) => name)
  const isScalar = (name) => !['tags', 'sizes', 'place'].includes(typeOf(name))

  function addValues(spec, depth) {
    spec.values = someValues(spec.store, depth)
    const on = (name) => ({ [name]: term('item', typeOf(name)) })
    const [tested, sorted] = [pick(...namesOf(spec)), pick(...namesOf(spec))]
    if (chance(2)) spec.wheres = []
    if (chance(2)) spec.wheres.push(chance(3) ? { OR: [on(tested), condition(spec.store)] } : on(tested))
    if (isScalar(sorted) && !chance(3)) spec.orders.splice(chance(4) ? 1 : 0, 0, { [sorted]: pick('asc', 'desc') })
    if (spec.after && isScalar(sorted)) spec.after[sorted] = make[typeOf(sorted)]()
  }

  function join(store, depth, isMember) {
    const [kind, to, isList, field] = pick(...relationsOf(world.design)[store])
    const filter =
      kind === 'related'
        ? pick(undefined, { name: 'a' }, { direction: pick('in', 'out') }, { name: ['b', 'makerId'] })
        : undefined
    const inner = query(to, depth + 1, isMember)
    return { kind, field, filter, ...inner, ask: isMember && isList ? ask(to, inner) : [isList ? 'toArray' : 'first'] }
  }

  function query(store, depth = 0, isShaped = true) {
    const spec = { store, wheres: some(depth === 0 ? 2 : 1, () => condition(store)), orders: [], has: [], members: [] }
    if (store === 'item' && chance(2)) {
      const [where, order] = indexed()
      Object.assign(spec, { wheres: [where, ...spec.wheres.slice(1)], orders: [order] })
    } else {
      const field = () => pick(...fieldsOf(store).filter((name) => !['tags', 'sizes', 'place'].includes(name)))
      const order = () =>
        store === 'item' && chance(12) ? { place: { rank: pick('asc', 'desc') } } : { [field()]: pick('asc', 'desc') }
      spec.orders = some(2, order)
    }
    if (store === 'item' && chance(6))
      spec.search = [1, 2]
        .slice(below(2))
        .map(() => pick(...WORDS))
        .join(' ')
        .slice(0, -below(3) || undefined)
    if (depth < 2 && chance(4)) spec.has.push([chance(3) ? 'whereHasNo' : 'whereHas', join(store, depth, false)])
    if (isShaped && depth < 2 && chance(4))
      spec.members = [1, 2].slice(below(2)).map((at) => [`member${at}`, join(store, depth, true)])
    if (isShaped && chance(5)) spec.select = [...new Set(['id', ...some(2, () => pick(...fieldsOf(store)))])].reverse()
    if (chance(4)) spec.reverse = true
    if (chance(4)) spec.after = { ...(chance(2) || spec.search ? world.any(store) : world.values.row(store)) }
    if (spec.search) delete spec.after
    if (depth < 2 && chance(depth === 0 ? withValues : 8)) addValues(spec, depth)
    if (chance(6)) spec.offset = below(depth === 0 ? 100 : 3)
    if (chance(2) || (spec.members.length > 0 && store === 'item'))
      spec.limit = pick(0, 1, 3, 10, below(depth === 0 ? 120 : 5))
    return spec
  }

  /** The options of `groupBy`, for groups with these fields and the aggregates of `ask`. */
  function choice(names) {
    const name = pick('rows', 'set', ...names.filter((name) => name !== 'id' && isScalar(name)))
    const having = names.includes(name) ? term('item', typeOf(name)) : { [pick('gt', 'lte')]: below(6) }
    const options = {
      having: { [name]: having },
      orderBy: { [pick('rows', ...names)]: pick('asc', 'desc') },
      offset: below(3),
      limit: below(20),
    }
    return Object.fromEntries(Object.entries(options).filter(() => chance(2)))
  }

  function ask(store, spec = {}) {
    const among = (test) => {
      const values = namesOf(spec).filter(test)
      return pick(...(values.length > 0 && !chance(3) ? values : fieldsOf(store).filter(test)))
    }
    const [field, number] = [() => among(isScalar), () => among((name) => NUMBERS.includes(typeOf(name)))]
    const aggregate = () => pick(['sum', number()], ['avg', number()], ['min', field()], ['max', field()])
    if (chance(2)) return [pick('toArray', 'toArray', 'toArray', 'first', 'count')]
    const aggregates = { rows: 'count', one: Object.fromEntries([aggregate()]), set: { count: field() } }
    const list = chance(3) ? among((name) => ['tags', 'sizes'].includes(typeOf(name))) : undefined
    const names = [...new Set(some(2, field))]
    const options = chance(2) ? [choice(list ? [...names, list] : names)] : []
    const groups = ['groupBy', list ? [...names, { each: list }] : names, aggregates, ...options]
    return pick(['count'], aggregate(), ['distinct', field()], groups, groups)
  }

  /** A query that the key or an index can answer alone, with no row read. */
  function covered() {
    const [where, order] = indexed()
    const limit = chance(2) ? below(chance(2) ? 60 : 6) : undefined
    const spec = { store: 'item', wheres: [where], orders: [order], has: [], members: [], reverse: chance(4), limit }
    if (chance(5)) spec.wheres = [{ OR: [where, indexed()[0], ...some(1, () => indexed()[0])] }]
    if (chance(8)) spec.wheres = [Object.fromEntries(Object.entries(where).slice(1))]
    if (chance(4)) spec.offset = below(chance(2) ? 300 : 5)
    if (chance(5)) spec.after = { ...(chance(2) ? world.any('item') : world.values.row('item')) }
    if (chance(4)) spec.select = [...new Set([...world.design.key, ...Object.keys(where), ...Object.keys(order)])]
    if (chance(6)) spec.has = [['whereHas', join('item', 1, false)]]
    if (!chance(5)) return spec
    // The same among the relatives of each shop or maker, whose field the index may start with.
    const store = pick('shop', 'maker')
    const [kind, , , field] = relationsOf(world.design)[store][0]
    const inner = { ...spec, kind, field, limit: below(4), offset: undefined, ask: ['toArray'] }
    const outer = { store, wheres: [], orders: [], has: [], members: [] }
    if (chance(2)) return { ...outer, has: [[pick('whereHas', 'whereHasNo'), inner]] }
    return { ...outer, members: [['own', chance(2) ? inner : { ...inner, limit: undefined, ask: coveredAsk() }]] }
  }

  /** A total that the key or an index can give alone. */
  function coveredAsk() {
    const fields = chance(3) ? world.design.key : pick(...world.design.indexes)
    const [field, extreme] = [pick(...fields), pick('min', 'max')]
    const aggregates = { rows: 'count', one: { [extreme]: field }, set: { count: field } }
    const groups = ['groupBy', fields.slice(0, below(3)), chance(2) ? aggregates : { rows: 'count' }]
    return pick(['count'], [extreme, field], ['distinct', field], groups)
  }

  /** The last query that was asked for, whose values `ask` may use. */
  let last
  const remembering = (make) => (store) => {
    last = make(store)
    return last
  }

  return {
    query: remembering(query),
    covered: remembering(covered),
    coveredAsk,
    ask: (store) => ask(store, last),
    store: () => pick('item', 'item', 'item', 'item', 'shop', 'maker', 'detail'),
  }
}

/** Adds the steps of a spec to a query, which may be a client's or one on relatives. */
export function build(start, spec, classes) {
  const follow = (entity, join) => {
    const other = classes[join.store]
    const args = { reference: [join.field, other], referrers: [other, join.field], related: [other, join.filter] }
    const relatives = build(entity[join.kind](...(args[join.kind] ?? [other])), join, classes)
    const [name, ...rest] = join.ask
    const isImplied = name === 'toArray' || !['children', 'referrers', 'related'].includes(join.kind)
    return isImplied ? relatives : relatives[name](...rest)
  }
  let query = spec.after ? start.after(spec.after) : start
  for (const [name, value] of spec.values ?? [])
    query = query.include((entity) => ({ [name]: buildValue(entity, value, follow) }))
  for (const where of spec.wheres) query = query.where(where)
  for (const [step, join] of spec.has) query = query[step]((entity) => follow(entity, join))
  if (spec.search) query = query.search('text', spec.search)
  for (const order of spec.orders) query = query.orderBy(order)
  for (const [name, join] of spec.members) query = query.include((entity) => ({ [name]: follow(entity, join) }))
  if (spec.select) query = query.select(...spec.select)
  if (spec.reverse) query = query.reverse()
  if (spec.offset !== undefined) query = query.offset(spec.offset)
  return spec.limit === undefined ? query : query.limit(spec.limit)
}
