import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Entity, listBackups, open, restore, t } from 'pulka'
import { folder } from '../support/database.js'
import { noise } from '../support/files.js'

export class Note extends Entity('note', { id: t.u32, text: t.string }) {}

/** The class of an app's later release. Its migration rewrites every row. */
export const noteAt = (version, migrate = (old) => old) =>
  class extends Entity(
    'note',
    { id: t.u32, text: t.string },
    { version, migrations: Object.fromEntries(Array.from({ length: version - 1 }, (_, at) => [at + 2, migrate])) },
  ) {}

export const DAY = 86_400_000

/** A place for a database, and one for its backups. */
export function places(context) {
  const root = folder(context)
  return { root, path: join(root, 'data'), to: join(root, 'backups') }
}

export const openNotes = (path, backups, options) => open(path, { entities: [Note], backups, ...options })

/** The database has one note, whose text tells its states apart. */
export const write = (db, text) => db.store(Note).save({ id: 1, text })

/** Writes to a closed database, and makes no backup. */
export async function writeAt(path, text, options) {
  const db = await openNotes(path, undefined, options)
  write(db, text)
  await db.close()
}

/** Enough rows that a backup can be caught half done. */
export function addBallast(db, megabytes) {
  const tree = db.tree('ballast', { key: t.u32 })
  for (let key = 0; key < 50 * megabytes; key++) tree.insert(key, noise(key, 20_000))
}

/** Waits until `look` gives something, and gives that. */
export async function until(look) {
  for (const start = performance.now(); performance.now() - start < 60_000; await sleep(2)) {
    const found = await look()
    if (found) return found
  }
  throw new Error(`This never came true: ${look}`)
}

/** Long enough for the schedule to look several times. */
export const aWhile = () => sleep(300)

export const namesIn = (path) => (existsSync(path) ? readdirSync(path).sort() : [])

export const leftoversIn = (to) => namesIn(to).filter((name) => name.startsWith('pulka.partial-'))

/** Runs `cause`, waits for the backup that follows, and gives it. */
export async function nextBackup(to, cause) {
  const known = (await listBackups(to)).map(({ path }) => path)
  await cause()
  return until(async () => (await listBackups(to)).find(({ path }) => !known.includes(path)))
}

/** Waits until rotation has left that many. */
export const rotatedTo = (to, count) =>
  until(async () => (await listBackups(to)).length === count && leftoversIn(to).length === 0)

/** Restores a backup elsewhere, verifies it, and gives the note's text. */
export async function textIn(backup, { entity = Note, ...options } = {}) {
  const path = mkdtempSync(join(tmpdir(), 'pulka-test-'))
  try {
    await restore(backup.path, path)
    const db = await open(path, { entities: [entity], ...options })
    const [{ ok }, note] = [await db.verify(), db.store(entity).get(1)]
    await db.close()
    return ok ? note?.text : 'damaged'
  } finally {
    rmSync(path, { recursive: true })
  }
}

export async function textsIn(to, options) {
  return Promise.all((await listBackups(to)).map((backup) => textIn(backup, options)))
}

/** Opens a closed database, writes each text and waits for its backup, and closes it. */
export async function backUp(path, backups, texts, options) {
  await writeAt(path, texts[0], options)
  let db
  await nextBackup(backups.to, async () => {
    db = await openNotes(path, { every: 1, ...backups }, options)
  })
  for (const text of texts.slice(1)) await nextBackup(backups.to, () => write(db, text))
  await db.close()
}
