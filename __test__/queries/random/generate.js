// Random queries as plain data, and turning those into calls.
import { fieldsOf, WORDS } from './world.js'

/** For each store: the method of `Relatives`, the other store, and whether it gives a list. */
const RELATIONS = {
  shop: [
    ['children', 'item', true],
    ['sibling', 'detail', false],
  ],
  detail: [['sibling', 'shop', false]],
  maker: [
    ['referrers', 'item', true],
    ['related', 'item', true],
  ],
  item: [
    ['parent', 'shop', false],
    ['reference', 'maker', false],
    ['related', 'maker', true],
  ],
}

const NUMBERS = ['rank', 'price', 'big']
const TEXTS = ['word', 'label', 'title', 'makerId', 'text']

export function generator(world) {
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

  /** Conditions and orders that the compound indexes serve, which chance alone would seldom make. */
  function indexed() {
    const way = () => pick('asc', 'desc')
    const same = way()
    return pick(
      [{ kind: make.kind() }, { at: way() }],
      [
        { kind: make.kind(), at: { gte: make.at() } },
        { at: way(), id: way() },
      ],
      [{ flag: make.flag() }, { word: same, rank: same }],
      [
        { flag: make.flag(), word: { in: some(3, make.word) } },
        { word: way(), price: way() },
      ],
      [{ flag: make.flag(), word: make.word(), rank: { lt: 100 } }, {}],
      [{ kind: make.kind() }, { kind: way(), at: way() }],
      [{}, { flag: way() }],
      [{}, { flag: way(), id: way() }],
      [{ rank: { gt: 150 } }, { flag: same, word: same }],
    )
  }

  function join(store, depth, isMember) {
    const [kind, to, isList] = pick(...RELATIONS[store])
    const filter =
      kind === 'related'
        ? pick(undefined, { name: 'a' }, { direction: pick('in', 'out') }, { name: ['b', 'makerId'] })
        : undefined
    const inner = query(to, depth + 1, isMember)
    return { kind, filter, ...inner, ask: isMember && isList ? ask(to) : [isList ? 'toArray' : 'first'] }
  }

  function query(store, depth = 0, isShaped = true) {
    const spec = { store, wheres: some(depth === 0 ? 2 : 1, () => condition(store)), orders: [], has: [], members: [] }
    if (store === 'item' && chance(4)) {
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
    if (chance(6)) spec.offset = below(depth === 0 ? 100 : 3)
    if (chance(2) || (spec.members.length > 0 && store === 'item'))
      spec.limit = pick(0, 1, 3, 10, below(depth === 0 ? 120 : 5))
    return spec
  }

  function ask(store) {
    const field = () => pick(...fieldsOf(store).filter((name) => !['tags', 'sizes', 'place'].includes(name)))
    const number = () => pick(...fieldsOf(store).filter((name) => NUMBERS.includes(name)))
    const aggregate = () => pick(['sum', number()], ['avg', number()], ['min', field()], ['max', field()])
    if (chance(2)) return [pick('toArray', 'toArray', 'toArray', 'first', 'count')]
    const aggregates = { rows: 'count', one: Object.fromEntries([aggregate()]), set: { count: field() } }
    return pick(['count'], aggregate(), ['distinct', field()], ['groupBy', [...new Set(some(2, field))], aggregates])
  }

  return { query, ask, store: () => pick('item', 'item', 'item', 'item', 'shop', 'maker', 'detail') }
}

/** Adds the steps of a spec to a query, which may be a client's or one on relatives. */
export function build(start, spec, classes) {
  const follow = (entity, join) => {
    const other = classes[join.store]
    const args = { reference: ['makerId', other], referrers: [other, 'makerId'], related: [other, join.filter] }
    const relatives = build(entity[join.kind](...(args[join.kind] ?? [other])), join, classes)
    const [name, ...rest] = join.ask
    const isImplied = name === 'toArray' || !['children', 'referrers', 'related'].includes(join.kind)
    return isImplied ? relatives : relatives[name](...rest)
  }
  let query = spec.after ? start.after(spec.after) : start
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
