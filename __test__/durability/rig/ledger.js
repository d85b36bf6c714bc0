// A fixed series of commits whose values all have about one size, and what a folder must hold after them.
import assert from 'node:assert/strict'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { Entity, open, t } from 'pulka'
import { checkFixture } from '../../formats/fixtures.js'
import { noise } from '../../support/files.js'
import { FORMS, keyOf } from '../../support/forms.js'
import { seeded } from '../support/random.js'

/** sled keeps small values in its log, a leaf of medium ones in a blob, and any large one in a blob. */
export const SIZES = inEachForm({
  small: { bytes: 100, keys: 300, inEachCommit: 20 },
  medium: { bytes: 12_000, keys: 40, inEachCommit: 3 },
  large: { bytes: 200_000, keys: 5, inEachCommit: 1 },
})

/** Each shape with the plain layout, and once more packed or encrypted. */
export function inEachForm({ small, medium, large }) {
  return {
    small,
    medium,
    large,
    'small-packed': { ...small, form: 'packed' },
    'medium-encrypted': { ...medium, form: 'encrypted' },
    'large-packed': { ...large, form: 'packed' },
  }
}

/** What `convert` asks of a database of each form. */
const CONVERSIONS = {
  plain: { encryptionKey: keyOf('second') },
  packed: { layout: 'plain' },
  encrypted: { encryptionKey: keyOf('second') },
}

/** Enough that the engine must give the space back once it is cleared. */
export const BALLAST = { rows: 12, bytes: 2 << 20 }

/**
 * The keys that a commit saves, and those that it then removes. Now and then that is a run, so that pages merge.
 * Every eighth row is only written by the first commit, so no journal can mend the loss of its page.
 * Every `burstEvery` commits all the other rows are written, which makes sled move all its pages at once.
 */
function plan({ keys, inEachCommit, burstEvery }, commit) {
  const { below } = seeded(commit)
  const run = (length, first = 0) => Array.from({ length }, (_, at) => first + at)
  if (commit === 1) return { saved: run(keys), removed: [] }
  const saved = commit % burstEvery === 0 ? run(keys) : [...new Set(run(inEachCommit).map(() => below(keys)))]
  const removed = run(commit % 20 === 10 ? keys >> 3 : Number(commit % 4 === 0), below(keys))
  return { saved: saved.filter((id) => id % 8 > 0), removed }
}

const bodyOf = ({ bytes }, commit, id) => Buffer.alloc(bytes + (commit % 7), `${commit}:${id},`)

/** For each key, the commit that last saved it. */
function modelAfter(shape, commits) {
  const rows = new Map()
  for (let commit = 1; commit <= commits; commit++) {
    const { saved, removed } = plan(shape, commit)
    for (const id of saved) rows.set(id, commit)
    for (const id of removed) rows.delete(id)
  }
  return rows
}

/**
 * `shape` is like those of `SIZES`. Version 2 adds 1 to `stamp`, so a row that was migrated twice or never shows.
 * `isConverted` says whether `convert` has been done: true, false or 'perhaps'.
 */
