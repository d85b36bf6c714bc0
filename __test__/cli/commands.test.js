import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { withSled } from '../interop/support.js'
import { fileWith } from '../json/support.js'
import { startCommand } from '../support/child.js'
import { folder } from '../support/database.js'
import {
  CONTROL,
  closedDatabase,
  model,
  Note,
  program,
  pulka,
  pulkaOnTerminal,
  pulkaWithInput,
  shop,
  User,
} from './support.js'

const json = async (...args) => JSON.parse((await pulka(...args, '--json')).out)

function manyNotes(db) {
  db.store(Note).saveMany(Array.from({ length: 9000 }, (_, at) => ({ id: ['li@x', at], text: 'x'.repeat(100) })))
}

/** Asserts an exit code, no output, and one line of error. */
function assertFailure(t, { code, out, err }, expected, cause) {
  t.deepEqual([code, out], [expected, ''], err)
  t.regex(err, /^pulka: [^\n]+\n$/)
  t.regex(err, cause)
}

test('the help lists every command, and each has its own', async (t) => {
  const { code, out } = await pulka('--help')
  t.is(code, 0)
  const names = [...out.split('Options:')[0].matchAll(/^ {2}(\w+) /gm)].map((match) => match[1])
  t.deepEqual(names, [
    'info',
    'schema',
    'get',
    'list',
    'watch',
    'studio',
    'export',
    'import',
    'verify',
    'backup',
    'backups',
    'restore',
    'compact',
  ])
  t.regex((await pulka('help', 'import')).out, /^Usage: pulka import <folder>.*--time-zone utc\|local/s)
  t.regex((await pulka('list', '-h')).out, /--limit <n>/)
  t.deepEqual(await pulka(), { code: 2, out: '', err: out })
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)))
  t.is((await pulka('--version')).out, `${version}\n`)
})

test('bad usage is one line and code 2', async (t) => {
  const path = await shop(t)
  assertFailure(t, await pulka('lst', path), 2, /no command "lst"/)
  assertFailure(t, await pulka('list', path), 2, /Too few/)
  assertFailure(t, await pulka('info', path, 'user'), 2, /Too many/)
  assertFailure(t, await pulka('list', path, 'user', '--limt', '3'), 2, /no option "--limt"/)
  assertFailure(t, await pulka('list', path, 'user', '--limit', '-1'), 2, /whole number, not "-1"/)
  assertFailure(t, await pulka('list', path, 'user', '--limit'), 2, /needs a value/)
  assertFailure(t, await pulka('schema', path, '--format', 'go'), 2, /rust/)
  assertFailure(t, await pulka('get', path, 'note', 'ada@x'), 2, /one argument for each part/)
  assertFailure(t, await pulka('import', path, 'user', 'a.json', 'note'), 2, /needs a file/)
})

test('a mistyped path creates nothing', async (t) => {
  const root = folder(t)
  assertFailure(t, await pulka('info', join(root, 'dta')), 3, /no database/)
  assertFailure(t, await pulka('import', root, 'user', '-'), 3, /no database/)
  t.deepEqual(readdirSync(root), [])
})

test('a missing store or entity is code 3, and a database in use is code 4', async (t) => {
  const path = await shop(t)
  assertFailure(t, await pulka('list', path, 'users'), 3, /no store "users".*"user"/)
  assertFailure(t, await pulka('list', path, 'visits'), 3, /is a tree/)
  assertFailure(t, await pulka('get', path, 'user', 'bob@x'), 3, /no entity "bob@x"/)
  t.like(JSON.parse((await pulka('--json', 'get', path, 'tag', '1')).err).error, { code: 'NOT_FOUND', store: 'tag' })
  const db = await open(path, model)
  t.teardown(() => db.close())
  assertFailure(t, await pulka('info', path), 4, /./)
})

test('info tells the stores, counts, sizes, indexes, relations and trees', async (t) => {
  const path = await shop(t)
  const facts = await json('info', path)
  const counts = Object.fromEntries(facts.stores.map(({ name, count }) => [name, count]))
  t.deepEqual(counts, { user: 2, profile: 1, note: 2, tag: 1 })
  // Twice a string of 5 bytes, a u32 and a string of 3.
  t.is(facts.stores.find(({ name }) => name === 'note').valueBytes, 2 * (13 + 4 + 11))
  t.deepEqual(facts.trees, [{ name: 'visits', count: 1 }])
  t.true(facts.sizeOnDisk > 0)
  const { out } = await pulka('info', path)
  t.regex(out, /^note +2 +56 B +1 {2}id: tuple\(string, u32\)$/m)
  t.regex(out, /^byName +user +name +yes$/m)
  t.regex(out, /^reference +user\.tagId +tag +breakLink$/m)
  t.regex(out, /^visits +1$/m)
})

