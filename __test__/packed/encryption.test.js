import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { crc32 } from 'node:zlib'
import test from 'ava'
import { Entity, exportReindeer, importReindeer, open, openSync, restore, t as s } from 'pulka'
import { programsWith } from '../support/child.js'
import { fails, failsAsync, folder, openFor } from '../support/database.js'
import { digestOf } from '../support/files.js'
import { keyOf } from '../support/forms.js'
import { blockFileOf, check, fill, model, Patient, tellingFiles } from './support.js'

const [KEY, OTHER] = [keyOf('right'), keyOf('wrong')]
const { crash } = programsWith(import.meta.resolve('./support.js'))

async function filled(t, encryptionKey, count = 60) {
  const path = folder(t)
  const db = await open(path, { ...model, encryptionKey })
  fill(db, 0, count)
  await db.close()
  return path
}

async function checkFolder(t, path, encryptionKey, count = 60) {
  const db = await open(path, { ...model, encryptionKey })
  await check(t, db, count)
  await db.close()
}

/** 30 patients in the block file, and 30 in the journal. */
async function killed(t) {
  const path = await filled(t, KEY, 30)
  const program = async ({ open, model, fill, path }) => {
    const db = await open(path, { ...model, encryptionKey: Buffer.alloc(32, 'right') })
    fill(db, 30, 60)
    process.kill(process.pid, 'SIGKILL')
  }
  await crash(program, { path })
  return path
}

test('the search for telltales finds them in a database that is only packed', async (t) => {
  const db = await openFor(t, { ...model, layout: 'packed' })
  fill(db, 0, 5)
  t.regex(String(tellingFiles(db.path)), /journal/)
  await db.verify()
  t.regex(String(tellingFiles(db.path)), /blocks/)
})

test('no name, key or value shows in any file: open, killed, closed, migrated or backed up', async (t) => {
  const [path, backup] = [await killed(t), folder(t)]
  t.true(readFileSync(join(path, 'pulka.journal.0')).length > 1000)
  t.deepEqual(tellingFiles(path), [])
  let db = await open(path, { ...model, encryptionKey: KEY })
  t.is(db.layout, 'packed')
  await check(t, db, 60)
  fill(db, 60, 70)
  t.deepEqual(tellingFiles(path), [])
  await db.backup(backup)
  await db.close()
  const Later = Entity('visit_store', {
    id: s.tuple(s.string, s.u32),
    note: s.string,
    more: s.string.default('secret'),
  })
  db = await open(path, { entities: [Patient, Later], encryptionKey: KEY })
  t.deepEqual(tellingFiles(path), [])
  await db.close()
  t.deepEqual([...tellingFiles(path), ...tellingFiles(backup)], [])
  await failsAsync(t, 'WRONG_KEY', open(backup))
  await checkFolder(t, backup, KEY, 70)
})

test('a wrong or missing key changes nothing, after a kill and with salvage too', async (t) => {
  for (const path of [await filled(t, KEY), await killed(t)]) {
    const before = digestOf(path)
    for (const encryptionKey of [undefined, OTHER, 'a passphrase']) {
      for (const salvage of [false, true]) {
        await failsAsync(t, 'WRONG_KEY', open(path, { ...model, encryptionKey, salvage }))
        fails(t, 'WRONG_KEY', () => openSync(path, { encryptionKey, salvage }))
      }
    }
    t.deepEqual(digestOf(path), before)
    await checkFolder(t, path, KEY)
  }
})

test('a key for a database that has none points to compact, and changes nothing', async (t) => {
  const path = await filled(t)
  const before = digestOf(path)
  t.regex((await failsAsync(t, 'WRONG_KEY', open(path, { encryptionKey: KEY }))).message, /compact/)
  t.deepEqual(digestOf(path), before)
})

test('a second open in the same process needs the key too, and the new one after a change', async (t) => {
  const db = await openFor(t, { encryptionKey: KEY })
  for (const encryptionKey of [undefined, OTHER]) await failsAsync(t, 'WRONG_KEY', open(db.path, { encryptionKey }))
  await (await open(db.path, { encryptionKey: Uint8Array.from(KEY) })).close()
  await db.compact({ encryptionKey: OTHER })
  await failsAsync(t, 'WRONG_KEY', open(db.path, { encryptionKey: KEY }))
  await (await open(db.path, { encryptionKey: OTHER })).close()
})

test.serial('a passphrase is normalized, and its key is made off the event loop', async (t) => {
  const path = await filled(t, 'caf\u00e9 au lait', 5)
  let [turns, isOpen] = [0, false]
  const opening = open(path, { ...model, encryptionKey: 'cafe\u0301 au lait' }).finally(() => {
    isOpen = true
  })
  for (; !isOpen; await setImmediate()) turns++
  t.true(turns > 100, `${turns} turns`)
  await check(t, await opening, 5)
  await (await opening).close()
  for (const encryptionKey of ['cafe au lait', KEY]) await failsAsync(t, 'WRONG_KEY', open(path, { encryptionKey }))
})

