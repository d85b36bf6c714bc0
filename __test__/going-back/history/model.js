// What the manual says that a database does, as releases open it and write. A state is plain data, and is changed in place.
import { raise } from './releases.js'

/** `unique` says whether there is an index of the codes, and whether that is unique. */
export const emptyState = () => ({ stores: {}, unique: 'none', hasReference: false })

const shapeOf = ({ fields }) => JSON.stringify(fields.map(({ name, type }) => [name, type]))
const rowsOf = (state, role) => Object.values(state.stores[role].rows)

/** What an open does to one store: `create`, `keep`, `go back`, `rewrite` or `refuse`. */
function verdictOn(stored, declared) {
  if (stored === undefined) return 'create'
  const { spec } = stored
  if (spec.version > declared.version || ![declared.name, ...declared.earlierNames].includes(spec.name)) return 'refuse'
  if (spec.version < declared.version) return 'rewrite'
  if (spec.name === declared.name && shapeOf(spec) === shapeOf(declared)) return 'keep'
  if (spec.name === declared.name && stored.earlier.includes(shapeOf(declared))) return 'go back'
  const staysIn = (old, next) =>
    next.id === old.id &&
    [next.name, ...next.earlierNames].includes(old.name) &&
    (old.type !== 'u16' || next.type === 'u16')
  return spec.fields.every((old) => declared.fields.some((next) => staysIn(old, next))) ? 'rewrite' : 'refuse'
}

function onlyAddsOrReorders(before, after) {
  const isHarmless = (next) => {
    const old = before.fields.find(({ id }) => id === next.id)
    return old ? old.name === next.name && old.type === next.type : !next.isComputed
  }
  return before.version === after.version && before.name === after.name && after.fields.every(isHarmless)
}

const filled = (fields, row) =>
  Object.fromEntries(fields.map(({ id, fallback }) => [id, id in row ? row[id] : fallback]))

function rewritten({ spec, rows, earlier }, declared) {
  const convert = (stored) => {
    let row = stored
    for (const { from, raised } of declared.migrations.slice(spec.version - 1)) {
      row = filled(from, row)
      if (raised) row[raised] = raise(row[raised])
    }
    return filled(declared.fields, row)
  }
  return {
    spec: declared,
    rows: Object.fromEntries(Object.entries(rows).map(([id, row]) => [id, convert(row)])),
    earlier: onlyAddsOrReorders(spec, declared) ? [...earlier, shapeOf(spec)] : [],
  }
}

const hasDuplicates = (notes) => new Set(notes.map(({ code }) => code)).size < notes.length
const dangles = (state, { tagId }) => tagId !== null && !(tagId in state.stores.tag.rows)

/** Gives `{ refusal }` and changes nothing, or else says whether it `rewrites` and `goesBack`. */
export function openIn(state, release) {
  const verdicts = release.stores.map((declared) => verdictOn(state.stores[declared.role], declared))
  if (verdicts.includes('refuse')) return { refusal: 'SCHEMA_MISMATCH' }
  const goesBack = verdicts.includes('go back')
  const notes = state.stores.note ? rowsOf(state, 'note') : []
  const [canBeUnique, canRefer] = [!hasDuplicates(notes), !notes.some((note) => dangles(state, note))]
  if (goesBack) {
    if (release.hasUniqueCode && state.unique === 'none') state.unique = canBeUnique ? 'unique' : 'plain'
    state.hasReference ||= release.hasReference && canRefer
  } else {
    if (release.hasUniqueCode && !canBeUnique) return { refusal: 'UNIQUE_VIOLATION' }
    if (release.hasReference && !canRefer) return { refusal: 'INTEGRITY' }
    Object.assign(state, { unique: release.hasUniqueCode ? 'unique' : 'none', hasReference: release.hasReference })
    for (const role of release.drop) delete state.stores[role]
  }
  let rewrites = false
  release.stores.forEach((declared, at) => {
    const { role } = declared
    if (verdicts[at] === 'create') state.stores[role] = { spec: declared, rows: {}, earlier: [] }
    if (verdicts[at] !== 'rewrite') return
    state.stores[role] = rewritten(state.stores[role], declared)
    rewrites ||= rowsOf(state, role).length > 0
  })
  return { rewrites, goesBack }
}

/** The rows of each store, as a release sees them. */
export function seenIn(state, release) {
  return release.stores.map(({ role, fields }) =>
    rowsOf(state, role).map((row) => Object.fromEntries(fields.map(({ id, name }) => [name, row[id]]))),
  )
}

function put(state, role, values) {
  const { spec, rows } = state.stores[role]
  const row = filled(spec.fields, { ...rows[values.id], ...values })
  if (role === 'note') {
    const isTaken = rowsOf(state, role).some(({ id, code }) => id !== row.id && code === row.code)
    if (state.unique === 'unique' && isTaken) return 'UNIQUE_VIOLATION'
    if (state.hasReference && dangles(state, row)) return 'NOT_FOUND'
  }
  rows[row.id] = row
  return 'done'
}

function redirect(state, role, from, to) {
  if (role !== 'tag' || !state.hasReference) return
  for (const note of rowsOf(state, 'note')) if (note.tagId === from) note.tagId = to
}

/** Gives `done`, or the code of the error. */
export function writeIn(state, { kind, role, values, to }) {
  const [{ rows }, { id }] = [state.stores[role], values]
  switch (kind) {
    case 'save':
    case 'saveMany':
    case 'upsert':
      return put(state, role, values)
    case 'update':
      return id in rows ? put(state, role, values) : 'done'
    case 'remove':
      if (id in rows) redirect(state, role, id, null)
      delete rows[id]
      return 'done'
    case 'rekey':
      if (!(id in rows)) return 'NOT_FOUND'
      if (to in rows) return to === id ? 'done' : 'DUPLICATE_KEY'
      rows[to] = { ...rows[id], id: to }
      delete rows[id]
      redirect(state, role, id, to)
      return 'done'
    case 'removeAndUndo':
      return 'done'
  }
}
