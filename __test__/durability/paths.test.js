import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { open, restore } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { digestOf, filesIn } from '../support/files.js'
import { run } from './support/script.js'
import { canMount, smallDisk, testIf, withoutPrivileges } from './support/system.js'
import { checkFolder, fillFolder } from './support/workload.js'

for (const name of [
  'with some spaces',
  'Ångström café',
  '数据库 データ 🛷',
  '100% #1 & more',
  join('not', 'there', 'yet'),
]) {
  test(`the folder "${name}" works as a path and as a file: URL`, async (t) => {
    const path = join(folder(t), name)
    await fillFolder(pathToFileURL(path), 10)
    await fillFolder(pathToFileURL(path).href, 10)
    t.is(await checkFolder(path), 20)
  })
}

// Windows' older calls stop at 260 characters, which the folder or only the files in it may pass.
for (const length of [245, 400]) {
  test(`a path of ${length} characters works for a database, its backup and a restore`, async (t) => {
    let path = folder(t)
    while (path.length < length) path = join(path, 'x'.repeat(Math.max(1, Math.min(50, length - path.length - 1))))
    await fillFolder(path, 300)
    const db = await open(path)
    t.is(db.path, path)
    await db.compact()
    await db.backup(`${path}-backup`)
    await db.close()
    await (await open(path, { temporary: true })).close()
    await restore(`${path}-backup`, path)
    t.is(await checkFolder(path), 300)
  })
}

test('a file in place of the folder is named as the cause, and left alone', async (t) => {
  const path = join(folder(t), 'data')
  writeFileSync(path, 'a letter')
  t.regex((await failsAsync(t, 'IO', open(path))).message, /this is a file/)
  t.regex((await failsAsync(t, 'IO', open(join(path, 'below')))).message, /cannot create the folder/)
  t.is(readFileSync(path, 'utf8'), 'a letter')
})

for (const name of ['holiday.jpg', 'db', 'conf']) {
  test(`a folder that holds an unrelated "${name}" is refused, and left alone`, async (t) => {
    const path = folder(t)
    writeFileSync(join(path, name), 'precious')
    t.regex((await failsAsync(t, 'IO', open(path))).message, new RegExp(`unrelated files.*${name}`))
    t.deepEqual(readdirSync(path), [name])
  })
}

test('the folder of an older sled is UNSUPPORTED_FORMAT', async (t) => {
  const path = folder(t)
  for (const name of ['conf', 'db']) writeFileSync(join(path, name), Buffer.alloc(60, 1))
  mkdirSync(join(path, 'blobs'))
  t.regex((await failsAsync(t, 'UNSUPPORTED_FORMAT', open(path))).message, /sled before 0\.34/)
})

test('a temporary database deletes only what it made', async (t) => {
  const path = folder(t)
  await fillFolder(path, 10)
  const before = digestOf(path)
  const db = await open(path, { temporary: true })
  t.deepEqual(db.treeNames(), [])
  db.tree('tree').insert(Uint8Array.of(1), Uint8Array.of(1))
  await db.close()
  t.deepEqual(digestOf(path), before)
})

const prefix = withoutPrivileges()
const tryToOpen = ({ open, path }) => open(path).then(Boolean, ({ code, message }) => ({ code, message }))

for (const [what, prepare, locksFiles] of [
  ['an empty read-only folder', mkdirSync],
  ['a read-only folder with writable files', (path) => fillFolder(path, 10)],
  ['a read-only folder with read-only files', (path) => fillFolder(path, 10), true],
]) {
  testIf(prefix)(`${what} is named as the cause, and left alone`, async (t) => {
    const path = join(folder(t), 'data')
    await prepare(path)
    const before = digestOf(path)
    if (locksFiles) for (const name of filesIn(path)) chmodSync(join(path, name), 0o444)
    chmodSync(path, 0o555)
    const refusal = await run(tryToOpen, { path }, { prefix }).finally(() => chmodSync(path, 0o755))
    t.is(refusal.code, 'IO')
    t.regex(refusal.message, /read-only/)
    t.deepEqual(digestOf(path), before)
  })
}

testIf(canMount())('a read-only disk is named as the cause', async (t) => {
  const { path, remount } = smallDisk(t, 16)
  await run(({ fillFolder, path }) => fillFolder(path, 10), { path })
  remount('ro')
  t.regex((await failsAsync(t, 'IO', open(path))).message, /read-only/)
})
