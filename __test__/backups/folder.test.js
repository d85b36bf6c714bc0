// What else may be in the folder of backups, and whose each backup is.
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { listBackups } from 'pulka'
import { testIf } from '../durability/support/system.js'
import { canLinkFolders, failsAsync } from '../support/database.js'
import { digestOf, filesIn } from '../support/files.js'
import { keyOf } from '../support/forms.js'
import {
  backUp,
  Note,
  namesIn,
  nextBackup,
  noteAt,
  openNotes,
  places,
  rotatedTo,
  textIn,
  textsIn,
  write,
  writeAt,
} from './support.js'

test("the user's files, manual backups, and renamed or copied backups are neither listed nor touched", async (t) => {
  const { path, to } = places(t)
  await backUp(path, { to }, ['one', 'two'])
  const [two, one] = await listBackups(to)
  renameSync(one.path, `${one.path} keep this`)
  cpSync(two.path, `${two.path} - Copy`, { recursive: true })
  const db = await openNotes(path)
  await db.backup(join(to, 'monday'))
  await db.close()
  for (const name of ['pulka.partial-AbC123', '2020-01-01T00-00-00Z-scheduled-0123456789abcdef-1']) {
    mkdirSync(join(to, name))
    writeFileSync(join(to, name, 'pulka.label'), '{"name":')
  }
  writeFileSync(join(to, 'letter.txt'), 'precious')
  const others = namesIn(to).filter((name) => join(to, name) !== two.path)
  const digests = () => Object.entries(digestOf(to)).filter(([name]) => others.includes(name.split(/[\\/]/)[0]))
  const before = digests()
  await backUp(path, { to, keep: 1 }, ['three'])
  t.deepEqual(await textsIn(to), ['three'])
  t.deepEqual(digests(), before)
})

test('databases that share a folder rotate only their own, even if one is a copy of the other', async (t) => {
  const { root, path, to } = places(t)
  const [other, beta, backups] = [join(root, 'other'), join(root, 'beta'), { to, keep: 1 }]
  await backUp(path, backups, ['stable'])
  cpSync(path, beta, { recursive: true })
  await backUp(other, backups, ['stable', 'other'])
  await backUp(beta, backups, ['beta'])
  t.deepEqual(await textsIn(to), ['beta', 'other', 'stable'])
  t.deepEqual([await textsIn(path), await textsIn(beta)], [['stable'], ['beta']])
})

test("a moved database goes on with its backups, and a new one in its place leaves a lost one's alone", async (t) => {
  const { root, path, to } = places(t)
  const [moved, backups] = [join(root, 'moved'), { to, keep: 1 }]
  await backUp(path, backups, ['before the move'])
  renameSync(path, moved)
  await backUp(moved, backups, ['after the move'])
  writeFileSync(join(moved, 'pulka.owner'), 'damaged')
  await backUp(moved, backups, ['lost'])
  rmSync(moved, { recursive: true })
  await backUp(moved, backups, ['new', 'newer'])
  t.deepEqual(await textsIn(to), ['newer', 'lost'])
})

test('a backup that is open is removed only later', async (t) => {
  const { path, to } = places(t)
  await backUp(path, { to }, ['one'])
  const opened = await openNotes((await listBackups(to))[0].path)
  const db = await openNotes(path, { to, every: 1, keep: 1 })
  for (const text of ['two', 'three']) await nextBackup(to, () => write(db, text))
  await rotatedTo(to, 2)
  t.is(opened.store(Note).get(1).text, 'one')
  await opened.close()
  await nextBackup(to, () => write(db, 'four'))
  await rotatedTo(to, 1)
  await db.close()
  t.deepEqual(await textsIn(to), ['four'])
})

test("a backup gives away none of an encrypted database's names, and a new key gets a backup at once", async (t) => {
  const { path, to } = places(t)
  const [first, second] = [{ encryptionKey: keyOf('first') }, { encryptionKey: keyOf('second') }]
  await backUp(path, { to }, ['a secret'], first)
  for (const name of filesIn(to)) t.notRegex(readFileSync(join(to, name), 'latin1'), /a secret|\Wnote\W|\Wtext\W/)
  const [old] = await listBackups(to)
  const db = await openNotes(path, { to }, first)
  const fresh = await nextBackup(to, () => db.compact(second))
  await db.close()
  t.deepEqual([await textIn(fresh, second), await textIn(old, first)], ['a secret', 'a secret'])
  await failsAsync(t, 'WRONG_KEY', textIn(fresh, first))
})

testIf(canLinkFolders())("a link does not get backups into the database's own folder", async (t) => {
  const { root, path } = places(t)
  await writeAt(path, 'one')
  symlinkSync(path, join(root, 'link'), 'junction')
  const opening = openNotes(path, { to: join(root, 'link', 'inner') }, { entities: [noteAt(2)] })
  t.regex((await failsAsync(t, 'IO', opening)).message, /inside the database's own folder/)
  t.false(namesIn(path).includes('inner'))
})
