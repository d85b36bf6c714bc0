import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { json, open, t as types } from 'pulka'
import { NamespaceStore, RangeStore } from 'pulka/stores'
import { fails, failsAsync, folder } from '../support/database.js'
import { FIXTURES, filesOf, unpack } from './fixtures.js'
import { File, file, INDEXED, LARGE, model, Note, Profile, Sample, sample, Tag, User, words } from './model.js'
import { TICKETS, Ticket } from './model-2.js'

/** Runs `check` on each fixture. One of format 1 is checked as first opened, and again as its upgrade has left it. */
function testEach(title, check, options = model) {
  for (const [fixture, form] of Object.entries(FIXTURES)) {
    for (const isReopened of fixture.startsWith('1') ? [false, true] : [false]) {
      test(`${fixture}${isReopened ? ' and reopened' : ''}: ${title}`, async (t) => {
        const path = unpack(fixture, folder(t))
        if (isReopened) await (await open(path, options)).close()
        const db = await open(path, { ...options, ...form })
        t.teardown(() => db.close())
        await check(t, db)
      })
    }
  }
}

const plain = (entities) => entities.map((entity) => ({ ...entity }))
const emails = (users) => [...users].map(({ email }) => email)

test('each killed one has a journal awaiting replay', async (t) => {
  for (const [fixture, form] of Object.entries(FIXTURES).filter(([name]) => name.endsWith('killed'))) {
    const path = unpack(fixture, folder(t))
    for (const [name] of filesOf(fixture)) if (name.includes('journal')) writeFileSync(join(path, name), '')
    await failsAsync(t, 'CORRUPT', open(path, form))
  }
})

test('those of format 1 have values that sled keeps as blobs', (t) => {
  for (const fixture of ['1-closed', '1-killed']) t.true(filesOf(fixture).some(([name]) => name.startsWith('blobs/')))
})

const verifies = async (t, db) => t.deepEqual(await db.verify(), { ok: true, problems: [] })
testEach('it verifies by its stored catalog alone', verifies, {})
testEach('it verifies with its classes', verifies)

testEach('every type reads back, by key and through an index', (t, db) => {
  const samples = db.store(Sample)
  t.deepEqual({ ...samples.get(sample.id) }, sample)
  for (const name of INDEXED) t.is(samples.query().where(name, sample[name]).count(), 1, name)
})

testEach('the entities are as after the last journaled commit', (t, db) => {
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

testEach('its relations and links still hold', (t, db) => {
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

testEach('its counters go on', (t, db) => {
  t.is(db.store(Tag).saveNext({ label: 'next' }).id, 3)
  t.deepEqual(db.saveChild(User.ref('anna'), Note, { text: 'next' }).id, ['anna', 4])
  t.true(db.generateId() > db.tree('ids', { key: types.u64, value: types.unit }).last()[0])
})

testEach('its trees and deadlines read back', (t, db) => {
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

testEach('its large entities read back, through the indexes on their lists too', (t, db) => {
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

testEach('its ranges and namespaces go on', (t, db) => {
  const [ranges, names] = [new RangeStore(db), new NamespaceStore(db)]
  t.deepEqual([ranges.get('ports', 0), ranges.assign('ports', 'web')], ['mail', 1])
  fails(t, 'RANGE_FULL', () => ranges.assign('ports', 'more'))
  t.deepEqual(names.entries('handles'), [['ann', 'Ann']])
})

for (const [fixture, form] of Object.entries(FIXTURES).filter(([name]) => !name.startsWith('1'))) {
  test(`${fixture}: its keys of fields, collation, search index and expiry still hold`, async (t) => {
    const db = await open(unpack(fixture, folder(t)), { entities: [Ticket], ...form })
    t.teardown(() => db.close())
    const [tickets, [sledding, emile, tokyo]] = [db.store(Ticket), TICKETS]
    t.deepEqual({ ...tickets.get(['north', emile.token]) }, emile)
    t.deepEqual(plain(tickets.query().orderBy('byTitle').toArray()), [emile, tokyo, sledding])
    t.deepEqual(plain(tickets.query().search('text', 'sleds').toArray()), [sledding])
    t.deepEqual(plain(tickets.query().search('text', '東京').toArray()), [tokyo])
  })
}
