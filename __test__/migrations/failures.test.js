import test from 'ava'
import { Entity, open, openSync, PulkaError, t as s } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { warningsOf, warnsOnce } from '../support/warnings.js'

const note = s.option(s.string)
const Old = Entity('log', { id: s.string, summary: s.string, note })
const ROWS = 250

async function filled(t) {
  const path = folder(t)
  const db = await open(path, { entities: [Old] })
  db.store(Old).saveMany(
    Array.from({ length: ROWS }, (_, at) => ({ id: `k${100 + at}`, summary: `s${at}`, note: 'n' })),
  )
  await db.close()
  return path
}

for (const opener of [open, openSync]) {
  /** Migrates to the last of `migrations`, and gives the first row. */
  const migrate = async (t, migrations, fields = {}, indexes = {}) => {
    const version = Math.max(...Object.keys(migrations))
    const Log = Entity('log', { id: s.string, text: note, ...fields }, { version, migrations, indexes })
    const db = await opener(await filled(t), { entities: [Log] })
    const first = db.store(Log).query().first()
    await db.close()
    return first
  }
  const check = (title, body) => test.serial(`${opener.name}: ${title}`, body)
  const good = ({ id, summary }) => ({ id, text: summary })

  const ERASING = {
    'a mistyped name': [/ for text \(version 2\)\. .*"summary"/, { 2: ({ id, sumary }) => ({ id, text: sumary }) }],
    'a mistyped name that a later step hides': [
      / for text \(version 2\)\./,
      { 2: ({ id, sumary }) => ({ id, text: sumary }), 3: ({ id, text }) => ({ id, text: text ?? '' }) },
    ],
    'a stored field that is left out': [/ for note \(version 2\)\./, { 2: good }, { note }],
    'nested and defaulted fields': [
      / for parts\[0\]\.label \(version 2\), size \(version 2\)\./,
      { 2: (old) => ({ ...good(old), parts: [{ label: old.lable }], size: old.sise }) },
      { parts: s.vec(s.struct({ label: note })), size: s.u8.default(0) },
    ],
  }
  for (const [name, [message, ...rest]] of Object.entries(ERASING)) {
    check(`${name} warns once`, (t) => warnsOnce(t, 'PULKA_MIGRATION_UNDEFINED', message, () => migrate(t, ...rest)))
  }

  check('null, a new field that is left out, and a value in the last row alone do not warn', async (t) => {
    const last = ({ id }) => ({ id, text: id === `k${99 + ROWS}` ? 'last' : undefined, note: null })
    t.deepEqual(await warningsOf(() => migrate(t, { 2: last }, { note, fresh: note })), [])
  })

  check('what a function throws arrives as it is, and a warning says where', async (t) => {
    for (const thrown of [Object.freeze(new TypeError('mine')), 'text', new PulkaError('INVALID_VALUE', 'mine')]) {
      const third = (old) => {
        if (old.id === 'k207') throw thrown
        return old
      }
      await warnsOnce(t, 'PULKA_MIGRATION_FAILED', /"log" to version 3 .*"k207"/, async () => {
        t.is(await migrate(t, { 2: good, 3: third, 4: (old) => old }).catch((error) => error), thrown)
      })
    }
  })

  const FAILING = {
    'a value that does not fit': ['INVALID_VALUE', 'k207', (row) => ({ ...row, text: 7 })],
    'no result': ['INVALID_VALUE', 'k207', () => {}],
    'a promise': ['INVALID_VALUE', 'k207', () => Promise.reject(new Error('unheard'))],
    'a key that is too long': ['LIMIT_EXCEEDED', 'k207', (row) => ({ ...row, id: 'x'.repeat(5000) })],
    'a key that is taken': ['DUPLICATE_KEY', 'k100', (row) => ({ ...row, id: 'k100' })],
    'a value that is not unique': ['UNIQUE_VIOLATION', 'k100', (row) => ({ ...row, text: 's0' })],
  }
  for (const [name, [code, key, spoil]] of Object.entries(FAILING)) {
    check(`the error for ${name} has the store, the key and the version`, async (t) => {
      const migrations = { 2: (old) => (old.id === 'k207' ? spoil(good(old)) : good(old)) }
      const error = await failsAsync(t, code, migrate(t, migrations, {}, { byText: { on: 'text', unique: true } }))
      t.like(error, { store: 'log', key, version: 2 })
      t.regex(error.message, new RegExp(`"log" to version 2 failed at the key "${key}"`))
    })
  }
}
