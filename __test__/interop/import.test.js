import { readdirSync } from 'node:fs'
import test from 'ava'
import { children, Entity, importReindeer, open, reference, t as s, sibling } from 'pulka'
import { failsAsync } from '../support/database.js'
import { Duty, entities, keyOf, Line, Member, model, Note, Profile, Reading, Tag, User } from './model.js'
import { brief, fingerprint, hex, link, places, save, withPulka, withReindeer, withSled } from './support.js'

const keys = (db, Class) => db.store(Class).all().map(keyOf)
const [ann, anna, tag] = [
  ['user', 'ann'],
  ['user', 'anna'],
  ['tag', 1],
]

async function family(call) {
  await save(
    call,
    ann,
    anna,
    ['profile', 'ann'],
    ['note', ['ann', 0]],
    ['note', ['anna', 4]],
    ['line', [['ann', 0], 0]],
  )
  await save(call, tag, ['tag', 2], ['badge', [2, 0]])
  await link(call, ['note', ['ann', 0]], tag, { name: 'about', onDelete: 'cascade', onReverseDelete: 'error' })
  await link(call, anna, tag)
  for (const id of [1, -1])
    await call('save', { store: 'reading', value: { id, celsius: -0.5, counts: { b: 1, a: 2 } } })
}

/** Checks that the default is to refuse, and returns the report of going on, whose database is sound. */
async function importDespite(t, { root, from, to }, options, expected) {
  const error = await failsAsync(t, 'INTEGRITY', importReindeer(from, to, options))
  t.deepEqual(brief(error.problems), expected)
  t.true(error.message.includes(error.problems[0].message))
  t.deepEqual(readdirSync(root), ['from'])
  const report = await importReindeer(from, to, { ...options, onProblem: 'continue' })
  t.deepEqual(report.problems, error.problems)
  t.deepEqual(await withPulka(to, {}, (db) => db.verify()), { ok: true, problems: [] })
  return report
}

for (const [how, options] of [
  ['given', model],
  ['taken from reindeer', { entities }],
]) {
  test(`entities, relatives and links arrive with their behaviours, the relations being ${how}`, async (t) => {
    const { root, from, to } = places(t)
    await withReindeer(from, family)
    const before = fingerprint(from)
    t.deepEqual(await importReindeer(from, to, options), {
      entities: { user: 2, profile: 1, note: 2, line: 1, tag: 2, badge: 1, team: 0, member: 0, duty: 0, reading: 2 },
      links: 2,
      trees: [],
      problems: [],
      warnings: [],
    })
    t.deepEqual(fingerprint(from), before)
    t.deepEqual(readdirSync(root), ['from', 'to'])
    await withPulka(to, { entities }, async (db) => {
      t.deepEqual(await db.verify(), { ok: true, problems: [] })
      t.deepEqual(keys(db, Reading), [-1, 1])
      t.deepEqual(Object.fromEntries(db.store(Reading).get(-1).counts), { a: 2, b: 1 })
      t.deepEqual(db.children(User.ref('ann'), Note).map(keyOf), [['ann', 0]])
      t.deepEqual(db.related(Tag.ref(1), Note, { name: 'about' }).map(keyOf), [['ann', 0]])
      for (const held of [Profile.ref('ann'), Tag.ref(1), Tag.ref(2)]) t.is(db.planRemoval(held).blockers.length, 1)
      t.is(db.remove(User.ref('ann')), 5)
      t.deepEqual([keys(db, Note), db.links(User.ref('anna'))], [[['anna', 4]], []])
      t.is(db.store(Tag).saveNext({ text: '' }).id, 3)
    })
  })
}

test('a plain open of a reindeer folder names importReindeer, and leaves the data alone', async (t) => {
  const { from, to } = places(t)
  await withReindeer(from, family)
  const before = fingerprint(from)
  for (const options of [model, {}]) {
    t.regex((await failsAsync(t, 'UNSUPPORTED_FORMAT', open(from, options))).message, /importReindeer/)
  }
  t.like(fingerprint(from), before)
  t.is((await importReindeer(from, to, model)).links, 2)
})

test('a database that never registered or linked anything is not mistaken for an empty one', async (t) => {
  const { from, to } = places(t)
  await withReindeer(from, (call) => save(call, ann, ['note', ['ann', 0]]), { register: false })
  await failsAsync(t, 'INVALID_SCHEMA', open(from, model))
  t.like(await importReindeer(from, to, model), { entities: { user: 1, note: 1 }, problems: [] })
})

