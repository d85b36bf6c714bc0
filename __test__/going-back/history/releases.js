// A seeded series of an app's releases, as plain data, and the options of `open` for each.
//
// A store has a `role` and a field an `id`, which stay the same under any name.
import { Entity, migration, reference, t as s } from 'pulka'
import { seeded } from '../../durability/support/random.js'

const fieldOf = (id, type, more) => ({ id, name: id, type, earlierNames: [], ...more })
const storeOf = (role, fields) => ({
  role,
  name: role,
  earlierNames: [],
  version: 1,
  fields: [fieldOf('id', 'u32'), ...fields],
  /** Each has the fields before it, the one that it removes, if any, and the one that it raises by 1. */
  migrations: [],
  indexes: [],
})

const FIRST = {
  stores: [
    storeOf('note', [fieldOf('code', 'u8'), fieldOf('text', 'string'), fieldOf('tagId', 'u32', { fallback: null })]),
    storeOf('tag', [fieldOf('label', 'string')]),
    storeOf('log', [fieldOf('line', 'string')]),
  ],
  drop: [],
  hasUniqueCode: false,
  hasReference: false,
}

/** No migration function touches these, since a rule needs them. */
const RULED = ['id', 'code', 'tagId']

function insertAtRandom(list, item, { below }) {
  list.splice(below(list.length + 1), 0, item)
}

/** Each changes a copy of the release before. It is given one of its stores, one of that store's fields and a new name. */
const CHANGES = {
  addOptional: ({ store, fresh, random }) =>
    insertAtRandom(store.fields, fieldOf(fresh, 'string', { fallback: null }), random),
  addWithDefault: ({ store, fresh, random }) =>
    insertAtRandom(store.fields, fieldOf(fresh, 'u8', { fallback: random.below(9) }), random),
  addLast: ({ store, fresh }) => store.fields.push(fieldOf(fresh, 'string', { fallback: fresh })),
  addWithFunction: ({ store, fresh }) => store.fields.push(fieldOf(fresh, 'u8', { fallback: 7, isComputed: true })),
  reorder({ store, field, random }) {
    store.fields = store.fields.filter((other) => other !== field)
    insertAtRandom(store.fields, field, random)
  },
  widen({ field }) {
    if (field.type === 'u8') field.type = 'u16'
  },
  renameField({ field, fresh }) {
    if (field.id !== 'id') Object.assign(field, { name: fresh, earlierNames: [...field.earlierNames, field.name] })
  },
  renameStore({ store, fresh }) {
    if (store.role !== 'log') Object.assign(store, { name: fresh, earlierNames: [...store.earlierNames, store.name] })
  },
  dropStore({ release }) {
    release.stores = release.stores.filter(({ role }) => role !== 'log')
    release.drop = ['log']
  },
  migrate({ store, field }) {
    const target = RULED.includes(field.id) ? undefined : field
    const [removed, raised] = target?.type === 'string' ? [target.id, undefined] : [undefined, target?.id]
    store.migrations.push({ from: structuredClone(store.fields), removed, raised })
    store.version++
    store.fields = store.fields.filter(({ id }) => id !== removed)
    store.indexes = store.indexes.filter((id) => id !== removed)
  },
  toggleIndex({ store, field }) {
    if (RULED.includes(field.id)) return
    const others = store.indexes.filter((id) => id !== field.id)
    store.indexes = others.length < store.indexes.length ? others : [...others, field.id]
  },
  addUnique: ({ release }) => Object.assign(release, { hasUniqueCode: true }),
  addReference: ({ release }) => Object.assign(release, { hasReference: true }),
}

/** Most releases only add, as in a real app. */
const USUAL = ['addOptional', 'addWithDefault', 'addLast', 'reorder', 'toggleIndex']
const CHOICES = [...Array(6).fill(USUAL).flat(), ...Object.keys(CHANGES), 'addUnique', 'addReference']

export function seriesOf(seed) {
  const random = seeded(seed)
  const pick = (list) => list[random.below(list.length)]
  const series = [FIRST]
  for (let left = 3 + random.below(5); left > 0; left--) {
    const release = structuredClone(series.at(-1))
    for (let change = random.below(3); change >= 0; change--) {
      const store = pick([...release.stores, release.stores[0]])
      const fresh = `r${series.length}c${change}`
      CHANGES[pick(CHOICES)]({ release, store, field: pick(store.fields), fresh, random })
    }
    series.push(release)
  }
  return series
}

function schemaOf({ type, fallback, isComputed }) {
  if (fallback === undefined) return s[type]
  return fallback === null ? s.option(s[type]) : s[type].default(isComputed ? () => fallback : fallback)
}

const schemasOf = (fields) => Object.fromEntries(fields.map((field) => [field.name, schemaOf(field)]))
export const nameOf = (fields, id) => fields.find((field) => field.id === id)?.name
export const raise = (number) => (number + 1) % 200

function functionOf({ from, removed, raised }) {
  return migration(schemasOf(from), (old) => {
    const row = { ...old }
    if (removed) delete row[nameOf(from, removed)]
    if (raised) row[nameOf(from, raised)] = raise(row[nameOf(from, raised)])
    return row
  })
}

function classOf({ role, name, earlierNames, version, fields, migrations, indexes }, { hasUniqueCode }) {
  // A field that a function has removed is renamed on the way to that function.
  const everyField = new Map([...migrations.flatMap(({ from }) => from), ...fields].map((field) => [field.id, field]))
  const renamed = [...everyField.values()].filter((field) => field.earlierNames.length > 0)
  const unique = role === 'note' && hasUniqueCode && { byCode: { on: nameOf(fields, 'code'), unique: true } }
  return Entity(name, schemasOf(fields), {
    version,
    renamedFrom: earlierNames,
    renamed: Object.fromEntries(renamed.map((field) => [field.name, field.earlierNames])),
    migrations: Object.fromEntries(migrations.map((step, at) => [at + 2, functionOf(step)])),
    indexes: { ...Object.fromEntries(indexes.map((id) => [id, nameOf(fields, id)])), ...unique },
  })
}

/** Its entities are in the order of the release's stores. `storage` is a layout, or `encrypted`. */
export function optionsOf(release, storage) {
  const entities = release.stores.map((store) => classOf(store, release))
  const [Note, Tag] = entities
  const tagId = nameOf(release.stores[0].fields, 'tagId')
  const relations = release.hasReference ? [reference(Note, tagId, Tag, { onDelete: 'breakLink' })] : []
  const stored = storage === 'encrypted' ? { encryptionKey: new Uint8Array(32) } : { layout: storage }
  return { entities, relations, drop: release.drop, ...stored }
}
