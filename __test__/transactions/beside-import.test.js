// Writes that are made while an import commits.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'ava'
import { Entity, open, reference, t as s, sibling } from 'pulka'
import { clientOf } from '../model/support.js'
import { inProcess } from '../support/child.js'
import { failsAsync, folder, openFor } from '../support/database.js'

const COUNT = 60_000

class Account extends Entity('account', { id: s.u32, name: s.string.default('') }) {}
class Entry extends Entity('entry', { id: s.u32, account: s.u32, amount: s.u32 }) {}
class Note extends Entity('note', { id: s.u32, entry: s.option(s.u32) }) {}
const model = {
  entities: [Account, Entry, Note],
  relations: [
    reference(Entry, 'account', Account, { onDelete: 'cascade' }),
    reference(Note, 'entry', Entry, { onDelete: 'breakLink' }),
  ],
}

function ledger(t, { from = 1, last = '' } = {}) {
  const file = join(folder(t), 'ledger.csv')
  const lines = Array.from({ length: COUNT }, (_, at) => `${from + at},2,10\n`)
  writeFileSync(file, `id,account,amount\n${lines.join('')}${last}`)
  return file
}

async function filled(t, layout = 'packed') {
  const db = await openFor(t, { ...model, layout })
  db.store(Account).saveMany([{ id: 1 }, { id: 2 }])
  db.store(Entry).save({ id: 1, account: 1, amount: 1 })
  return db
}

/** Starts an import, and resolves once that has claimed its store: `whenWritable` then no longer runs at once. */
async function committing(db, file, options) {
  const importing = db.store(Entry).importCsv(file, options)
  let hasEnded = false
  const end = () => {
    hasEnded = true
  }
  importing.then(end, end)
  for (let hasRun = true; hasRun && !hasEnded; ) {
    await nextTurn()
    hasRun = false
    const probe = new AbortController()
    const run = () => {
      hasRun = true
    }
    db.whenWritable(run, { signal: probe.signal }).catch(() => {})
    probe.abort()
  }
  return { importing }
}

for (const layout of ['plain', 'packed']) {
  test.serial(`${layout}: writes that an import does not touch go through, and outlive its failure`, async (t) => {
    const db = await filled(t, layout)
    const { importing } = await committing(db, ledger(t, { last: '0,99,10\n' }))
    const refused = failsAsync(t, 'NOT_FOUND', importing)
    const notes = db.store(Note)
    notes.saveMany([{ id: 1, entry: 1 }, { id: 2 }, { id: 3 }])
    db.transaction(() => notes.remove(notes.get(3).id))
    db.store(Account).update(2, { name: 'renamed' })
    db.link(Note.ref(2), Account.ref(2))
    db.tree('other').insert(Uint8Array.of(1), Uint8Array.of(1))
    let hasRun = false
    const waiting = db.whenWritable(() => {
      hasRun = true
    })
    t.false(hasRun, 'the import is still committing')
    await Promise.all([refused, waiting])
    t.deepEqual([db.store(Entry).count(), notes.count(), db.store(Account).get(2).name], [1, 2, 'renamed'])
    t.deepEqual((await db.verify()).problems, [])
  })
}

test.serial("a client's write to another store overtakes a whenWritable that waits for the import", async (t) => {
  const db = await filled(t)
  const [near, far] = [
    await clientOf(t, db, { write: model.entities }, model.entities),
    await clientOf(t, db, { write: model.entities }, model.entities),
  ]
  const { importing } = await committing(db, ledger(t))
  const waiting = [db.whenWritable(() => db.store(Note).count()), far.store(Entry).saveNext({ account: 1, amount: 1 })]
  await near.store(Note).saveNext({})
  const [notes, entry] = await Promise.all([...waiting, importing])
  t.deepEqual([notes, entry.id], [1, COUNT + 1])
})

