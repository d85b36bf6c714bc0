import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import test from 'ava'
import { open, openSync, t as s } from 'pulka'
import { until } from '../durability/rig/waiting.js'
import { withSled } from '../interop/support.js'
import { failsAsync, folder, openFor } from '../support/database.js'
import { noise } from '../support/files.js'
import { FORMS } from '../support/forms.js'
import { blockFileOf, check, fill, model, Patient } from './support.js'

const rows = (db) => db.tree('rows', { key: s.u32 })

async function filled(t, options, count = 100) {
  const path = folder(t)
  const db = await open(path, { ...model, ...options })
  fill(db, 0, count)
  await db.close()
  return path
}

test('a new database is plain unless told otherwise, and an existing one keeps its layout', async (t) => {
  for (const [first, layout] of [
    [undefined, 'plain'],
    ['plain', 'plain'],
    ['packed', 'packed'],
  ]) {
    const path = await filled(t, { layout: first }, 30)
    for (const later of [undefined, 'plain', 'packed']) {
      const db = openSync(path, { ...model, layout: later })
      t.is(db.layout, layout)
      await check(t, db, 30)
      await db.close()
      t.is(db.layout, layout)
    }
  }
})

test('an unknown layout is refused before anything is made', async (t) => {
  const path = join(folder(t), 'data')
  await failsAsync(t, 'INVALID_VALUE', open(path, { layout: 'zipped' }))
  t.false(existsSync(path))
  const db = await openFor(t)
  await failsAsync(t, 'INVALID_VALUE', db.compact({ layout: null }))
  await failsAsync(t, 'INVALID_VALUE', db.backup(path, { layuot: 'packed' }))
})

for (const [from, to] of [
  ['plain', 'packed'],
  ['packed', 'plain'],
]) {
  test(`compact goes from ${from} to ${to} while reads and writes go on`, async (t) => {
    const path = await filled(t, { layout: from }, 400)
    // With no cache, each read goes to wherever its tree is at that moment.
    let db = await open(path, { ...model, cacheBytes: 0 })
    let [count, isOver] = [400, false]
    const job = db.compact({ layout: to }).then(() => {
      isOver = true
    })
    for (; !isOver; await setImmediate()) {
      if (count < 600) fill(db, count, ++count)
      for (let at = 1; at < 50; at++) if (!db.store(Patient).has(`secret-key-${at}`)) t.fail(`${at} is missing`)
    }
    await job
    t.is(db.layout, to)
    await check(t, db, count)
    await db.close()
    db = await open(path, model)
    t.is(db.layout, to)
    await db.compact()
    t.is(db.layout, to)
    await check(t, db, count)
    await db.close()
    t.true(existsSync(blockFileOf(path)))
  })

  test(`backup goes from ${from} to ${to}, and otherwise keeps the layout`, async (t) => {
    const [db, same, other] = [await open(await filled(t, { layout: from }), model), folder(t), folder(t)]
    await db.backup(same)
    await db.backup(other, { layout: to })
    t.is(db.layout, from)
    await db.close()
    for (const [path, layout] of [
      [same, from],
      [other, to],
    ]) {
      const copy = await open(path, model)
      t.is(copy.layout, layout)
      await check(t, copy, 100)
      await copy.close()
    }
  })
}

test('Rust reads the stores again once a packed database is made plain', async (t) => {
  const path = await filled(t, FORMS.packed, 10)
  const read = () => withSled(path, (call) => call('rows', { tree: 'patient_store' }))
  t.is((await read()).length, 0)
  const db = await open(path, model)
  await db.compact({ layout: 'plain' })
  await db.close()
  t.is((await read()).length, 10)
})

test('rows that Rust writes to a packed database are not passed over in silence', async (t) => {
  const path = await filled(t, FORMS.packed, 10)
  await withSled(path, (call) => call('write', { tree: 'from rust', rows: [['00', '00']] }))
  t.regex((await failsAsync(t, 'CORRUPT', open(path))).message, /"from rust"/)
})

