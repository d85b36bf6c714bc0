// One database in each format, as pulka left it when it closed or was killed. Every later release must open all whole.
// Their files are kept as Brotli in Base64, which no line-ending setting can alter.
import assert from 'node:assert/strict'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { brotliDecompressSync } from 'node:zlib'
import { open } from 'pulka'
import { model, Note, Tag, User, words } from './model.js'

/** Each fixture, with the options that it was made with. */
export const FIXTURES = {
  '1-closed': {},
  '1-killed': {},
  '2-plain-closed': {},
  '2-plain-killed': {},
  '2-packed-closed': { layout: 'packed' },
  '2-packed-killed': { layout: 'packed' },
  '2-encrypted-closed': { encryptionKey: Buffer.alloc(32, 'a key') },
  '2-encrypted-killed': { encryptionKey: 'a passphrase' },
}

export const filesOf = (name) =>
  Object.entries(JSON.parse(readFileSync(new URL(`${name}.json`, import.meta.url), 'utf8')))

export function unpack(fixture, path) {
  for (const [name, packed] of filesOf(fixture)) {
    mkdirSync(dirname(join(path, name)), { recursive: true })
    writeFileSync(join(path, name), brotliDecompressSync(Buffer.from(packed, 'base64')))
  }
  return path
}

/** The format that a folder's state file gives. */
export const formatOf = (path) => readFileSync(join(path, 'pulka.state')).readUInt32LE(8)

/** Throws unless a fixture still has its rows, indexes, links and deadlines. */
export async function checkFixture(path, form = {}) {
  const db = await open(path, { ...model, ...form })
  try {
    assert.equal(db.store(User).query().where('bySkill', 'steer').count(), 2)
    assert.ok(db.isLinked(Note.ref(['ann', 3]), Tag.ref(1), { name: 'about' }))
    assert.deepEqual(db.tree('sessions', { ...words, expire: { after: 1000 } }).expired(), ['past'])
    assert.deepEqual(await db.verify(), { ok: true, problems: [] })
  } finally {
    await db.close()
  }
}
