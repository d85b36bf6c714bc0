// The command line on a database that an app has open. This process is the app.
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { finish, runCommand, startCommand } from '../support/child.js'
import { folder } from '../support/database.js'
import { model, Note, Profile, program, pulka, pulkaWithInput, shop, Tag, User } from './support.js'

async function running(t, path, options = { ...model, share: true }) {
  const db = await open(path, options)
  t.teardown(() => db.close())
  return db
}

function assertFailure(t, { code, out, err }, wanted, message) {
  t.deepEqual([code, out], [wanted, ''])
  t.regex(err, message)
}

test('commands print the same on a shared database as on a closed one', async (t) => {
  const path = await shop(t, (db) => {
    db.store(Profile).save({ email: 'li@x', bio: [1e21, null] })
    db.link(User.ref('li@x'), Tag.ref(-5n), { name: 'likes' })
    db.store(Note).saveMany(Array.from({ length: 3000 }, (_, at) => ({ id: ['li@x', at], text: `note ${at}\t😀` })))
  })
  const commands = [
    ['info', '--json'],
    ['get', 'profile', 'li@x'],
    ['list', 'note', '--where', '{"text":{"contains":"1"}}', '--order-by', 'text:desc'],
    ['list', 'user', '--where', '{"joined":{"gt":5},"tagId":{"not":-5}}', '--json'],
    ['list', 'user', '--order-by', 'nmae'],
    ['export', 'user', '--format', 'reindeer'],
    ['verify'],
  ]
  const outcomeOf = async ([name, ...rest]) => {
    const outcome = await pulka(name, path, ...rest)
    return { ...outcome, out: outcome.out.replace(/"sizeOnDisk": \d+/, '') }
  }
  const closed = []
  for (const command of commands) closed.push(await outcomeOf(command))
  t.deepEqual(
    closed.map(({ code }) => code),
    [0, 0, 0, 0, 5, 0, 0],
  )
  await running(t, path)
  t.deepEqual(await Promise.all(commands.map(outcomeOf)), closed)
})

test('an export and a backup of an encrypted database that is being written are as of one commit', async (t) => {
  const Row = Entity('row', { id: s.u32, round: s.u32, text: s.string })
  const [path, out] = [folder(t), folder(t)]
  const db = await running(t, path, { entities: [Row], share: true, encryptionKey: Buffer.alloc(32, 7) })
  db.store(Row).saveMany(Array.from({ length: 1000 }, (_, id) => ({ id, round: 0, text: 'x'.repeat(1000) })))
  let round = 0
  const writer = setInterval(() => db.store(Row).query().keys([0, 999]).update({ round: ++round }), 2)
  t.teardown(() => clearInterval(writer))
  const env = { ...process.env, PULKA_KEY: '07'.repeat(32) }
  const withKey = async (...args) => t.is((await runCommand(process.execPath, [program, ...args], { env })).code, 0)
  await withKey('export', path, 'row', join(out, 'rows.json'))
  await withKey('backup', path, join(out, 'copy'), '--decrypt')
  clearInterval(writer)
  const copy = await running(t, join(out, 'copy'), { entities: [Row] })
  for (const rows of [JSON.parse(readFileSync(join(out, 'rows.json'), 'utf8')), copy.store(Row).all()]) {
    t.true(rows.length === 1000 && rows[0].round > 0 && rows[0].round === rows[999].round)
  }
  assertFailure(t, await pulka('info', path), 7, /PULKA_PASSPHRASE/)
})

