// Four related stores with a random key and random indexes, and the same data as plain arrays.
import { children, Entity, reference, t as s, sibling } from 'pulka'

export const KINDS = ['sled', 'bell', 'harness']

const FIELDS = {
  shop: { id: s.u32, title: s.option(s.string.collate('natural')), rank: s.option(s.i32) },
  detail: { id: s.u32, word: s.string, price: s.f64 },
  maker: { id: s.string, label: s.string.collate('caseless'), flag: s.bool, big: s.i64 },
  item: {
    id: s.tuple(s.u32, s.u32),
    shop: s.u32,
    no: s.int,
    word: s.string,
    makerId: s.option(s.string),
    rank: s.option(s.i32),
    label: s.string.collate('caseless'),
    title: s.option(s.string.collate('natural')),
    tags: s.vec(s.string.collate('caseless')),
    price: s.f64,
    big: s.i64,
    at: s.date,
    flag: s.bool,
    kind: s.enum(KINDS),
    sizes: s.option(s.set(s.u8)),
    place: s.option(s.struct({ word: s.string, rank: s.option(s.i32) })),
    text: s.string,
  },
}

export const fieldsOf = (store) => Object.keys(FIELDS[store])

const INDEXES = {
  shop: { byTitle: 'title' },
  detail: { byWord: ['word', 'price'] },
  maker: { byLabel: 'label', byFlag: 'flag' },
}
const KEYABLE = ['shop', 'no', 'word', 'big', 'at']
const INDEXABLE = [...KEYABLE, 'id', 'makerId', 'rank', 'label', 'title', 'price', 'flag', 'kind']

/** The items' key, and their indexes as lists of fields. Items are their shop's children, or else refer to it. */
export function design({ below }) {
  const take = (count, from) => {
    const rest = [...from]
    return Array.from({ length: count }, () => rest.splice(below(rest.length), 1)[0])
  }
  const leadBy = (first, rest) => [...new Set([first, ...rest])]
  const fields = take(2 + below(2), KEYABLE)
  // Without one of these two, there would be few different keys.
  if (!fields.includes('no') && !fields.includes('at')) fields.push('no')
  const key = [['id'], leadBy('shop', fields), fields, fields][below(4)]
  const indexes = Array.from({ length: 3 + below(5) }, () => take(1 + below(3), INDEXABLE))
  indexes.push(leadBy(key[0], take(1 + below(2), INDEXABLE)), leadBy('makerId', take(1, INDEXABLE)))
  return { key, indexes, areChildren: key[0] === 'id' || (key[0] === 'shop' && below(4) > 0) }
}

/** A later release has the same fields in the reverse order, with another before each, and one more in `place`. */
function laterFields(fields) {
  const entries = Object.entries(fields).flatMap(([name, field], at) => [
    [
      name,
      name === 'place' ? s.option(s.struct({ rank: s.option(s.i32), mood: s.u8.default(1), word: s.string })) : field,
    ],
    [`later${at}`, at % 2 === 0 ? s.string.default('later') : s.option(s.u16)],
  ])
  return Object.fromEntries(entries.reverse())
}

export function declare({ key, indexes, areChildren }, hasIndexes, { isLater = false } = {}) {
  const ofItems = { ...Object.fromEntries(indexes.map((on, at) => [`index${at}`, on])), byTag: { each: 'tags' } }
  const itemOptions = {
    key: key.length === 1 ? key[0] : key,
    indexes: { ...(hasIndexes && ofItems), text: { search: ['text'] } },
  }
  const classes = Object.fromEntries(
    Object.entries(FIELDS).map(([name, fields]) => {
      const options = name === 'item' ? itemOptions : { indexes: hasIndexes ? INDEXES[name] : {} }
      return [name, class extends Entity(name, isLater ? laterFields(fields) : fields, options) {}]
    }),
  )
  const { shop, detail, maker, item } = classes
  const relations = [
    areChildren
      ? children(shop, item, { onDelete: 'cascade' })
      : reference(item, 'shop', shop, { onDelete: 'cascade' }),
    sibling(shop, detail),
    reference(item, 'makerId', maker, { onDelete: 'breakLink' }),
  ]
  return { classes, entities: Object.values(classes), relations }
}

const [SHOPS, MAKERS] = [24, 30]
export const WORDS = ['north', 'nose', 'snow', 'snowy', 'trail', 'ice', 'fox']

