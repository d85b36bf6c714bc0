// One database as pulka 0.1.0 left it when it closed, and when it was killed. Every later release must open both whole.
// Their files are kept as Brotli in Base64, which no line-ending setting can alter.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { brotliDecompressSync } from 'node:zlib'
import test from 'ava'
import { json, open, t as types } from 'pulka'
import { NamespaceStore, RangeStore } from 'pulka/stores'
import { fails, failsAsync, folder } from '../../support/database.js'
import { File, file, INDEXED, LARGE, model, Note, Profile, Sample, sample, Tag, User, words } from './model.js'

const filesOf = (ending) => Object.entries(JSON.parse(readFileSync(new URL(`${ending}.json`, import.meta.url), 'utf8')))

function unpack(t, ending) {
  const path = folder(t)
  for (const [name, packed] of filesOf(ending)) {
    mkdirSync(dirname(join(path, name)), { recursive: true })
    writeFileSync(join(path, name), brotliDecompressSync(Buffer.from(packed, 'base64')))
  }
  return path
}

/** Runs `check` on each of the two, as first opened and again as this build has left it. */
function testBoth(title, check, options = model) {
  for (const ending of ['closed', 'killed']) {
    for (const isReopened of [false, true]) {
      test(`${ending}${isReopened ? ' and reopened' : ''}: ${title}`, async (t) => {
        const path = unpack(t, ending)
        if (isReopened) await (await open(path, options)).close()
        const db = await open(path, options)
        t.teardown(() => db.close())
        await check(t, db)
      })
    }
  }
}

const plain = (entities) => entities.map((entity) => ({ ...entity }))
const emails = (users) => [...users].map(({ email }) => email)

test('the killed one has a journal awaiting replay', async (t) => {
  const path = unpack(t, 'killed')
  for (const [name] of filesOf('killed')) if (name.includes('journal')) writeFileSync(join(path, name), '')
  await failsAsync(t, 'CORRUPT', open(path))
})

test('both have values that sled keeps as blobs', (t) => {
  for (const ending of ['closed', 'killed']) t.true(filesOf(ending).some(([name]) => name.startsWith('blobs/')))
})

const verifies = async (t, db) => t.deepEqual(await db.verify(), { ok: true, problems: [] })
testBoth('it verifies by its stored catalog alone', verifies, {})
testBoth('it verifies with its classes', verifies)

testBoth('every type reads back, by key and through an index', (t, db) => {
  const samples = db.store(Sample)
  t.deepEqual({ ...samples.get(sample.id) }, sample)
  for (const name of INDEXED) t.is(samples.query().where(name, sample[name]).count(), 1, name)
})

testBoth('the entities are as after the last journaled commit', (t, db) => {
  t.deepEqual(plain(db.store(User).all()), [
    { email: 'ann', first: 'ann', last: 'Sled', skills: ['steer'] },
    { email: 'anna', first: 'anna', last: 'Sled', skills: ['steer', 'wax'] },
  ])
  t.deepEqual(plain(db.store(Note).all()), [
    { id: ['ann', 0], text: 'kept', tag: 0 },
    { id: ['ann', 3], text: 'journaled', tag: null },
    { id: ['anna', 1], text: 'untagged later', tag: null },
  ])
  t.deepEqual(emails(db.store(User).query().where('bySkill', 'wax')), ['anna'])
  fails(t, 'UNIQUE_VIOLATION', () => db.store(User).save({ email: 'x', first: 'ann', last: 'Sled', skills: [] }))
})

testBoth('its relations and links still hold', (t, db) => {
  const [ann, anna] = db.store(User).all()
  t.is(db.sibling(ann, Profile).bio, 'Steers')
  t.deepEqual(emails(db.related(anna, User, { direction: 'in' })), ['ann'])
  t.like(db.related(Tag.ref(0), Note), [{ text: 'kept' }])
  t.deepEqual(db.related(Tag.ref(0), User), [])
  t.true(db.isLinked(Note.ref(['ann', 3]), Tag.ref(1), { name: 'about' }))
  fails(t, 'INTEGRITY', () => db.remove(Profile.ref('ann')))
  fails(t, 'INTEGRITY', () => db.remove(Tag.ref(1)))
  t.deepEqual([db.remove(ann), db.remove(anna)], [4, 3])
})

testBoth('its counters go on', (t, db) => {
  t.is(db.store(Tag).saveNext({ label: 'next' }).id, 3)
  t.deepEqual(db.saveChild(User.ref('anna'), Note, { text: 'next' }).id, ['anna', 4])
  t.true(db.generateId() > db.tree('ids', { key: types.u64, value: types.unit }).last()[0])
})

testBoth('its trees and deadlines read back', (t, db) => {
  t.deepEqual(
    db.treeNames().filter((name) => !name.includes('/')),
    ['cleared', 'empty', 'ids', 'sessions', 'settings', 'words'],
  )
  t.deepEqual(db.tree('settings', { key: types.string, value: json }).get('window'), { width: 800 })
  t.true(LARGE.equals(db.tree().get(Uint8Array.of(0xff, 0))))
  t.deepEqual(Object.fromEntries(db.tree('words', words)), { new: 2, old: 1 })
  t.deepEqual(Object.fromEntries(db.tree('cleared', words)), { new: 2 })
  const sessions = db.tree('sessions', { ...words, expire: { after: 1000 } })
  t.deepEqual([[...sessions], sessions.expired()], [[['future', 1]], ['past']])
  t.deepEqual(sessions.expiresAt('future'), new Date(8e13 + 1000))
})

testBoth('its large entities read back, through the indexes on their lists too', (t, db) => {
  const files = db.store(File)
  t.deepEqual(
    files.all().map(({ id, content }) => [id, LARGE.equals(content)]),
    [
      [1, true],
      [2, true],
    ],
  )
  t.is(files.query().where('byAlias', 'file 2').first().id, 2)
  t.is(files.query().where('bySize', 9).count(), 2)
  fails(t, 'UNIQUE_VIOLATION', () => files.save({ ...file(1), id: 3 }))
})

testBoth('its ranges and namespaces go on', (t, db) => {
  const [ranges, names] = [new RangeStore(db), new NamespaceStore(db)]
  t.deepEqual([ranges.get('ports', 0), ranges.assign('ports', 'web')], ['mail', 1])
  fails(t, 'RANGE_FULL', () => ranges.assign('ports', 'more'))
  t.deepEqual(names.entries('handles'), [['ann', 'Ann']])
})
