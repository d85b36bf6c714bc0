// Renaming stores and fields, and dropping stores.
import test from 'ava'
import { Entity, open, reference, t as s } from 'pulka'
import { isSound, plain } from '../model/support.js'
import { failsAsync, folder } from '../support/database.js'
import { FORMS } from '../support/forms.js'
import { using } from './support.js'

const Team = Entity('team', { id: s.u32 })
const User = Entity('user', { id: s.u32, nick: s.string, team: s.u32 }, { indexes: { text: { search: 'nick' } } })
const Log = Entity('log', { id: s.u32, user: s.u32 }, { indexes: { byUser: 'user' } })
const person = (options) =>
  Entity(
    'person',
    { key: s.u32, name: s.string, teamId: s.u32 },
    {
      key: 'key',
      renamedFrom: ['member', 'user'],
      renamed: { key: 'id', name: ['title', 'nick'], teamId: 'team' },
      ...options,
    },
  )

async function firstRelease(t, form) {
  const [path, relations] = [folder(t), [reference(User, 'team', Team), reference(Log, 'user', User)]]
  await using(path, { entities: [Team, User, Log], relations, ...form }, (db) => {
    db.store(Team).save({ id: 1 })
    db.store(User).saveMany([
      { id: 1, nick: 'Ada', team: 1 },
      { id: 9, nick: 'Gone', team: 1 },
    ])
    db.store(User).remove(9)
    db.store(Log).save({ id: 1, user: 1 })
    db.link(User.ref(1), Team.ref(1), { name: 'leads' })
    db.link(Log.ref(1), User.ref(1), { onReverseDelete: 'error' })
  })
  return path
}

for (const [name, form] of Object.entries(FORMS)) {
  test(`a renamed store keeps its entities, counter, links and stored relations: ${name}`, async (t) => {
    const [path, Person] = [await firstRelease(t, form), person({ indexes: { text: { search: 'name' } } })]
    await using(path, { entities: [Person, Team], ...form }, async (db) => {
      const people = db.store(Person)
      t.deepEqual(plain(people.query().search('text', 'ada').toArray()), [{ key: 1, name: 'Ada', teamId: 1 }])
      t.true(db.isLinked(Person.ref(1), Team.ref(1), { name: 'leads' }))
      t.is(people.saveNext({ name: 'Bo', teamId: 1 }).key, 10)
      t.is(db.planRemoval(Person.ref(1)).blockers.length, 2)
      await failsAsync(t, 'NOT_FOUND', async () => people.save({ key: 2, name: '', teamId: 2 }))
      t.is(db.tree('user').count(), 0)
      await isSound(t, db)
    })
    await using(path, { entities: [Person], onProgress: () => t.fail('it migrates again'), ...form })
  })

  test(`a dropped store takes its links, indexes and relations, and blocks nothing: ${name}`, async (t) => {
    const path = await firstRelease(t, form)
    await using(path, { entities: [User, Team], drop: ['log', 'never'], ...form }, async (db) => {
      t.deepEqual(
        db.links(User.ref(1)).map((link) => link.name),
        ['leads'],
      )
      t.true(db.store(User).remove(1))
      await isSound(t, db)
    })
    await using(path, { entities: [User], drop: ['log'], onProgress: () => t.fail('it migrates again'), ...form })
    await using(path, { entities: [Log], ...form }, (db) => t.is(db.store(Log).saveNext({ user: 77 }).id, 0))
  })
}

test('dropping what a store refers to leaves the field, and a rename can go with it', async (t) => {
  const [path, Person] = [await firstRelease(t), person()]
  await using(path, { entities: [Person, Log], drop: ['team'] }, async (db) => {
    t.is(db.store(Person).save({ key: 2, name: '', teamId: 5 }).teamId, 5)
    t.deepEqual(plain(db.related(Log.ref(1), Person)), [{ key: 1, name: 'Ada', teamId: 1 }])
    await isSound(t, db)
  })
})

test('a rename or a drop that is not clear is refused, and changes nothing', async (t) => {
  const path = await firstRelease(t)
  await using(path, {}, (db) => db.tree('taken').insert(Uint8Array.of(1), Uint8Array.of(2)))
  const renamed = (name, renamedFrom) => Entity(name, { id: s.u32 }, { renamedFrom })
  const failing = person({ version: 2, migrations: { 2: () => ({}) } })
  const refusals = [
    ['INVALID_SCHEMA', { entities: [User], drop: ['user'] }],
    ['INVALID_SCHEMA', { entities: [person()], drop: ['user'] }],
    ['INVALID_SCHEMA', { entities: [person(), User] }],
    ['INVALID_SCHEMA', { entities: [renamed('taken', 'team')], drop: ['log'] }],
    ['SCHEMA_MISMATCH', { entities: [renamed('team', 'log')] }],
    ['INVALID_VALUE', { entities: [failing], drop: ['log'] }],
    ['INVALID_VALUE', { drop: 'log' }],
  ]
  for (const [code, options] of refusals) await failsAsync(t, code, open(path, options))
  await using(path, { entities: [Team, User, Log] }, async (db) => {
    t.deepEqual(
      [Team, User, Log].map((entity) => db.store(entity).count()),
      [1, 1, 1],
    )
    t.is(db.links(User.ref(1)).length, 2)
    await isSound(t, db)
  })
})

test('a field that seems renamed is named in the error, with the option', async (t) => {
  const Renamed = Entity('log', { id: s.u32, userId: s.option(s.u32) })
  t.regex(
    (await failsAsync(t, 'SCHEMA_MISMATCH', open(await firstRelease(t), { entities: [Renamed] }))).message,
    /renamed:/,
  )
})
