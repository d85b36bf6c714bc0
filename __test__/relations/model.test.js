import test from 'ava'
import fc from 'fast-check'
import { children, Entity, openSync, reference, t as s, sibling } from 'pulka'
import { folder } from '../support/database.js'
import { FORMS, formAt } from '../support/forms.js'

const midKey = s.tuple(s.string, s.bytes)
class Root extends Entity('root', { id: s.string }) {}
class Twin extends Entity('twin', { id: s.string }) {}
class Mid extends Entity('mid', { id: midKey }) {}
class Leaf extends Entity('leaf', { id: s.tuple(midKey, s.u32) }) {}
class Pin extends Entity('pin', { id: s.u32, to: s.option(midKey) }) {}
const entities = [Root, Twin, Mid, Leaf, Pin]

// Keys that are prefixes of each other, so that a bare prefix match would show.
const roots = ['', 'a', 'a\0']
const mids = roots.flatMap((root) => [[], [0]].map((part) => [root, Uint8Array.from(part)]))
const idOf = (Class, key) => `${Class.name} ${JSON.stringify(key, (_, v) => (v instanceof Uint8Array ? [...v] : v))}`
const nodes = [
  ...roots.flatMap((key) => [
    { Class: Root, key, twin: idOf(Twin, key) },
    { Class: Twin, key },
  ]),
  ...mids.map((key) => ({ Class: Mid, key, parent: idOf(Root, key[0]) })),
  ...mids.map((key) => ({ Class: Leaf, key: [key, 65], parent: idOf(Mid, key) })),
  ...[65, 97].map((key) => ({ Class: Pin, key })),
].map((node) => ({ ...node, id: idOf(node.Class, node.key), ref: node.Class.ref(node.key) }))
const byId = new Map(nodes.map((node) => [node.id, node]))

function refuse(code) {
  throw Object.assign(new Error(code), { code })
}

/** Every `[from, to, behaviour]` that holds between living entities. */
function edges({ alive, links }, rules) {
  const all = links.flatMap(({ a, b, there, back }) => [
    [a, b, there],
    [b, a, back],
  ])
  for (const [id, to] of alive) {
    const { Class, parent, twin } = byId.get(id)
    if (parent) all.push([parent, id, Class === Mid ? rules.mid : rules.leaf])
    if (twin) all.push([id, twin, rules.twin], [twin, id, rules.root])
    if (to) all.push([to, id, rules.pin])
  }
  return all.filter(([from, to]) => alive.has(from) && alive.has(to))
}

/** The operations, on a map of living entities (each with its reference) and a list of links. */
const inModel = {
  save({ alive }, { a, mid }, rules) {
    const rule = a.Class === Mid ? rules.mid : rules.leaf
    if (a.parent && rule !== 'breakLink' && !alive.has(a.parent)) refuse('NOT_FOUND')
    const to = a.Class === Pin ? idOf(Mid, mid) : null
    if (to && !alive.has(to)) refuse('NOT_FOUND')
    alive.set(a.id, to)
  },
  link(state, { a, b, name, there, back }) {
    if (!state.alive.has(a.id) || !state.alive.has(b.id)) refuse('NOT_FOUND')
    state.links = state.links.filter((link) => link.a !== a.id || link.b !== b.id || link.name !== name)
    state.links.push({ a: a.id, b: b.id, name, there, back })
  },
  unlink(state, { a, b, name }) {
    const joins = (link) => [link.a, link.b].sort().join() === [a.id, b.id].sort().join()
    state.links = state.links.filter((link) => !joins(link) || link.name !== name)
  },
  remove(state, { a, b }, rules) {
    const all = edges(state, rules)
    const gone = new Set([a.id, b.id].filter((id) => state.alive.has(id)))
    for (const id of gone) for (const [from, to, rule] of all) if (from === id && rule === 'cascade') gone.add(to)
    if (all.some(([from, to, rule]) => rule === 'error' && gone.has(from) && !gone.has(to))) refuse('INTEGRITY')
    for (const id of gone) state.alive.delete(id)
    for (const [id, to] of state.alive) if (gone.has(to)) state.alive.set(id, null)
    state.links = state.links.filter((link) => !gone.has(link.a) && !gone.has(link.b))
    return gone.size
  },
  adopt(state, { root, mid }) {
    const next = [root, mid[1]]
    if (!state.alive.has(idOf(Root, root)) || !state.alive.has(idOf(Mid, mid))) refuse('NOT_FOUND')
    if (root === mid[0]) return
    const moves = new Map([
      [idOf(Mid, mid), idOf(Mid, next)],
      [idOf(Leaf, [mid, 65]), idOf(Leaf, [next, 65])],
    ])
    for (const [from, to] of moves) if (state.alive.has(from) && state.alive.has(to)) refuse('DUPLICATE_KEY')
    const moved = (id) => (state.alive.has(id) && moves.get(id)) || id
    state.links = state.links.map((link) => ({ ...link, a: moved(link.a), b: moved(link.b) }))
    state.alive = new Map([...state.alive].map(([id, to]) => [moved(id), moved(to)]))
  },
}