const WAITING = {
  'a save to its store': [(db) => db.store(Entry).saveNext({ account: 1, amount: 1 }).id, COUNT + 1],
  'a removal of what it refers to': [(db) => db.store(Account).remove(2) && db.store(Entry).count(), 0],
  'a removal of a row that it brings': [(db) => db.store(Entry).remove(7) && db.store(Entry).count(), COUNT - 1],
  'a reference to a row that it brings': [(db) => db.store(Note).save({ id: 1, entry: 7 }).entry, 7],
  'a transaction that reads its store': [(db) => db.transaction(() => db.store(Entry).count()), COUNT],
  'a transaction over both kinds of store': [
    (db) =>
      db.transaction(() => {
        db.store(Note).saveNext({})
        const { amount } = db.store(Entry).get(1)
        db.store(Entry).update(1, { amount: amount + 1 })
        return [db.store(Note).count(), db.store(Entry).get(1).amount]
      }),
    [1, 11],
  ],
  whenWritable: [(db) => db.whenWritable(() => db.store(Entry).count()), COUNT],
  'a migration': [
    async (db) => {
      const Indexed = Entity('entry', { id: s.u32, account: s.u32, amount: s.u32 }, { indexes: { by: 'amount' } })
      const other = await open(db.path, { entities: [Indexed] })
      const count = other.store(Indexed).query().where('by', 10).count()
      await other.close()
      return count
    },
    COUNT,
  ],
}

for (const [name, [write, expected]] of Object.entries(WAITING)) {
  test.serial(`${name} comes after the import`, async (t) => {
    const db = await filled(t)
    const { importing } = await committing(db, ledger(t))
    t.deepEqual(await write(db), expected)
    t.is(await importing, COUNT)
    t.deepEqual((await db.verify()).problems, [])
  })
}

test.serial('a change whose recording outlasts an import can be undone', async (t) => {
  class Memo extends Entity('memo', { id: s.u32 }) {}
  const relations = [sibling(Entry, Memo, { onDelete: 'cascade' })]
  const db = await openFor(t, { entities: [Entry, Memo], relations, layout: 'packed' })
  db.store(Entry).save({ id: 1, account: 1, amount: 1 })
  const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)
  const { importing } = await committing(db, ledger(t))
  // The save is made while the import's store has a stand-in, and the record is taken once that has gone.
  const change = db.record(() => {
    block(25)
    db.store(Memo).save({ id: 1 })
    block(600)
  })
  await importing
  change.undo()
  t.is(db.store(Memo).count(), 0)
})

test.serial('two imports at once take turns, and the failure of one leaves the other whole', async (t) => {
  const db = await filled(t)
  const entries = db.store(Entry)
  const [count] = await Promise.all([
    entries.importCsv(ledger(t)),
    failsAsync(t, 'NOT_FOUND', entries.importCsv(ledger(t, { from: COUNT / 2, last: '0,99,10\n' }))),
  ])
  t.deepEqual([count, entries.count(), (await db.verify()).problems], [COUNT, COUNT, []])
})

test.serial('an import that is aborted while it commits changes nothing', async (t) => {
  const db = await filled(t)
  const controller = new AbortController()
  const { importing } = await committing(db, ledger(t), { signal: controller.signal })
  db.store(Note).save({ id: 1 })
  controller.abort(new Error('enough'))
  await t.throwsAsync(importing, { is: controller.signal.reason })
  t.deepEqual([db.store(Entry).count(), db.store(Entry).get(1).amount, db.store(Note).count()], [1, 1, 1])
  t.deepEqual((await db.verify()).problems, [])
})

test.serial('a kill keeps the writes beside an import, and all of the import or none', async (t) => {
  const first = await filled(t)
  await first.close()
  const { stdout } = await inProcess(
    async ({ Entity, open, t, path, file }) => {
      const Entry = Entity('entry', { id: t.u32, account: t.u32, amount: t.u32 })
      const Note = Entity('note', { id: t.u32, entry: t.option(t.u32) })
      const db = await open(path, { entities: [Entry, Note] })
      const { writeSync } = await import('node:fs')
      const onProgress = ({ done, total }) => {
        db.store(Note).saveNext({})
        if (done < 0.6 * total) return
        writeSync(1, String(db.store(Note).count()))
        process.kill(process.pid, 'SIGKILL')
      }
      await db.store(Entry).importCsv(file, { onProgress })
    },
    { path: first.path, file: ledger(t) },
  )
  const db = await open(first.path, model)
  t.teardown(() => db.close())
  t.is(db.store(Note).count(), Number(stdout))
  t.true(['1,1', `${COUNT},10`].includes(String([db.store(Entry).count(), db.store(Entry).get(1).amount])))
  t.deepEqual((await db.verify()).problems, [])
})
