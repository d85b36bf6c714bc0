// An endless, fixed series of commits, and what a database must hold after any number of them.
import assert from 'node:assert/strict'
import { children, Entity, open, t } from 'pulka'
import { seeded } from './random.js'

const OWNERS = 40
const ITEMS = 60
const FILES = 24

/** Each migration adds 1 to `stamp`, so a row that was migrated twice or not at all shows. */
function entitiesAt(version) {
  const migrations = {}
  for (let to = 2; to <= version; to++) migrations[to] = (old) => ({ ...old, stamp: old.stamp + 1 })
  const fields = { id: t.tuple(t.u32, t.u32), commit: t.u32, stamp: t.u32, text: t.string }
  return {
    Owner: Entity('owner', { id: t.u32, commit: t.u32 }),
    Item: Entity('item', fields, { version, migrations, indexes: { byCommit: 'commit' } }),
  }
}

/** What commit number `commit` does. */
function plan(commit) {
  const { below } = seeded(commit)
  const [roll, owner] = [below(100), below(OWNERS)]
  if (roll < 6) return { kind: 'cascade', owner }
  if (roll < 20) return { kind: 'link', owner, other: below(OWNERS) }
  if (roll < 24) return { kind: 'file', name: below(FILES), size: below(4) === 0 ? below(300_000) : below(9000) }
  if (roll < 25 && below(10) === 0) return { kind: 'clear' }
  return { kind: 'save', owner, items: Array.from({ length: 1 + below(8) }, () => below(ITEMS)) }
}

const textOf = (commit) => `commit ${commit} `.repeat(1 + (commit % 17))
const fileOf = (commit, size) => Buffer.alloc(size, `${commit},`)
const pairOf = (a, b) => `${Math.min(a, b)}-${Math.max(a, b)}`

/** Opens a database for the workload, migrating it to `version`. */
export async function openWorkload(path, { version = 1, ...options } = {}) {
  const { Owner, Item } = entitiesAt(version)
  const relations = [children(Owner, Item, { onDelete: 'cascade' })]
  const db = await open(path, { entities: [Owner, Item], relations, ...options })
  const [owners, items] = [db.store(Owner), db.store(Item)]
  const files = db.tree('files', { key: t.u32 })
  const marks = db.tree('marks', { key: t.string, value: t.u32 })
  const commits = () => marks.get('commits') ?? 0

  function perform(commit, step) {
    if (step.kind === 'cascade') owners.remove(step.owner)
    if (step.kind === 'clear') files.clear()
    if (step.kind === 'file') files.insert(step.name, fileOf(commit, step.size))
    if (step.kind === 'link' && step.owner !== step.other && owners.has(step.owner) && owners.has(step.other)) {
      db.link(Owner.ref(step.owner), Owner.ref(step.other))
    }
    if (step.kind === 'save') {
      owners.save({ id: step.owner, commit })
      items.saveMany(step.items.map((at) => ({ id: [step.owner, at], commit, stamp: version, text: textOf(commit) })))
    }
  }

  return {
    db,
    commits,
    /** Makes the next commit, and returns its number. */
    advance: () =>
      db.transaction(() => {
        const commit = commits() + 1
        perform(commit, plan(commit))
        marks.insert('commits', commit)
        return commit
      }),
    /** Throws unless the database holds exactly its first `commits()` commits, and verifies. */
    async check(model = new Model()) {
      model.advanceTo(commits())
      const all = owners.all()
      assert.deepEqual(new Map(all.map(({ id, commit }) => [id, commit])), model.owners)
      const stored = items.all()
      assert.deepEqual(new Map(stored.map(({ id, commit }) => [String(id), commit])), model.items)
      assert.ok(stored.every((item) => item.stamp === version && item.text === textOf(item.commit)))
      const links = all.flatMap((owner) => db.related(owner, Owner).map((other) => pairOf(owner.id, other.id)))
      assert.deepEqual(new Set(links), model.links)
      const found = [...files]
      assert.deepEqual(new Set(found.map(([name]) => name)), new Set(model.files.keys()))
      for (const [name, bytes] of found) assert.ok(fileOf(...model.files.get(name)).equals(bytes), `file ${name}`)
      assert.deepEqual(await db.verify(), { ok: true, problems: [] })
    },
  }
}

/** The same commits on plain maps. */
export class Model {
  #commits = 0
  owners = new Map()
  items = new Map()
  links = new Set()
  files = new Map()

  advanceTo(commits) {
    assert.ok(commits >= this.#commits, `${this.#commits} commits were seen earlier, and now ${commits}`)
    while (this.#commits < commits) this.#perform(++this.#commits, plan(this.#commits))
  }

  #perform(commit, { kind, owner, other, items, name, size }) {
    if (kind === 'clear') this.files.clear()
    if (kind === 'file') this.files.set(name, [commit, size])
    if (kind === 'link' && owner !== other && this.owners.has(owner) && this.owners.has(other)) {
      this.links.add(pairOf(owner, other))
    }
    if (kind === 'save') {
      this.owners.set(owner, commit)
      for (const at of items) this.items.set(`${owner},${at}`, commit)
    }
    if (kind === 'cascade') {
      this.owners.delete(owner)
      for (let at = 0; at < ITEMS; at++) this.items.delete(`${owner},${at}`)
      for (let end = 0; end < OWNERS; end++) this.links.delete(pairOf(owner, end))
    }
  }
}

/** Opens a folder, checks it, closes it, and returns how many commits it holds. */
export async function checkFolder(path, { model, ...options } = {}) {
  const workload = await openWorkload(path, options)
  try {
    await workload.check(model)
    return workload.commits()
  } finally {
    await workload.db.close()
  }
}

/** Writes `commits` more commits to a folder, and closes it. */
export async function fillFolder(path, commits, options) {
  const workload = await openWorkload(path, options)
  for (let made = 0; made < commits; made++) workload.advance()
  await workload.db.close()
}
