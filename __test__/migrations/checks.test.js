// Which values a migration checks.
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { rowsIn } from './support.js'

const never = (schema) => schema.check(() => false, 'nothing')

/** Stores `value` under the schema `old`, and opens it under `next`. */
async function migrated(t, old, value, next, options) {
  const path = folder(t)
  await rowsIn(path, Entity('row', { id: s.u8, value: old }), [{ id: 1, value }])
  const [row] = await rowsIn(path, Entity('row', { id: never(s.u8), added: s.option(s.u8), ...next }, options))
  return row
}

test('an automatic change runs no check over a value that it leaves alone', async (t) => {
  const cases = [
    [s.string, '', never(s.string)],
    [s.string, '', s.option(never(s.string))],
    [s.enum(['a']), 'a', never(s.enum(['b', 'a']))],
    [s.option(s.u8), null, never(s.option(s.u16))],
    [s.tuple(s.string, s.u8), ['', 1], s.tuple(never(s.string), s.u16)],
    [
      s.vec(s.struct({ a: s.u8 })),
      [{ a: 1 }],
      s.vec(s.struct({ a: never(s.u8), b: s.u8.default(2) })),
      [{ a: 1, b: 2 }],
    ],
  ]
  for (const [old, value, next, expected = value] of cases) {
    t.deepEqual((await migrated(t, old, value, { value: next })).value, expected)
  }
  const options = { renamed: { text: 'value' }, renamedFrom: 'other', version: 2 }
  t.is((await migrated(t, s.string, 'a', { text: never(s.string) }, options)).text, 'a')
})

test('a widened number, a new field and the result of a function are checked', async (t) => {
  const cases = [
    ['value[1]', s.vec(s.u8), [1, 0], { value: s.vec(s.u64.check((n) => n === 1n)) }],
    ['value.b', s.struct({ a: s.u8 }), { a: 1 }, { value: s.struct({ a: s.u8, b: never(s.u8.default(0)) }) }],
    ['id', s.u8, 1, { value: s.u8 }, { version: 2, migrations: { 2: (old) => old } }],
  ]
  for (const [path, ...change] of cases) {
    t.like(await failsAsync(t, 'INVALID_VALUE', migrated(t, ...change)), { store: 'row', key: 1, path })
  }
})