export async function openLedger(path, { shape, version = 1, isConverted = false, ...options }) {
  const migrations = version > 1 ? { 2: (old) => ({ ...old, stamp: old.stamp + 1 }) } : {}
  const fields = { id: t.u32, commit: t.u32, stamp: t.u32, body: t.bytes }
  const Row = Entity('row', fields, { version, migrations, indexes: { byCommit: 'commit' } })
  const [form, conversion] = [FORMS, CONVERSIONS].map((forms) => forms[shape.form ?? 'plain'])
  const openAs = (kind) => open(path, { entities: [Row], ...kind, ...options })
  const db = await openAs(isConverted === true ? conversion : form).catch((error) =>
    isConverted === 'perhaps' && error.code === 'WRONG_KEY' ? openAs(conversion) : Promise.reject(error),
  )
  if (isConverted === true) assert.equal(db.layout, conversion.layout ?? 'packed')
  const rows = db.store(Row)
  const marks = () => db.tree('marks', { key: t.string, value: t.u32 })
  const ballast = (at) => db.tree(`ballast ${at}`, { key: t.u32 })
  const commits = () => marks().get('commits') ?? 0

  /** Makes the next commit, with whatever `more` writes, and returns its number. */
  const advance = (more) =>
    db.transaction(() => {
      const commit = commits() + 1
      const { saved, removed } = plan(shape, commit)
      rows.saveMany(saved.map((id) => ({ id, commit, stamp: version, body: bodyOf(shape, commit, id) })))
      for (const id of removed) rows.remove(id)
      marks().insert('commits', commit)
      more?.()
      return commit
    })

  // A tree for each value, since sled would rewrite a shared leaf for each.
  const ballastOf = (at) => noise(at, BALLAST.bytes)
  const eachBallast = (visit) => Array.from({ length: BALLAST.rows }, (_, at) => visit(ballast(at), at))

  return {
    db,
    commits,
    advance,
    convert: () => db.compact(conversion),
    addBallast() {
      eachBallast((tree, at) => tree.insert(0, ballastOf(at)))
      marks().insert('ballast', 1)
    },
    clearBallast() {
      eachBallast((tree) => tree.clear())
      marks().remove('ballast')
    },
    /** Throws unless the rows are exactly those of the first `commits()` commits. */
    compare() {
      const found = rows.all()
      const [model, where] = [modelAfter(shape, commits()), `after ${commits()} commits`]
      assert.equal(found.length, model.size, `${found.length} rows of ${model.size} ${where}`)
      for (const { id, commit, stamp, body } of found) {
        const isRight = commit === model.get(id) && stamp === version && bodyOf(shape, commit, id).equals(body)
        assert.ok(isRight, `row ${id} is wrong ${where}: it has commit ${commit} and stamp ${stamp}`)
      }
      const hasBallast = marks().has('ballast')
      if (!hasBallast && !db.treeNames().includes('ballast 0')) return
      eachBallast((tree, at) => {
        const bytes = tree.get(0)
        assert.ok(hasBallast ? bytes && ballastOf(at).equals(bytes) : !bytes, `ballast ${at} is wrong ${where}`)
      })
    },
    async verify() {
      const { ok, problems } = await db.verify()
      assert.ok(ok && problems.length === 0, `verify() found ${JSON.stringify(problems.slice(0, 2))}`)
    },
  }
}

/**
 * Throws unless each of `folders` in `place` opens, verifies, and holds a whole number of commits within one of
 * its `ranges`. It is opened twice, since a recovery can spoil what the next one reads.
 */
export async function judge({ place, shape, folders }) {
  for (const [name, { ranges, version, mayBeAbsent, isConverted, hasFixture }] of Object.entries(folders)) {
    const path = join(place, name)
    if (mayBeAbsent && !existsSync(path)) continue
    let first
    for (const opening of ['A healthy open', 'The second healthy open']) {
      try {
        const ledger = await openLedger(path, { shape, version, isConverted })
        const found = ledger.commits()
        const allowed = first === undefined ? ranges : [[first, first]]
        const words = allowed.map(([least, most]) => (least === most ? least : `${least} to ${most}`)).join(' or ')
        const isAllowed = allowed.some(([least, most]) => found >= least && found <= most)
        assert.ok(isAllowed, `it holds ${found} commits, and should hold ${words}`)
        ledger.compare()
        if (first === undefined) await ledger.verify()
        await ledger.db.close()
        if (hasFixture && first === undefined) await checkFixture(path)
        first = found
      } catch (error) {
        throw new Error(`${opening} of "${name}" failed: ${error.code}: ${error.message}`)
      }
    }
  }
}

/** The bytes under a folder. Node lists and measures by calls that no preloaded library sees. */
export function bytesIn(path) {
  try {
    const facts = statSync(path)
    return facts.isDirectory()
      ? readdirSync(path).reduce((sum, name) => sum + bytesIn(join(path, name)), 0)
      : facts.size
  } catch (error) {
    if (error.code !== 'ENOENT') throw error
    return 0
  }
}

/** Whether the space of the cleared ballast has come back. */
export const isReclaimed = (path) => bytesIn(path) < BALLAST.rows * BALLAST.bytes
