import { existsSync, mkdirSync, readdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { Entity, exportReindeer, importReindeer, t as s } from 'pulka'
import { canLinkFolders, failsAsync } from '../support/database.js'
import { model, Note, Tag, User } from './model.js'
import { places, save, withPulka, withReindeer, withSled } from './support.js'

const withLinks = canLinkFolders() ? test : test.skip

const makeReindeer = (path) => withReindeer(path, (call) => save(call, ['tag', 1]))
const makePulka = (path) => withPulka(path, model, (db) => db.store(Tag).save({ id: 1, text: '' }))

for (const [name, convert, make, makeWrong] of [
  ['import', importReindeer, makeReindeer, makePulka],
  ['export', exportReindeer, makePulka, makeReindeer],
]) {
  test(`${name} writes to an empty folder, a URL, or a path whose parents are missing`, async (t) => {
    const { root, from, to } = places(t)
    await make(from)
    mkdirSync(to)
    for (const target of [to, join(root, 'a', 'b', 'c')]) {
      t.is((await convert(pathToFileURL(from), pathToFileURL(target), model)).entities.tag, 1)
      t.true(existsSync(join(target, 'db')))
    }
    t.deepEqual(readdirSync(root), ['a', 'from', 'to'])
  })

  test(`${name} refuses a target that is taken, or lies in the source`, async (t) => {
    const { root, from, to } = places(t)
    await make(from)
    mkdirSync(to)
    const file = join(to, 'file')
    writeFileSync(file, 'mine')
    for (const target of [to, file, join(file, 'below'), from, join(from, 'inner')]) {
      await failsAsync(t, 'IO', convert(from, target, model))
    }
    t.deepEqual([readdirSync(root), readdirSync(to)], [['from', 'to'], ['file']])
    t.false(existsSync(join(from, 'inner')))
  })

  withLinks(`${name} refuses a target that a link puts in the source`, async (t) => {
    const { root, from } = places(t)
    await make(from)
    symlinkSync(from, join(root, 'alias'), 'junction')
    await failsAsync(t, 'IO', convert(from, join(root, 'alias', 'inner'), model))
    t.deepEqual(readdirSync(root), ['alias', 'from'])
    t.false(existsSync(join(from, 'inner')))
  })

  test(`${name} says what is wrong with a source, by its own path, and creates nothing`, async (t) => {
    const { root, from } = places(t)
    const refuses = async (code) => {
      const { message, path } = await failsAsync(t, code, convert(from, join(root, 'new', 'to'), model))
      t.notRegex(message, /pulka\.partial/)
      t.is(path, from)
      t.deepEqual(
        readdirSync(root).filter((name) => name !== 'from'),
        [],
      )
    }
    await refuses('NOT_FOUND')
    t.false(existsSync(from))
    await makeWrong(from)
    await refuses('UNSUPPORTED_FORMAT')
    await withSled(from, (call) => call('treeNames').then(() => refuses('LOCKED')))
  })

  test(`${name} refuses a source whose log is cut short`, async (t) => {
    const { root, from, to } = places(t)
    await make(from)
    await make(from)
    truncateSync(join(from, 'db'), 100)
    await failsAsync(t, 'CORRUPT', convert(from, to, model))
    t.deepEqual(readdirSync(root), ['from'])
  })

  test(`${name} checks its options before it touches a file`, async (t) => {
    const { from, to } = places(t)
    for (const options of [undefined, {}, { ...model, force: true }, { ...model, onProblem: 'skip' }]) {
      await failsAsync(t, 'INVALID_VALUE', convert(from, to, options))
    }
    await failsAsync(t, 'UNREGISTERED_ENTITY', convert(from, to, { ...model, entities: [User, Note] }))
  })
}

test('a database of many pages and commits goes out and back whole', async (t) => {
  const { root, from, to } = places(t)
  class Item extends Entity('item', { id: s.i64, data: s.bytes }) {}
  const [options, count] = [{ entities: [Item] }, 11_000]
  const item = (at) => ({ id: BigInt(at - 50), data: new Uint8Array(at === 7 ? 600_000 : 100).fill(at) })
  await withPulka(from, options, (db) =>
    db.transaction(() => {
      db.store(Item).saveMany(Array.from({ length: count }, (_, at) => item(at)))
      for (const other of db.store(Item).all()) db.link(Item.ref(-50), other, { onDelete: 'cascade' })
    }),
  )
  t.like(await exportReindeer(from, to, options), { entities: { item: count }, links: count })
  t.like(await importReindeer(to, join(root, 'back'), options), { entities: { item: count }, links: count })
  await withPulka(join(root, 'back'), options, (db) => {
    t.true(
      db
        .store(Item)
        .all()
        .every(({ id, data }, at) => id === item(at).id && Buffer.compare(data, item(at).data) === 0),
    )
    t.is(db.remove(Item.ref(-50)), count)
  })
})
