// What a user does in one run of the app.
import { PulkaError } from 'pulka'
import { nameOf } from './releases.js'

const IDS = 8
const KINDS = ['save', 'save', 'save', 'saveMany', 'upsert', 'update', 'remove', 'rekey', 'removeAndUndo']

function randomValue({ id, type, fallback }, { below }) {
  if (id === 'id') return below(IDS)
  if (id === 'tagId') return below(4) === 0 ? below(IDS) : null
  if (fallback === null && below(3) === 0) return null
  return type === 'string' ? 'sled'.repeat(below(3)) + below(100) : below(id === 'code' ? 60 : 200)
}

/** Writes as plain data. Each is one commit, and has a value for each field, under its id. */
export function writesOf(release, random) {
  const pick = (list) => list[random.below(list.length)]
  return Array.from({ length: 4 + random.below(10) }, () => {
    const { role, fields } = pick(release.stores)
    const values = Object.fromEntries(fields.map((field) => [field.id, randomValue(field, random)]))
    return { kind: pick(KINDS), role, values, to: random.below(IDS) }
  })
}

/** Gives `done`, or the code of the error. */
export function write(db, release, entities, { kind, role, values, to }) {
  const at = release.stores.findIndex((store) => store.role === role)
  const [store, { fields }, { id }] = [db.store(entities[at]), release.stores[at], values]
  const row = Object.fromEntries(Object.entries(values).map(([field, value]) => [nameOf(fields, field), value]))
  const calls = {
    save: () => store.save(row),
    saveMany: () => store.saveMany([row]),
    upsert: () => store.upsert(row),
    update: () => store.update(id, row),
    remove: () => store.remove(id),
    rekey: () => store.rekey(id, to),
    removeAndUndo: () => db.transaction(() => db.record(() => store.remove(id)).undo()),
  }
  try {
    calls[kind]()
    return 'done'
  } catch (error) {
    if (error instanceof PulkaError) return error.code
    throw error
  }
}