test('get takes each kind of key as people type it', async (t) => {
  const path = await shop(t)
  const shown = 'email   ada@x\nname    Ada\nage     36\njoined  1970-01-01T00:00:00.000Z\ntagId   -5\n'
  t.deepEqual(await pulka('get', path, 'user', 'ada@x'), { code: 0, out: shown, err: '' })
  t.deepEqual(await json('get', path, 'tag', '-5'), { id: -5, labels: ['a', 'b'] })
  t.is((await json('get', path, 'note', 'ada@x', '1')).text, 'two')
  t.is((await json('get', path, 'note', '["ada@x",0]')).text, 'one')
  assertFailure(t, await pulka('get', path, 'tag', 'five'), 5, /expected an integer/)

  class Odd extends Entity('odd', { id: s.tuple(s.tuple(s.bytes, s.date), s.u128) }) {}
  const id = [[Buffer.from([1, 255]), new Date('2024-05-17')], 2n ** 100n]
  const other = await closedDatabase(t, { entities: [Odd] }, (db) => db.store(Odd).save({ id }))
  const { out } = await pulka('get', other, 'odd', '0x01ff', '2024-05-17', String(2n ** 100n), '--json')
  t.is(out, `{"id":[[[1,255],1715904000000],${2n ** 100n}]}\n`)
})

test('list narrows by prefix, pages and reverses', async (t) => {
  const path = await shop(t, manyNotes)
  t.is((await pulka('list', path, 'note', 'ada@x')).out, 'id\ttext\n["ada@x",0]\tone\n["ada@x",1]\ttwo\n')
  t.is((await json('list', path, 'note')).length, 9002)
  t.like(await json('list', path, 'user', 'l'), [{ name: '李雷' }])
  const page = await json('list', path, 'note', '--reverse', '--offset', '1', '--limit=2')
  t.deepEqual(
    page.map(({ id }) => id[1]),
    [8998, 8997],
  )
})

test('a terminal gets a table that fits it, and the first rows only', async (t) => {
  const path = await shop(t, manyNotes)
  t.deepEqual((await pulkaOnTerminal(40, 'list', path, 'user')).out.split('\n'), [
    'email  name  age  joined           tagId',
    'ada@x  Ada    36  1970-01-01T00:…     -5',
    'li@x   李雷    7  1970-01-01T00:…   null',
    '',
    '2 entities',
    '',
  ])
  t.regex((await pulkaOnTerminal(80, 'list', path, 'note')).out, /^50 of 9,002 entities/m)
})

test('progress is drawn for a terminal only, and wiped at the end', async (t) => {
  const [path, file] = [await shop(t, manyNotes), join(folder(t), 'notes.json')]
  const { err } = await pulkaOnTerminal(80, 'export', path, 'note', file)
  t.regex(err, /Exporting note \[#+-+\] \d+% of 9,002/)
  t.true(err.endsWith('\r\x1b[K'))
  t.is((await pulka('export', path, 'note', file)).err, '')
})

test('stored control characters never reach the output raw', async (t) => {
  const evil = '\x1b]0;x\x07\x9b2J\u202e\r\n'
  class Evil extends Entity(evil, { id: s.string, [evil]: s.vec(s.string) }, { indexes: { [evil]: 'id' } }) {}
  const path = await closedDatabase(t, { entities: [Evil] }, (db) => {
    db.store(Evil).save({ id: evil, [evil]: [evil] })
    db.tree(`${evil}2`).insert(Buffer.from('k'), Buffer.from('v'))
  })
  const lines = [
    ['info'],
    ['get', evil, evil],
    ['get', evil, `${evil}?`],
    ['list', evil],
    ['list', 'no'],
    ['export', evil],
  ]
  for (const [command, ...rest] of lines) {
    for (const extra of [[], ['--json']]) {
      const { out, err } = await pulka(command, path, ...rest, ...extra)
      t.notRegex(out + err, CONTROL)
      t.regex(out + err, /\\u001b\]0;x/)
    }
  }
  t.notRegex((await pulkaOnTerminal(200, 'list', path, evil)).out, CONTROL)
  t.deepEqual(await json('list', path, evil), [{ id: evil, [evil]: [evil] }])
})

test('it ends quietly when its reader goes away', async (t) => {
  const path = await shop(t, manyNotes)
  for (const command of ['list', 'export']) {
    const child = startCommand(process.execPath, [program, command, path, 'note'])
    child.stdout.once('data', () => child.stdout.destroy())
    const [err, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'close')])
    t.deepEqual([code, err], [0, []])
  }
})