const inDatabase = {
  save: (db, { a, mid }) => void db.store(a.Class).save(a.Class === Pin ? { id: a.key, to: mid } : { id: a.key }),
  link: (db, { a, b, name, there, back }) =>
    void db.link(a.ref, b.ref, { name, onDelete: there, onReverseDelete: back }),
  unlink: (db, { a, b, name }) => void db.unlink(a.ref, b.ref, { name }),
  remove: (db, { a, b }) => db.remove(a.ref, b.ref),
  adopt: (db, { root, mid }) => void db.adopt(Root.ref(root), Mid.ref(mid), { keepIndex: true }),
}

function outcome(run) {
  try {
    return run()
  } catch (error) {
    if (!error.code) throw error
    return error.code
  }
}

function compare(t, db, { alive, links }) {
  const stored = entities.flatMap((Class) =>
    db
      .store(Class)
      .all()
      .map(({ id, to }) => [idOf(Class, id), to ? idOf(Mid, to) : null]),
  )
  t.deepEqual(stored.sort(), [...alive].sort())
  for (const { id, ref } of nodes) {
    const found = entities.flatMap((Class) =>
      db.related(ref, Class, { name: 'x', direction: 'out' }).map((other) => idOf(Class, other.id)),
    )
    t.deepEqual(
      found.sort(),
      links
        .filter(({ a, name }) => a === id && name === 'x')
        .map(({ b }) => b)
        .sort(),
    )
  }
}

const pick = (list) => fc.constantFrom(...list)
const behaviour = pick(['cascade', 'error', 'breakLink'])
const anyRules = fc.record({ twin: behaviour, root: behaviour, mid: behaviour, leaf: behaviour, pin: behaviour })
const step = fc.record({
  kind: pick(['save', 'save', 'save', 'save', 'link', 'link', 'link', 'unlink', 'remove', 'adopt']),
  a: pick(nodes),
  b: pick(nodes),
  root: pick(roots),
  mid: pick(mids),
  name: pick(['x', 'y']),
  there: behaviour,
  back: behaviour,
})
const round = fc.record({
  steps: fc.array(step, { minLength: 20, maxLength: 50 }),
  ending: pick(['plain', 'plain', 'commit', 'rollback', 'reopen']),
})

test('random operations on random relation graphs equal a model in memory', async (t) => {
  let played = 0
  for (const [rules, rounds] of fc.sample(fc.tuple(anyRules, fc.array(round, { minLength: 10, maxLength: 12 })), {
    seed: 1,
    numRuns: 15,
  })) {
    const [path, form] = [folder(t), FORMS[formAt(played++)]]
    const relations = [
      sibling(Root, Twin, { onDelete: rules.twin, onReverseDelete: rules.root }),
      children(Root, Mid, { onDelete: rules.mid }),
      children(Mid, Leaf, { onDelete: rules.leaf }),
      reference(Pin, 'to', Mid, { onDelete: rules.pin }),
    ]
    let db = openSync(path, { entities, relations, cacheBytes: 65536, ...form })
    let state = { alive: new Map(), links: [] }
    for (const { steps, ending } of rounds) {
      const before = structuredClone(state)
      const run = () => {
        for (const op of steps) {
          const expected = outcome(() => inModel[op.kind](state, op, rules))
          t.is(
            outcome(() => inDatabase[op.kind](db, op)),
            expected,
            `${op.kind} ${op.a.id} ${op.b.id}`,
          )
        }
        compare(t, db, state)
        if (ending === 'rollback') refuse('ROLLBACK')
      }
      if (ending === 'commit') db.transaction(run)
      else if (ending === 'rollback') {
        t.throws(() => db.transaction(run), { code: 'ROLLBACK' })
        state = before
      } else run()
      if (ending === 'reopen') {
        await db.close()
        db = openSync(path, { entities, ...form })
      }
      compare(t, db, state)
    }
    t.deepEqual((await db.verify()).problems, [])
    await db.close()
  }
})