test('the links that a cascade left dangling are reported', async (t) => {
  const place = places(t)
  await withReindeer(place.from, async (call) => {
    await save(call, ann, tag, ['note', ['ann', 0]])
    await link(call, tag, ['note', ['ann', 0]], { onDelete: 'error' })
    await call('remove', { id: ann })
  })
  const report = await importDespite(t, place, model, [['danglingLink', 'tag', 1]])
  t.deepEqual([report.links, report.problems[0].other], [0, { store: 'note', key: ['ann', 0] }])
})

test('an orphan is left out, and so are its descendants and their links', async (t) => {
  const place = places(t)
  await withReindeer(place.from, async (call) => {
    await save(call, ann, tag, ['note', ['ann', 0]], ['note', ['anna', 0]], ['line', [['anna', 0], 0]])
    await link(call, tag, ['line', [['anna', 0], 0]])
  })
  const report = await importDespite(t, place, model, [
    ['orphan', 'note', ['anna', 0]],
    ['orphan', 'line', [['anna', 0], 0]],
    ['danglingLink', 'tag', 1],
  ])
  t.like(report.entities, { note: 1, line: 0 })
})

test('a required sibling whose first is missing is left out as an orphan', async (t) => {
  const { from, to } = places(t)
  await withReindeer(from, (call) => save(call, ann, ['profile', 'ann'], ['profile', 'bo']))
  const required = sibling(User, Profile, { onDelete: 'cascade', onReverseDelete: 'error', required: true })
  const relations = model.relations.with(0, required)
  const report = await importReindeer(from, to, { entities, relations, onProblem: 'continue' })
  t.deepEqual([report.entities.profile, brief(report.problems)], [1, [['orphan', 'profile', 'bo']]])
})

test('a child needs no parent under breakLink, and the changed relation is a warning', async (t) => {
  const { from, to } = places(t)
  await withReindeer(from, (call) => save(call, ['note', ['anna', 0]]))
  const relations = model.relations.with(1, children(User, Note, { onDelete: 'breakLink' }))
  const report = await importReindeer(from, to, { entities, relations })
  t.deepEqual([report.entities.note, brief(report.warnings)], [1, [['relation', 'user']]])
})

test('the stale keys that an adoption left in values are corrected, also where bytes cannot tell', async (t) => {
  const place = places(t)
  await withReindeer(place.from, async (call) => {
    await save(call, ann, ['user', 'bo'], ['note', ['ann', 3]], ['team', 'red'], ['team', 'green'], tag)
    await save(call, ['member', ['red', 'cy']], ['duty', [['red', 'cy'], 2]])
    await call('save', { store: 'line', value: { id: [['ann', 3], 1], text: 'kept' } })
    await call('adopt', { parent: ['user', 'bo'], child: ['ann', 3] })
    await call('adopt', { parent: ['team', 'green'], child: ['red', 'cy'] })
    await link(call, tag, ['duty', [['green', 'cy'], 2]])
  })
  await importDespite(t, place, model, [
    ['staleKey', 'line', [['bo', 3], 1]],
    ['staleKey', 'duty', [['green', 'cy'], 2]],
  ])
  await withPulka(place.to, model, (db) => {
    t.deepEqual({ ...db.children(Note.ref(['bo', 3]), Line)[0] }, { text: 'kept', id: [['bo', 3], 1] })
    t.deepEqual(db.related(Tag.ref(1), Duty), db.children(Member.ref(['green', 'cy']), Duty))
    t.is(db.related(Tag.ref(1), Duty).length, 1)
  })
})

test('a link that lost one half to an unlink of another key is made whole', async (t) => {
  const place = places(t)
  await withReindeer(place.from, async (call) => {
    await save(call, ann, ['tag', 65], ['tag', 97])
    for (const id of [65, 97]) await link(call, ['tag', id], ann, { onDelete: 'error', onReverseDelete: 'cascade' })
    await call('unlink', { from: ann, to: ['tag', 65] })
  })
  await importDespite(t, place, model, [['oneSidedLink', 'tag', 97]])
  t.deepEqual(await withPulka(place.to, model, (db) => db.links(User.ref('ann'))), [
    {
      from: { store: 'user', key: 'ann' },
      to: { store: 'tag', key: 97 },
      name: null,
      onDelete: 'breakLink',
      onReverseDelete: 'error',
    },
  ])
})