test('export and import move stores between databases, and leave the catalog alone', async (t) => {
  const [from, to, root] = [await shop(t), await closedDatabase(t, model), folder(t)]
  const catalog = await json('schema', to)
  const files = ['note', 'user', 'tag'].flatMap((store) => [store, join(root, `${store}.jsonl`)])
  for (let at = 0; at < files.length; at += 2) t.is((await pulka('export', from, files[at], files[at + 1])).code, 0)
  assertFailure(t, await pulka('import', to, ...files.slice(0, 2)), 5, /Record 1 \(line 1\) of "note.jsonl"/)
  t.deepEqual(await pulka('import', to, ...files), { code: 0, out: 'Imported 5 records.\n', err: '' })
  const piped = await pulka('export', from, 'profile')
  t.is((await pulkaWithInput(piped.out, 'import', to, 'profile', '-')).out, 'Imported 1 record.\n')
  for (const store of ['user', 'profile']) t.deepEqual(await json('list', to, store), await json('list', from, store))
  t.deepEqual(await json('schema', to), catalog)
  const db = await open(to, model)
  t.teardown(() => db.close())
  t.is(db.store(User).query().where('byAge', 7).first().name, '李雷')
})

test('import passes on its options', async (t) => {
  const path = await shop(t)
  const links = '{"related_entities":{"user":[{"key":[122],"deletion_behaviour":"Error"}]}}'
  const text = `[[{"email":"zoe@x","name":"Zo\xeb","age":1,"joined":"1970-01-01 00:00:02"},${links}]]`
  const args = ['import', path, 'user', fileWith(t, Buffer.from(text, 'latin1')), '--encoding', 'latin1']
  assertFailure(t, await pulka(...args), 5, /joined.*no time zone/)
  const { out, err } = await pulka(...args, '--time-zone', 'utc', '--skip-dangling-links', '--json')
  t.deepEqual(JSON.parse(out), { records: 1, skippedLinks: 1 })
  t.regex(err, /link from "user" 'zoe@x' to "user" 'z'/)
  t.like(await json('get', path, 'user', 'zoe@x'), { name: 'Zoë', joined: 2000 })
})

test('backup copies, and never over something else', async (t) => {
  const [path, target] = [await shop(t), join(folder(t), 'copy')]
  t.deepEqual(await json('backup', path, target), { path: target })
  t.deepEqual(await json('list', target, 'user'), await json('list', path, 'user'))
  const taken = folder(t)
  writeFileSync(join(taken, 'precious'), '')
  assertFailure(t, await pulka('backup', path, taken), 1, /empty/)
  t.true(existsSync(join(taken, 'precious')))
})

test('restore replaces a database that no longer opens, and never one that is open', async (t) => {
  const [path, backup] = [await shop(t), join(folder(t), 'copy')]
  const users = await json('list', path, 'user')
  await json('backup', path, backup)
  writeFileSync(join(path, 'db'), 'ruin')
  t.deepEqual(await json('restore', backup, path), { backup, path })
  t.deepEqual(await json('list', path, 'user'), users)
  const db = await open(path)
  t.regex((await pulka('restore', backup, path)).err, /is open/)
  await db.close()
  assertFailure(t, await pulka('restore', backup), 2, /Usage: pulka restore <backup> <folder>/)
})

test('compact gives back space and keeps the data', async (t) => {
  const path = await shop(t, async (db) => {
    db.tree('visits').insert(Buffer.from('large'), Buffer.alloc(100_000))
    await db.verify()
    db.tree('visits').remove(Buffer.from('large'))
  })
  const { before, after } = await json('compact', path)
  t.true(after < before, `${before} to ${after}`)
  t.is((await json('list', path, 'note')).length, 2)
})

test('verify is code 0 for a sound database and 6 for a damaged one', async (t) => {
  const path = await shop(t)
  t.deepEqual(await pulka('verify', path), { code: 0, out: 'Found no problems.\n', err: '' })
  await withSled(path, (call) => call('write', { tree: 'tag', rows: [['7ffffffffffffffb', '00']] }))
  assertFailure(t, await pulka('verify', path), 6, /damaged/)
  const { code, out } = await pulka('verify', path, '--salvage', '--json')
  t.is(code, 6)
  t.like(JSON.parse(out), { ok: false, problems: [{ store: 'tag', key: '-5' }] })
  assertFailure(t, await pulka('get', path, 'tag', '-5'), 6, /damaged: a record ends too early/)
})
