import assert from 'node:assert/strict'
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, PulkaError, t as types } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { digestOf, filesIn } from '../support/files.js'
import { FORMS } from '../support/forms.js'
import { seeded } from './support/random.js'
import { crash } from './support/script.js'
import { checkFolder, fillFolder, openWorkload } from './support/workload.js'

const COMMITS = 500

const harms = {
  missing: () => undefined,
  empty: (bytes) => bytes.subarray(0, 0),
  truncated: (bytes, random) => bytes.subarray(0, random.below(bytes.length)),
  overwritten: (bytes, random) => Buffer.alloc(bytes.length, random.bytes(4099)),
  'zeroed in part': (bytes, random) => {
    const start = random.below(bytes.length)
    return bytes.fill(0, start, Math.min(start + 4096, bytes.length))
  },
  'changed in one bit': (bytes, random) => {
    bytes[random.below(bytes.length)] ^= 1 << random.below(8)
    return bytes
  },
}

const origins = {
  closed: async (path, form = 'plain') => {
    await fillFolder(path, COMMITS - 200, FORMS[form])
    await fillFolder(path, 200, FORMS[form])
  },
  killed: async (path, form) => {
    await fillFolder(path, COMMITS - 200, FORMS[form])
    const program = async ({ openWorkload, FORMS, path, form }) => {
      const { db, advance } = await openWorkload(path, FORMS[form])
      for (let made = 0; made < 100; made++) advance()
      await db.verify()
      for (let made = 0; made < 100; made++) advance()
      await db.flush()
      process.kill(process.pid, 'SIGKILL')
    }
    await crash(program, { path, form })
  },
}

function expectAdvice(error) {
  if (!(error instanceof PulkaError && error.code === 'CORRUPT')) throw error
  assert.match(error.message, /Restore a backup/)
}

/** Returns where the damage came to light, if it mattered. */
async function examine(path, options) {
  const before = digestOf(path)
  let db
  try {
    db = await open(path, options)
  } catch (error) {
    expectAdvice(error)
    // The replay of a journal can meet damage to an older row. By then the data files are back at their mark.
    const [after, metInReplay] = [
      digestOf(path),
      /sled cannot read its files|cut short|changed block/.test(error.message),
    ]
    const kept = (digests) => Object.entries(digests).filter(([name]) => !metInReplay || /journal/.test(name))
    assert.deepEqual(kept(after), kept(before), 'A failed open changed the folder')
    return 'open'
  }
  try {
    if ((await db.verify()).ok) {
      assert.equal(await checkFolder(path, options), COMMITS)
      return 'harmless'
    }
    // Unless only an index is hit, the rows that cannot be read are an error, never a gap.
    await checkFolder(path, options).catch((error) => error.actual?.ok === false || expectAdvice(error))
    return 'read'
  } finally {
    await db.close()
  }
}

for (const [origin, form] of [
  ['closed', 'plain'],
  ['killed', 'plain'],
  ['closed', 'packed'],
  ['killed', 'encrypted'],
]) {
  test(`damage to any file of a ${origin}, ${form} database gives the right data or CORRUPT`, async (t) => {
    const [original, path] = [folder(t), folder(t)]
    await origins[origin](original, form)
    const random = seeded(Number(process.env.PULKA_SEED ?? 1))
    const all = filesIn(original)
    const blobs = all.filter((name) => name.startsWith('blobs'))
    const names = [...all.filter((name) => !blobs.includes(name)), 'db', ...blobs.slice(-1)]
    const outcomes = new Set()
    for (const name of names) {
      for (const [harm, change] of Object.entries(harms)) {
        const bytes = readFileSync(join(original, name))
        if (bytes.length === 0 && harm !== 'missing') continue
        rmSync(path, { recursive: true, force: true })
        cpSync(original, path, { recursive: true })
        const changed = change(bytes, random)
        if (changed === undefined) rmSync(join(path, name))
        else writeFileSync(join(path, name), changed)
        await t.notThrowsAsync(async () => outcomes.add(await examine(path, FORMS[form])), `${name} ${harm}`)
      }
    }
    t.true(outcomes.has('open') && outcomes.has('harmless'))
  })
}

/** A closed database of 20,000 rows, with the given ones damaged in its log. */
async function withHoles(t, ...keys) {
  const path = folder(t)
  const db = await open(path)
  const tree = db.tree('rows', { key: types.u32, value: types.string })
  db.transaction(() => {
    for (let key = 0; key < 20_000; key++) tree.insert(key, `row ${key}.`)
  })
  await db.close()
  const log = readFileSync(join(path, 'db'), 'latin1')
  const damaged = keys.reduce((text, key) => text.replaceAll(`row ${key}.`, `wor ${key}.`), log)
  writeFileSync(join(path, 'db'), damaged, 'latin1')
  return path
}

test('salvage keeps the rows around each damaged leaf', async (t) => {
  const db = await open(await withHoles(t, 0, 5000, 12_345, 19_999), { salvage: true })
  const tree = db.tree('rows', { key: types.u32, value: types.string })
  const rows = [...tree]
  t.true(rows.length >= 20_000 - 4 * 17 && rows.length < 20_000, `${rows.length} rows`)
  t.true(rows.every(([key, value]) => value === `row ${key}.`))
  t.is(tree.count(), rows.length)
  t.true((await db.verify()).ok)
  await db.close()
})

test('an unreadable row is CORRUPT for reads, verify, backup and compact, and other rows still read', async (t) => {
  const db = await open(await withHoles(t, 5000))
  const tree = db.tree('rows', { key: types.u32, value: types.string })
  t.throws(() => tree.get(5000), { code: 'CORRUPT' })
  t.throws(() => [...tree], { code: 'CORRUPT' })
  t.like((await db.verify()).problems, [{ kind: 'storage' }])
  await failsAsync(t, 'CORRUPT', db.backup(join(folder(t), 'backup')))
  await failsAsync(t, 'CORRUPT', db.compact())
  t.is(tree.get(19_000), 'row 19000.')
  await db.close()
})

test("sled's files from before the last checkpoint are noticed", async (t) => {
  const [path, old] = [folder(t), folder(t)]
  await fillFolder(path, 50)
  cpSync(path, old, { recursive: true })
  await fillFolder(path, 50)
  cpSync(join(path, 'pulka.state'), join(old, 'pulka.state'))
  await failsAsync(t, 'CORRUPT', open(old))
})

test('a snapshot that a kill left unfinished does not stop the next open', async (t) => {
  const path = folder(t)
  await fillFolder(path, 50)
  writeFileSync(join(path, 'snap.00000000FFFFFFFF.generating'), 'half')
  const { db, check, commits } = await openWorkload(path)
  t.is(commits(), 50)
  await check()
  await db.close()
})

test("salvage makes sled's snapshot anew", async (t) => {
  const path = folder(t)
  await origins.closed(path)
  for (const name of filesIn(path).filter((name) => name.startsWith('snap.'))) writeFileSync(join(path, name), 'gone')
  await failsAsync(t, 'CORRUPT', open(path))
  t.is(await checkFolder(path, { salvage: true }), COMMITS)
})