test('a packed database makes no blob, whatever the size of its values', async (t) => {
  const path = folder(t)
  let db = await open(path, FORMS.packed)
  const sizes = [0, 1, 4095, 4096, 4097, 70_000, 600_000, 20 << 20]
  for (const [key, size] of sizes.entries()) rows(db).insert(key, noise(key, size))
  await db.close()
  db = await open(path)
  for (const [key, value] of rows(db).range({ reverse: true })) t.true(noise(key, sizes[key]).equals(value))
  t.is(rows(db).count(), sizes.length)
  await db.close()
  t.deepEqual(readdirSync(join(path, 'blobs')), [])
})

test('a write beside a large value does not write that value again', async (t) => {
  const path = folder(t)
  const db = await open(path, FORMS.packed)
  rows(db).insert(5, noise(0, 500_000))
  for (const key of [4, 6, 4, 6]) {
    rows(db).insert(key, noise(key, 8))
    await db.verify()
    t.true(statSync(blockFileOf(path)).size < 520_000)
  }
  await db.close()
})

test('the block file gives space back by itself, open or closed', async (t) => {
  const path = folder(t)
  const db = await open(path, FORMS.packed)
  const [size, isKept] = [() => statSync(blockFileOf(path)).size, (key) => key % 10 === 0]
  db.transaction(() => {
    for (let key = 0; key < 4000; key++) rows(db).insert(key, noise(key, key % 3 ? 300 : 9000))
  })
  await db.verify()
  const full = size()
  db.transaction(() => {
    for (let key = 0; key < 4000; key++) if (!isKept(key)) rows(db).remove(key)
  })
  t.true(await until(() => size() < full / 5, 30_000), `${size()} of ${full} bytes`)
  t.true([...rows(db)].every(([key, value]) => isKept(key) && noise(key, value.length).equals(value)))
  rows(db).clear()
  await db.close()
  t.true(size() < 1.1e6, `${size()} bytes`)
})

for (const form of ['packed', 'encrypted']) {
  test(`a damaged block is CORRUPT where it is read, and salvage keeps the other rows: ${form}`, async (t) => {
    const path = folder(t)
    let db = await open(path, FORMS[form])
    db.transaction(() => {
      for (let key = 0; key < 5000; key++) rows(db).insert(key, noise(key, 100))
    })
    await db.close()
    const bytes = readFileSync(blockFileOf(path))
    bytes[200_000] ^= 1
    writeFileSync(blockFileOf(path), bytes)

    db = await open(path, FORMS[form])
    t.throws(() => [...rows(db)], { code: 'CORRUPT' })
    t.true(noise(4999, 100).equals(rows(db).get(4999)))
    t.like((await db.verify()).problems, [{ kind: 'storage' }])
    await failsAsync(t, 'CORRUPT', db.compact())
    await db.close()

    await (await open(path, { ...FORMS[form], salvage: true })).close()
    db = await open(path, FORMS[form])
    const kept = [...rows(db)]
    t.true(kept.length > 4900 && kept.length < 5000 && kept.length === rows(db).count(), `${kept.length} rows`)
    t.true(kept.every(([key, value]) => noise(key, 100).equals(value)))
    t.true((await db.verify()).ok)
    await db.close()
  })

  test(`salvage needs no file but the block file: ${form}`, async (t) => {
    const path = await filled(t, FORMS[form])
    const others = readdirSync(path).filter((name) => !name.startsWith('pulka.blocks-'))
    for (const name of others) rmSync(join(path, name), { recursive: true })
    await failsAsync(t, 'CORRUPT', open(path, FORMS[form]))
    for (const salvage of [true, false]) {
      const db = await open(path, { ...model, ...FORMS[form], salvage })
      await check(t, db, 100)
      await db.close()
    }
  })
}

test('without its block file a database is CORRUPT, and salvage keeps the stores of a plain one', async (t) => {
  const [plain, packed] = [await filled(t, FORMS.plain), await filled(t, FORMS.packed)]
  for (const path of [plain, packed]) {
    rmSync(blockFileOf(path))
    await failsAsync(t, 'CORRUPT', open(path))
  }
  await failsAsync(t, 'CORRUPT', open(packed, { salvage: true }))
  const db = await open(plain, { ...model, salvage: true })
  t.is(db.store(Patient).all().length, 100)
  await db.close()
})