/** For each field, the function that makes a value. A field of one name has one type in all stores. */
export function values({ below }) {
  const pick = (...choices) => choices[below(choices.length)]
  const some = (most, make) => Array.from({ length: below(most + 1) }, make)
  const maybe = (make) => (below(5) === 0 ? null : make())
  const make = {
    shopId: () => below(SHOPS + 2),
    itemId: () => [below(SHOPS), below(80)],
    shop: () => below(SHOPS),
    no: () => below(80) - 3,
    maker: () => `${pick('', 'm', 'm\0', 'n')}${below(MAKERS / 3)}`,
    makerId: () => maybe(make.maker),
    word: () => pick('', 'a', 'a\0', 'ab', 'abc', 'b', 'B', 'ÿ', '雪'),
    rank: () => maybe(() => below(400) - 200),
    label: () => pick('ada', 'ADA', 'Adam', 'Straße', 'STRASSE', 'café', 'cafe\u0301', 'CAFE', 'zoë', ''),
    title: () => maybe(() => pick('apple', 'Apple pie', 'Émile', 'emile', 'v1', 'v2', 'V10', 'v10b', 'Zod', '9', '')),
    tag: () => pick('gift', 'Gift', 'old', 'new', 'é', 'e', `rare${below(30)}`),
    tags: () => some(3, make.tag),
    price: () => pick(0, -0, -1.5, 0.25, below(1000) / 4, below(1000) / 4),
    big: () => pick(0n, -1n, 2n ** 63n - 1n, -(2n ** 63n), BigInt(below(50))),
    at: () => new Date((below(200) - 100) * 86_400_000),
    flag: () => below(4) === 0,
    kind: () => pick(...KINDS),
    size: () => pick(0, 1, 2, 255),
    sizes: () => maybe(() => new Set(some(3, make.size).sort((a, b) => a - b))),
    place: () => maybe(() => ({ word: make.word(), rank: maybe(() => below(3)) })),
    text: () => some(5, () => pick(...WORDS)).join(' '),
  }
  const key = { shop: make.shopId, detail: make.shopId, maker: make.maker, item: make.itemId }
  const of = (store, field) => (field === 'id' ? key[store] : make[field])
  const row = (store) => {
    const made = Object.fromEntries(fieldsOf(store).map((field) => [field, of(store, field)()]))
    return store === 'item' ? { ...made, shop: made.id[0] } : made
  }
  return { pick, some, make, of, row }
}

/** The data in plain JavaScript. `save` and `remove` make each change in some databases too. */
export class World {
  rows = { shop: new Map(), detail: new Map(), maker: new Map(), item: new Map() }
  /** From an item to a maker. */
  links = []

  constructor(design, sides, random) {
    this.design = design
    this.sides = sides
    this.random = random
    this.values = values(random)
  }

  keyFields(store) {
    return store === 'item' ? this.design.key : ['id']
  }

  keyOf(store, row) {
    const parts = this.keyFields(store).map((field) => row[field])
    return parts.length === 1 ? parts[0] : parts
  }

  get(store, id) {
    return this.rows[store].get(String(id))
  }

  all(store) {
    return [...this.rows[store].values()]
  }

  any(store) {
    return this.values.pick(...this.all(store))
  }

  save(store, count) {
    const rows = Array.from({ length: count }, () => this.values.row(store))
      .filter((row) => store !== 'item' || this.get('shop', row.shop))
      .map((row) => (row.makerId && !this.get('maker', row.makerId) ? { ...row, makerId: null } : row))
    for (const row of rows) this.rows[store].set(String(this.keyOf(store, row)), row)
    for (const { db, classes } of this.sides) db.store(classes[store]).saveMany(rows)
  }

  link() {
    const link = {
      item: this.keyOf('item', this.any('item')),
      maker: this.any('maker').id,
      name: this.values.pick('a', 'b'),
    }
    this.links.push(link)
    for (const { db, classes } of this.sides) {
      db.link(classes.item.ref(link.item), classes.maker.ref(link.maker), { name: link.name })
    }
  }

  remove(store) {
    const id = this.keyOf(store, this.any(store))
    this.rows[store].delete(String(id))
    for (const item of this.all('item')) {
      if (store === 'shop' && item.shop === id) this.rows.item.delete(String(this.keyOf('item', item)))
      if (store === 'maker' && item.makerId === id) item.makerId = null
    }
    this.links = this.links.filter((link) => this.get('item', link.item) && this.get('maker', link.maker))
    for (const { db, classes } of this.sides) db.store(classes[store]).remove(id)
  }

  fill(items) {
    for (const [store, count] of Object.entries({ shop: 60, detail: 20, maker: 40, item: items }))
      this.save(store, count)
    for (let left = 150; left > 0; left--) this.link()
  }

  change() {
    for (const store of ['shop', 'detail', 'maker']) this.save(store, 2)
    this.save('item', 40)
    for (const store of ['item', 'item', 'item', 'maker', 'shop', 'detail']) this.remove(store)
    this.link()
  }
}