test("an import is all or nothing, under the app's checks, defaults and constructor", async (t) => {
  class Item extends Entity('item', { id: s.u32, price: s.i32.check((n) => n >= 0, 'at least 0').default(1) }) {
    constructor(fields) {
      super(fields)
      if (this.price === 13) throw new RangeError('unlucky')
    }
  }
  const [path, file] = [folder(t), join(folder(t), 'items.csv')]
  const db = await running(t, path, { entities: [Item], share: true })
  const rows = Array.from({ length: 12_000 }, (_, id) => `${id},5\n`).join('')
  writeFileSync(file, `id,price\n${rows}12000,-1\n`)
  assertFailure(t, await pulka('import', path, 'item', file), 5, /Record 12001 \(line 12002.*at least 0/)
  assertFailure(
    t,
    await pulkaWithInput('[{"id":1},{"id":2,"price":13}]', 'import', path, 'item', '-'),
    5,
    /Record 2.*unlucky/,
  )

  const killed = startCommand(process.execPath, [program, 'import', path, 'item', '-', '--format', 'csv'])
  await new Promise((resolve) => killed.stdin.write(`id,price\n${rows}${rows}${rows}`, resolve))
  killed.kill('SIGKILL')
  await once(killed, 'close')
  t.is(db.store(Item).count(), 0)

  const events = db.store(Item).watch()
  const log = '{"_id":1,"price":2}\n{"_id":2}\n{"_id":1,"$$deleted":true}\n'
  t.is((await pulkaWithInput(log, 'import', path, 'item', '-', '--from', 'nedb')).out, 'Imported 1 record.\n')
  t.deepEqual((await events.next()).value.value, new Item({ id: 2, price: 1 }))
})

test('an export that the app does not outlast fails, and says why', async (t) => {
  const db = await running(t, await shop(t))
  db.store(Note).saveMany(Array.from({ length: 50 }, (_, at) => ({ id: ['li@x', at], text: 'x'.repeat(100_000) })))
  const child = startCommand(process.execPath, [program, 'export', db.path, 'note'])
  await once(child.stdout, 'readable')
  // The close stops sharing before it returns.
  const [, { code, stderr }] = await Promise.all([db.close(), finish(child)])
  t.deepEqual([code, stderr], [1, 'pulka: The app ended or closed the database while export ran\n'])
})

test('what the app does not grant is refused with code 8, and is not shown', async (t) => {
  const path = await shop(t)
  await running(t, path, { ...model, share: { read: [User], write: [Tag] } })
  const link = '{"related_entities":{"user":[{"key":[108,105,64,120],"deletion_behaviour":"Cascade","name":null}]}}'
  const [info, ...refusals] = await Promise.all([
    pulka('info', path),
    pulka('list', path, 'note'),
    pulkaWithInput('[]', 'import', path, 'user', '-'),
    pulkaWithInput(`[[{"id":1,"labels":[]},${link}]]`, 'import', path, 'tag', '-'),
    pulka('export', path, 'user', '--format', 'reindeer'),
    pulka('backup', path, join(folder(t), 'copy')),
  ])
  t.regex(info.out, /user.tagId/)
  t.notRegex(info.out, /note|profile|visits/)
  const messages = [/does not share a store "note"/, /reading only/, /reading only/, /share: true/, /share: true/]
  for (const [at, message] of messages.entries()) assertFailure(t, refusals[at], 8, message)
})

test('a database that is not shared says how to share it, and compact and restore say to quit the app', async (t) => {
  const [path, backup] = [await shop(t), await shop(t)]
  assertFailure(t, await pulka('watch', path), 3, /Start it with `share: true`/)
  await running(t, path, model)
  assertFailure(t, await pulka('list', path, 'user'), 4, /open the database with `share: true`/)
  await running(t, path)
  assertFailure(t, await pulka('compact', path), 4, /quit the app first, or call db.compact/)
  assertFailure(t, await pulka('restore', backup, path), 4, /quit the app first/)
})

async function watching(...args) {
  const child = startCommand(process.execPath, [program, 'watch', ...args])
  await once(child.stderr, 'readable')
  return child
}

test('watch prints each change until the app closes the database', async (t) => {
  const db = await running(t, await shop(t))
  const [all, tags] = await Promise.all([watching(db.path), watching(db.path, 'tag', '--json', '--previous')])
  db.store(Tag).save({ id: -5n, labels: ['\x1b[2J'] })
  db.store(Note).remove(['ada@x', 0])
  db.tree('visits').insert(Uint8Array.of(1), Uint8Array.of(255))
  const [text, json] = await Promise.all([finish(all), finish(tags), db.close()])
  t.deepEqual([text.code, json.code], [0, 0])
  t.regex(text.stderr, /^Watching 4 stores and 1 tree of .*\nThe app has closed the database.\n$/)
  t.deepEqual(
    text.stdout
      .replace(/^\d\d:\d\d:\d\d\t/gm, '')
      .split('\n')
      .sort(),
    [
      '',
      'insert\ttag\t-5\t{"id":-5,"labels":["\\u001b[2J"]}',
      'insert\tvisits\t0x01\t0xff',
      'remove\tnote\t["ada@x",0]',
    ],
  )
  const [value, previous] = [['\x1b[2J'], ['a', 'b']].map((labels) => ({ id: -5, labels }))
  t.deepEqual(JSON.parse(json.stdout), { type: 'insert', store: 'tag', key: -5, value, previous })
})

test('watch goes on after a tree is dropped, and ends quietly when its pipe closes', async (t) => {
  const db = await running(t, await shop(t))
  const child = await watching(db.path, 'visits')
  const notes = createInterface({ input: child.stderr })[Symbol.asyncIterator]()
  await notes.next()
  db.dropTree('visits')
  t.regex((await notes.next()).value, /"visits" was dropped/)
  const writer = setInterval(() => db.tree('visits').insert(Uint8Array.of(2), Uint8Array.of(3)), 10)
  t.teardown(() => clearInterval(writer))
  t.regex(String(await once(child.stdout, 'data')), /0x02\t0x03/)
  child.stdout.destroy()
  t.deepEqual(await once(child, 'exit'), [0, null])
})
