// Copies of an encrypted database share a key. The journal of one must never be replayed on another.
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import test from 'ava'
import { open, t as s } from 'pulka'
import { programsWith } from '../support/child.js'
import { failsAsync, folder } from '../support/database.js'
import { keyOf } from '../support/forms.js'

const encryptionKey = keyOf('right')
const { crash } = programsWith(import.meta.resolve('./support.js'))
const notesOf = (db) => db.tree('notes', { key: s.string, value: s.string })
const journalOf = (path) => join(path, 'pulka.journal.0')

async function use(path, action, options) {
  const db = await open(path, { encryptionKey, ...options })
  try {
    return await action(db)
  } finally {
    await db.close()
  }
}

/** Leaves one commit in the journal. */
function writeAndDie(path, text) {
  const program = async ({ open, t, path, text }) => {
    const db = await open(path, { encryptionKey: Buffer.alloc(32, 'right') })
    db.tree('notes', { key: t.string, value: t.string }).insert('last', text)
    process.kill(process.pid, 'SIGKILL')
  }
  return crash(program, { path, text })
}

/** Two folders with as many commits, of which the last is in the journal. `between` runs on each after the copy. */
async function twins(t, copy, between = () => {}) {
  const [ours, other] = [folder(t), folder(t)]
  await use(ours, (db) => notesOf(db).insert('last', 'shared'))
  await copy(ours, other)
  for (const [path, text] of Object.entries({ [ours]: 'ours.', [other]: 'other' })) {
    await between(path, text)
    await writeAndDie(path, text)
  }
  return [ours, other]
}

const backup = (from, to) => use(from, (db) => db.backup(to))
const copyFiles = (from, to) => cpSync(from, to, { recursive: true })

/** Gives `ours` the other's whole journal, and a state file that expects it. None of that takes the key. */
function takeJournal(ours, other) {
  cpSync(journalOf(other), journalOf(ours))
  const [state, theirs] = [ours, other].map((path) => readFileSync(join(path, 'pulka.state')))
  for (const slot of [state, state.subarray(4096)]) {
    theirs.copy(slot, 64, 64, 72)
    slot.writeUInt32LE(crc32(slot.subarray(64, 104), crc32(slot.subarray(0, 60))), 104)
  }
  writeFileSync(join(ours, 'pulka.state'), state)
}

for (const [name, copy] of Object.entries({ backup, 'copied folder': copyFiles })) {
  test(`a record from a ${name} does not decrypt`, async (t) => {
    const [ours, other] = await twins(t, copy)
    const [own, foreign] = [ours, other].map((path) => readFileSync(journalOf(path)))
    const heading = 20 + Number(own.readBigUInt64LE(0))
    writeFileSync(journalOf(ours), Buffer.concat([own.subarray(0, heading), foreign.subarray(heading)]))
    t.regex((await failsAsync(t, 'CORRUPT', use(ours, t.fail))).message, /encrypted data has been changed/)
    writeFileSync(journalOf(ours), own)
    t.is(await use(ours, (db) => notesOf(db).get('last')), 'ours.')
  })
}

test("a backup's whole journal is refused, even if the state file is made to fit it", async (t) => {
  const [ours, other] = await twins(t, backup)
  takeJournal(ours, other)
  t.regex((await failsAsync(t, 'CORRUPT', use(ours, t.fail))).message, /another copy/)
})

test('so is that of a copied folder which has gone its own way, and a salvage leaves it out', async (t) => {
  const diverge = (path, text) => use(path, (db) => notesOf(db).insert('earlier', text))
  const [ours, other] = await twins(t, copyFiles, diverge)
  takeJournal(ours, other)
  t.regex((await failsAsync(t, 'CORRUPT', use(ours, t.fail))).message, /another copy/)
  const salvaged = await use(ours, (db) => Object.fromEntries(notesOf(db)), { salvage: true })
  t.deepEqual(salvaged, { earlier: 'ours.', last: 'shared' })
})
