// A name that a field or a store has given up, and that another takes.
import test from 'ava'
import { Entity, migration, reference, t as s } from 'pulka'
import { isSound, plain } from '../model/support.js'
import { fails, failsAsync, folder } from '../support/database.js'
import { FORMS } from '../support/forms.js'
import { rowsIn, using } from './support.js'

const text = s.option(s.string)
const fieldsOf = (names) => ({ id: s.u32, ...Object.fromEntries(names.split(' ').map((name) => [name, text])) })
const user = (names, options) => Entity('user', fieldsOf(names), options)

/** Asserts that `row` ends as `expected` through every subset of the releases between the first and the last. */
async function endsAs(t, [First, ...later], row, expected) {
  const Last = later.pop()
  for (let subset = 0; subset < 2 ** later.length; subset++) {
    const [path, form] = [folder(t), subset % 2 ? FORMS.packed : FORMS.plain]
    await rowsIn(path, First, [{ id: 1, ...row }], form)
    for (const Release of later.filter((_, at) => subset & (1 << at))) await rowsIn(path, Release)
    t.deepEqual(await rowsIn(path, Last), [{ id: 1, ...expected }], `subset ${subset}`)
    const onProgress = () => t.fail('it migrates again')
    t.deepEqual(await rowsIn(path, Last, [], { onProgress }), [{ id: 1, ...expected }])
  }
}

test('a renamed field keeps its values when a new one takes its name, and through further renames', async (t) => {
  const renamed = { login: 'name' }
  const releases = [user('name'), user('login', { renamed }), user('login name', { renamed })]
  await endsAs(t, releases, { name: 'ada' }, { login: 'ada', name: null })
  const Last = user('handle name', { renamed: { handle: ['login', 'name'] } })
  await endsAs(t, [...releases, Last], { name: 'ada' }, { handle: 'ada', name: null })
  await endsAs(t, [releases[2], Last], { login: 'ada', name: 'Ada' }, { handle: 'ada', name: 'Ada' })
})

test('each field of a chain takes the name of the next', async (t) => {
  const releases = [
    user('a b c'),
    user('a b d', { renamed: { d: 'c' } }),
    user('a c d', { renamed: { c: 'b', d: 'c' } }),
    user('a b c d', { renamed: { b: 'a', c: 'b', d: 'c' } }),
  ]
  await endsAs(t, releases, { a: '1', b: '2', c: '3' }, { a: null, b: '1', c: '2', d: '3' })
})

test('functions from before and after the rename get the fields of their own release', async (t) => {
  const before = (old) => ({ ...old, name: `${old.name}2` })
  const after = (old) => ({ id: old.id, login: null, name: `${old.login}3` })
  for (const second of [before, migration(fieldsOf('name'), before)]) {
    const migrations = { 2: second, 3: migration(fieldsOf('login name'), after) }
    const releases = [
      user('name'),
      user('name', { version: 2, migrations: { 2: second } }),
      user('login name', { version: 2, migrations: { 2: second }, renamed: { login: 'name' } }),
    ]
    await endsAs(t, releases, { name: 'ada' }, { login: 'ada2', name: null })
    const Last = user('login name', { version: 3, migrations, renamed: { login: 'name' } })
    await endsAs(t, [releases[0], releases[2], Last], { name: 'ada' }, { login: null, name: 'ada23' })
  }
})

test('a function that leaves out a renamed field does not give it the value of its old name', async (t) => {
  const renamed = { login: 'name' }
  const migrations = { 2: migration(fieldsOf('login name'), ({ id }) => ({ id, name: 'Ada' })) }
  const releases = [user('name'), user('login name', { version: 2, migrations, renamed })]
  await endsAs(t, releases, { name: 'ada' }, { login: null, name: 'Ada' })
})

test('the key, an index and a stored relation follow the field, and not its name', async (t) => {
  const [path, Team] = [folder(t), Entity('team', { id: s.u32 })]
  const Old = Entity('user', { id: s.u32, team: s.u32 })
  await using(path, { entities: [Team, Old], relations: [reference(Old, 'team', Team)] }, (db) => {
    db.store(Team).save({ id: 7 })
    db.store(Old).save({ id: 1, team: 7 })
  })
  const User = Entity(
    'user',
    { number: s.u32, id: text, teamId: s.u32, team: text },
    { key: 'number', renamed: { number: 'id', teamId: 'team' }, indexes: { byTeam: 'teamId' } },
  )
  await using(path, { entities: [Team, User] }, async (db) => {
    const found = db.store(User).query().where('byTeam', 7).toArray()
    t.deepEqual(plain(found), [{ number: 1, id: null, teamId: 7, team: null }])
    fails(t, 'INTEGRITY', () => db.store(Team).remove(7))
    await isSound(t, db)
  })
})

test('two fields exchange their names through a function, since renamed cannot tell when', async (t) => {
  for (const renamed of [
    { a: 'b', b: 'a' },
    { a: 'c', b: 'c' },
  ]) {
    t.regex(fails(t, 'INVALID_SCHEMA', () => user('a b', { renamed })).message, /migration function/)
  }
  const migrations = { 2: migration(fieldsOf('a b'), (old) => ({ ...old, a: old.b, b: old.a })) }
  await endsAs(t, [user('a b'), user('a b', { version: 2, migrations })], { a: '1', b: '2' }, { a: '2', b: '1' })
})

const store = (name, renamedFrom) => Entity(name, { id: s.u32 }, { renamedFrom })
const [Rule, Task, Job] = [store('rule'), store('task', 'rule'), store('job', ['rule', 'task'])]

for (const [name, form] of Object.entries(FORMS)) {
  test(`an earlier release starts no store under a name that was renamed away: ${name}`, async (t) => {
    // The user takes each release, skips one, or starts with the last. One release no longer gives the oldest name.
    for (const [First, ...later] of [[Rule, Task, Job], [Rule, Job], [Job], [Rule, Task, store('job', 'task')]]) {
      const path = folder(t)
      await rowsIn(path, First, [{ id: 1 }], form)
      for (const Release of later) await rowsIn(path, Release, [], form)
      for (const Earlier of [Rule, Task]) {
        const { message } = await failsAsync(t, 'SCHEMA_MISMATCH', rowsIn(path, Earlier, [], form))
        t.regex(message, /later release has renamed .* to "job"/)
      }
      t.deepEqual(await rowsIn(path, Job, [], form), [{ id: 1 }])
    }
  })
}

test('a program that knows of the new name may use the old one', async (t) => {
  const uses = [
    [{ entities: [Rule, store('task')] }, []],
    [{ entities: [Rule, store('job', 'task')] }, []],
    [{ entities: [Rule], drop: ['task'] }, []],
    [{ entities: [store('rule', 'task')] }, [{ id: 1 }]],
  ]
  for (const [options, expected] of uses) {
    const path = folder(t)
    await rowsIn(path, Rule, [{ id: 1 }])
    await rowsIn(path, Task)
    await using(path, options)
    t.deepEqual(await rowsIn(path, Rule), expected)
  }
})