test('a link made twice gets the behaviours that reindeer acted on, and a loop stays one link', async (t) => {
  const { from, to } = places(t)
  await withReindeer(from, async (call) => {
    await save(call, ann, tag)
    await link(call, ann, tag, { onDelete: 'cascade', onReverseDelete: 'cascade' })
    await link(call, tag, ann, { onReverseDelete: 'error' })
    await link(call, tag, tag, { name: 'self', onDelete: 'cascade' })
  })
  const report = await importReindeer(from, to, model)
  t.deepEqual([report.links, brief(report.warnings)], [2, [['mergedLinks', 'user', 'ann']]])
  await withPulka(to, model, (db) => {
    t.like(db.links(User.ref('ann')), [{ onDelete: 'error', onReverseDelete: 'cascade' }])
    t.true(db.isLinked(Tag.ref(1), Tag.ref(1), { name: 'self' }))
  })
})

test('rows that pulka cannot take are reported one by one', async (t) => {
  const place = places(t)
  const long = 'x'.repeat(5000)
  await withReindeer(place.from, async (call) => {
    await save(call, ann, ['user', long], tag)
    await link(call, ann, tag, { name: '' })
    await link(call, ['user', long], tag)
  })
  await withSled(place.from, async (call) => {
    const rows = [
      ['00000002', '0200'],
      ['00000003', '030000000000000000000000ff'],
      ['04', '040000000000000000000000'],
    ]
    await call('write', { tree: 'tag', rows })
    await call('write', { tree: '__$rel_tag', rows: [['00000009', 'ff']] })
    await call('write', { tree: '__sled__odd', rows: [['01', '02']] })
  })
  const report = await importDespite(t, place, model, [
    ['invalidName', '__sled__odd'],
    ['overLimit', 'user', long],
    ['undecodable', 'tag', 2],
    ['undecodable', 'tag', 3],
    ['staleKey', 'tag', Uint8Array.of(4)],
    ['undecodable', 'tag', 9],
    ['invalidName', 'user', 'ann'],
    ['danglingLink', 'tag', 1],
  ])
  t.like(report.entities, { user: 1, tag: 1 })
})

test('every entity that breaks a new unique index is reported, and the first is kept', async (t) => {
  const place = places(t)
  const indexes = { byText: { on: 'text', unique: true } }
  class Unique extends Entity('tag', { id: s.u32, text: s.string }, { indexes }) {}
  await withReindeer(place.from, (call) => save(call, tag, ['tag', 2], ['tag', 3]))
  const report = await importDespite(t, place, { entities: [Unique] }, [
    ['collision', 'tag', 2],
    ['collision', 'tag', 3],
  ])
  t.deepEqual([report.entities, report.problems[0].other], [{ tag: 1 }, { store: 'tag', key: 1 }])
})

test('references may form cycles, and a dangling one is nulled or takes its holders along', async (t) => {
  const place = places(t)
  class Step extends Entity('step', { id: s.u8, next: s.u8, hint: s.option(s.u8) }) {}
  const values = ['010200', '02010105', '030400', '040500', '050900']
  await withSled(place.from, (call) =>
    call('write', { tree: 'step', rows: values.map((row) => [row.slice(0, 2), row]) }),
  )
  const options = { entities: [Step], relations: [reference(Step, 'next', Step), reference(Step, 'hint', Step)] }
  await importDespite(
    t,
    place,
    options,
    [5, 4, 2, 3].map((key) => ['danglingReference', 'step', key]),
  )
  await withPulka(place.to, options, (db) => {
    t.deepEqual(db.store(Step).all().map(Object.values), [
      [1, 2, null],
      [2, 1, null],
    ])
  })
})

test('a store that is not listed is reported and kept as bytes, and plain trees and ids go along', async (t) => {
  const place = places(t)
  await withReindeer(place.from, async (call) => {
    await save(call, ann, tag)
    await link(call, ann, tag)
  })
  const id = await withSled(place.from, async (call) => {
    for (const tree of ['cache', '__sled__default']) await call('write', { tree, rows: [['01', '02']] })
    return call('generateId')
  })
  const options = { entities: [User], trees: ['cache'] }
  const report = await importDespite(t, place, options, [
    ['unlistedStore', 'tag'],
    ['danglingLink', 'user', 'ann'],
  ])
  t.deepEqual(report.trees, ['__sled__default', 'cache', 'tag'])
  await withPulka(place.to, {}, (db) => {
    t.deepEqual(
      [db.tree(), db.tree('cache'), db.tree('tag')].map((tree) => hex(tree.first()[1])),
      ['02', '02', '010000000000000000000000'],
    )
    t.true(db.generateId() > BigInt(id))
  })
})