test('what is no key is refused, and no error shows it', async (t) => {
  const [path, db] = [join(folder(t), 'data'), await openFor(t)]
  const wrong = [
    '',
    'hush\ud800',
    'hush'.repeat(20_000),
    Buffer.from('hush'),
    new Uint16Array(16),
    ['hush'],
    1234,
    false,
  ]
  for (const encryptionKey of wrong) {
    for (const call of [() => open(path, { encryptionKey }), () => db.compact({ encryptionKey })]) {
      t.notRegex((await failsAsync(t, 'INVALID_VALUE', call)).message, /hush|1234/)
    }
  }
  await failsAsync(t, 'INVALID_VALUE', open(path, { encryptionKey: null }))
  await failsAsync(t, 'INVALID_VALUE', open(path, { encryptionKey: KEY, layout: 'plain' }))
  await failsAsync(t, 'INVALID_VALUE', db.compact({ encryptionKey: KEY, layout: 'plain' }))
  t.false(existsSync(path))
})

test('compact encrypts, changes the key and decrypts while writes go on, and leaves no plain file', async (t) => {
  const path = await filled(t, undefined, 200)
  let [count, before] = [200, undefined]
  for (const after of [KEY, OTHER, null]) {
    const db = await open(path, { ...model, encryptionKey: before })
    let isOver = false
    const job = db.compact({ encryptionKey: after }).then(() => {
      isOver = true
    })
    for (const most = count + 100; !isOver; await setImmediate()) if (count < most) fill(db, count, ++count)
    await job
    if (after) t.deepEqual(tellingFiles(path), [])
    if (after) await failsAsync(t, 'INVALID_VALUE', db.compact({ layout: 'plain' }))
    t.is(db.layout, 'packed')
    await db.close()
    await failsAsync(t, 'WRONG_KEY', open(path, { encryptionKey: before }))
    before = after ?? undefined
    await checkFolder(t, path, before, count)
  }
})

test('the writes made during a change of key survive a kill just after it', async (t) => {
  const path = await filled(t, undefined, 30)
  const program = async ({ open, model, fill, path }) => {
    const db = await open(path, model)
    const job = db.compact({ encryptionKey: Buffer.alloc(32, 'right') })
    for (let at = 30; at < 59; at++) {
      fill(db, at, at + 1)
      await new Promise((resolve) => setTimeout(resolve, 1))
    }
    await job
    fill(db, 59, 60)
    process.kill(process.pid, 'SIGKILL')
  }
  await crash(program, { path })
  t.deepEqual(tellingFiles(path), [])
  await checkFolder(t, path, KEY)
})

test('a backup can have another key, or none', async (t) => {
  const [db, rekeyed, plain] = [await open(await filled(t, KEY), { encryptionKey: KEY }), folder(t), folder(t)]
  await db.backup(rekeyed, { encryptionKey: OTHER })
  await db.backup(plain, { encryptionKey: null, layout: 'plain' })
  await db.close()
  await checkFolder(t, rekeyed, OTHER)
  await checkFolder(t, plain, undefined)
  await checkFolder(t, db.path, KEY)
})

test('a changed commit in the journal is noticed, even with its checksum mended', async (t) => {
  const path = await killed(t)
  const journal = readFileSync(join(path, 'pulka.journal.0'))
  const start = 20 + Number(journal.readBigUInt64LE(0))
  const end = start + 16 + Number(journal.readBigUInt64LE(start))
  journal[start + 40] ^= 1
  journal.writeUInt32LE(crc32(journal.subarray(start, end)), end)
  writeFileSync(join(path, 'pulka.journal.0'), journal)
  t.regex(
    (await failsAsync(t, 'CORRUPT', open(path, { encryptionKey: KEY }))).message,
    /encrypted data has been changed/,
  )
})

test('a block file from an earlier day is noticed', async (t) => {
  const path = await filled(t, KEY)
  const earlier = readFileSync(blockFileOf(path))
  const db = await open(path, { ...model, encryptionKey: KEY })
  db.store(Patient).remove('secret-key-0')
  await db.close()
  writeFileSync(blockFileOf(path), earlier)
  await failsAsync(t, 'CORRUPT', open(path, { encryptionKey: KEY }))
})

test('restore takes an encrypted backup with or without its key, and refuses a damaged one', async (t) => {
  const [backup, damaged, path] = [folder(t), folder(t), await filled(t, undefined, 3)]
  const db = await open(await filled(t, KEY), { encryptionKey: KEY })
  await db.backup(backup)
  await db.close()
  cpSync(backup, damaged, { recursive: true })
  const bytes = readFileSync(blockFileOf(damaged))
  bytes[50_000] ^= 1
  writeFileSync(blockFileOf(damaged), bytes)
  for (const options of [undefined, { encryptionKey: KEY }])
    await failsAsync(t, 'CORRUPT', restore(damaged, path, options))
  await failsAsync(t, 'WRONG_KEY', restore(backup, path, { encryptionKey: OTHER }))
  await checkFolder(t, path, undefined, 3)
  for (const options of [undefined, { encryptionKey: KEY }]) {
    await restore(backup, path, options)
    t.deepEqual(tellingFiles(path), [])
    await checkFolder(t, path, KEY)
  }
})

test('an encrypted database goes to reindeer and back with its key', async (t) => {
  const [path, there, back] = [await filled(t, KEY, 5), folder(t), folder(t)]
  await failsAsync(t, 'WRONG_KEY', exportReindeer(path, there, model))
  const report = await exportReindeer(path, there, { ...model, encryptionKey: KEY, onProblem: 'continue' })
  t.true(report.warnings.some(({ kind, store }) => kind === 'deadlines' && store === 'secret-tree'))
  const { entities } = await importReindeer(there, back, { ...model, trees: ['secret-tree'], encryptionKey: OTHER })
  t.deepEqual(entities, { patient_store: 5, visit_store: 5 })
  t.deepEqual(tellingFiles(back), [])
})
