import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { Entity, t as s } from 'pulka'
import { failsAsync, folder, openFor } from '../support/database.js'
import { fileWith, plain, storeOf } from './support.js'

class Row extends Entity('row', { id: s.u32, text: s.string }) {}

async function filled(t, length) {
  const db = await openFor(t, { entities: [Row] })
  db.store(Row).saveMany(Array.from({ length }, (_, id) => ({ id, text: 'x'.repeat(100) })))
  return db
}

test('the path chooses between an array and lines, unless the format is given', async (t) => {
  const store = await storeOf(t, {})
  const text = async (name, options) => {
    const path = join(folder(t), name)
    await store.exportJson(pathToFileURL(path), options)
    return readFileSync(path, 'utf8')
  }
  t.is(await text('a.json'), '[]\n')
  t.is(await text('a.jsonl'), '')
  store.saveMany([{ id: 2 }, { id: 1 }])
  t.is(await text('a.json'), '[\n{"id":1},\n{"id":2}\n]\n')
  t.is(await text('a.NDJSON'), '{"id":1}\n{"id":2}\n')
  t.is(await text('a.txt', { format: 'lines' }), '{"id":1}\n{"id":2}\n')
  await failsAsync(t, 'INVALID_VALUE', text('a.json', { format: 'csv' }))
  await failsAsync(t, 'INVALID_VALUE', text('a.json', { lines: true }))
})

test('what serde_json cannot write is still valid JSON, and comes back', async (t) => {
  const fields = { floats: s.vec(s.option(s.f64)), odd: s.map(s.option(s.f32), s.tuple()), byDay: s.map(s.date, s.u8) }
  const [from, to] = [await storeOf(t, fields), await storeOf(t, fields)]
  const odd = new Map([null, Number.NaN].map((key) => [key, []]))
  from.save({ id: 0, floats: [Number.NaN, -Infinity, -0, null], odd, byDay: new Map([[new Date(-5), 1]]) })
  const path = join(folder(t), 'a.jsonl')
  await from.exportJson(path)
  const expected = '{"id":0,"floats":["NaN","-Infinity",-0.0,null],"odd":[[null,[]],["NaN",[]]],"byDay":{"-5":1}}\n'
  t.is(readFileSync(path, 'utf8'), expected)
  await to.importJson(path)
  t.deepEqual(plain(to), plain(from))
})

test('the deepest value that can be stored comes back', async (t) => {
  const nest = s.map(s.tuple(s.u8), s.option(s.lazy(() => nest)))
  const [from, to] = [await storeOf(t, { nest }), await storeOf(t, { nest })]
  let value = new Map()
  for (let level = 0; level < 126; level++) value = new Map([[[1], value]])
  from.save({ id: 0, nest: value })
  const path = join(folder(t), 'a.json')
  await from.exportJson(path)
  await to.importJson(path)
  t.deepEqual(plain(to), plain(from))
})

test('an export reports its progress, and lets other work run meanwhile', async (t) => {
  const db = await filled(t, 5000)
  const reports = []
  let turns = 0
  const tick = () => {
    turns++
    if (reports.at(-1)?.done !== 5000) setImmediate(tick).unref()
  }
  tick()
  await db.store(Row).exportJson(join(folder(t), 'a.json'), { onProgress: (now) => reports.push({ ...now, turns }) })
  t.true(reports.length > 3)
  t.true(reports.slice(1).every(({ done, turns }, at) => done > reports[at].done && turns > reports[at].turns))
  t.like(reports.at(-1), { done: 5000, total: 5000 })
})

test('an export that fails leaves the old file, and nothing beside it', async (t) => {
  const db = await filled(t, 5000)
  const [store, path] = [db.store(Row), fileWith(t, 'old')]
  const error = new Error('enough')
  const onProgress = () => {
    throw error
  }
  await t.throwsAsync(store.exportJson(path, { onProgress }), { is: error })
  await failsAsync(t, 'CLOSED', store.exportJson(path, { onProgress: () => void db.close() }))
  t.is(readFileSync(path, 'utf8'), 'old')
  t.deepEqual(readdirSync(dirname(path)), ['data.json'])
})

test('a missing folder, a folder and a file of the database are refused as targets', async (t) => {
  const db = await filled(t, 1)
  for (const path of [join(folder(t), 'no', 'a.json'), folder(t), join(db.path, 'db'), join(db.path, 'conf')]) {
    t.is((await failsAsync(t, 'IO', db.store(Row).exportJson(path))).path, path)
  }
  t.true((await db.verify()).ok)
})

// Windows has no file modes, and only some of its users may make symbolic links.
const posix = process.platform === 'win32' ? test.skip : test

posix('a private file stays private, and a symbolic link stays one', async (t) => {
  const [path, link] = [fileWith(t, 'old'), join(folder(t), 'link.json')]
  chmodSync(path, 0o600)
  symlinkSync(path, link)
  await (await filled(t, 0)).store(Row).exportJson(link)
  t.true(lstatSync(link).isSymbolicLink())
  t.is(readFileSync(path, 'utf8'), '[]\n')
  t.is(statSync(path).mode & 0o777, 0o600)
})
