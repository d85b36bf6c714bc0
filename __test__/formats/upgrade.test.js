import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, openSync, restore } from 'pulka'
import { pulka } from '../cli/support.js'
import { withSled } from '../interop/support.js'
import { programsWith } from '../support/child.js'
import { failsAsync, folder } from '../support/database.js'
import { digestOf } from '../support/files.js'
import { keyOf } from '../support/forms.js'
import { checkFixture, FIXTURES, formatOf, unpack } from './fixtures.js'
import { model } from './model.js'

const { crash } = programsWith(import.meta.resolve('./model.js'))

const hasBlockFile = (path) => readdirSync(path).some((name) => name.startsWith('pulka.blocks-'))

test('open upgrades format 1 and tells of its progress, once', async (t) => {
  const [path, reports] = [unpack('1-killed', folder(t)), []]
  t.is(formatOf(path), 1)
  const options = { ...model, layout: 'packed', onProgress: (progress) => reports.push(progress) }
  const db = await open(path, options)
  t.is(db.layout, 'plain')
  await db.close()
  const [count, { store, done, total }] = [reports.length, reports.at(-1)]
  t.true(store === undefined && total > 40 && done === total)
  t.is(formatOf(path), 3)
  await (await open(path, options)).close()
  t.is(reports.length, count)
  await checkFixture(path)
})

test('openSync upgrades too, and sled is left with the stores and without the indexes', async (t) => {
  const path = unpack('1-closed', folder(t))
  await openSync(path).close()
  t.is(formatOf(path), 3)
  const read = (tree) => withSled(path, (call) => call('rows', { tree }))
  t.deepEqual([(await read('user')).length, (await read('__pulka/links')).length], [2, 0])
  await checkFixture(path)
})

test('a key for a database of format 1 is WRONG_KEY, and upgrades nothing', async (t) => {
  const path = unpack('1-killed', folder(t))
  const before = digestOf(path)
  await failsAsync(t, 'WRONG_KEY', open(path, { encryptionKey: keyOf('any') }))
  t.deepEqual(digestOf(path), before)
})

test('a command that only reads leaves format 1 as it is, and so does restore', async (t) => {
  const [path, backup, restored] = [unpack('1-killed', folder(t)), folder(t), folder(t)]
  const commands = [['info'], ['schema'], ['get', 'user', 'ann'], ['list', 'note'], ['export', 'tag'], ['verify']]
  for (const [name, ...rest] of [...commands, ['backup', backup]]) {
    t.like(await pulka(name, path, ...rest), { code: 0, err: '' }, name)
  }
  t.like(await pulka('import', path, 'no such store', 'file.json'), { code: 3 })
  t.regex((await pulka('info', path)).out, /format 1/)
  await restore(backup, restored)
  for (const each of [path, backup, restored]) {
    t.deepEqual([formatOf(each), hasBlockFile(each)], [1, false])
    await checkFixture(each)
  }
})

test('a command that writes says that it upgrades, the first time', async (t) => {
  const file = join(folder(t), 'tags.json')
  writeFileSync(file, '[{"id":9,"label":"new"}]')
  for (const [name, ...rest] of [['compact'], ['import', 'tag', file]]) {
    const path = unpack('1-closed', folder(t))
    const { code, err } = await pulka(name, path, ...rest)
    t.true(code === 0 && /from format 1 to format 3/.test(err), err)
    t.is(formatOf(path), 3)
    t.like(await pulka(name, path, ...rest), { code: 0, err: '' })
    t.regex((await pulka(name, '--help')).out, /upgrades a database of an earlier format/)
    await checkFixture(path)
  }
})

for (const [fixture, form] of Object.entries(FIXTURES).filter(([name]) => name.startsWith('2'))) {
  test(`${fixture}: open upgrades it in place, and the first write after that survives a kill`, async (t) => {
    const path = unpack(fixture, folder(t))
    const blockFiles = () => readdirSync(path).filter((name) => name.startsWith('pulka.blocks-'))
    const before = blockFiles()
    const program = async ({ open, path, form }) => {
      const key = form.encryptionKey
      const db = await open(path, { encryptionKey: key?.data ? Buffer.from(key.data) : key })
      db.tree('later').insert(Uint8Array.of(1), Uint8Array.of(2))
      process.kill(process.pid, 'SIGKILL')
    }
    await crash(program, { path, form })
    // The release of format 2 refuses a folder if either slot has a later one.
    const state = readFileSync(join(path, 'pulka.state'))
    t.deepEqual([state.readUInt32LE(8), state.readUInt32LE(4096 + 8), blockFiles()], [3, 3, before])
    await checkFixture(path, form)
    const db = await open(path, form)
    t.deepEqual(db.tree('later').get(Uint8Array.of(1)), Uint8Array.of(2))
    await db.close()
  })
}

test('a command that only reads leaves format 2 as it is, and one that writes says that it upgrades', async (t) => {
  const [path, backup] = [unpack('2-packed-killed', folder(t)), folder(t)]
  for (const [name, ...rest] of [['list', 'note'], ['verify'], ['backup', backup]]) {
    t.like(await pulka(name, path, ...rest), { code: 0, err: '' }, name)
  }
  t.regex((await pulka('info', path)).out, /packed, format 2/)
  t.deepEqual([formatOf(path), formatOf(backup)], [2, 2])
  t.regex((await pulka('compact', path)).err, /from format 2 to format 3/)
  t.is(formatOf(path), 3)
  for (const each of [path, backup]) await checkFixture(each)
})
