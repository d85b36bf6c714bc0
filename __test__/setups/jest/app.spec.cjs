// Jest runs this, once in each of its environments.
const { mkdtempSync, rmSync } = require('node:fs')
const { tmpdir } = require('node:os')
const { join } = require('node:path')
const { decode, Entity, json, open, t } = require('pulka')
const { RangeStore } = require('pulka/stores')

const fields = { id: t.u32, text: t.string, at: t.date, map: t.map(t.string, t.bytes) }
class Row extends Entity('row', fields, { indexes: { byText: { on: 'text', unique: true } } }) {}
const row = { id: 1, text: `${'snö '.repeat(50)}\ufffd`, at: new Date(0), map: new Map([['k', Uint8Array.of(1)]]) }

let path
let db
beforeEach(async () => {
  path = mkdtempSync(join(tmpdir(), 'pulka-jest-'))
  db = await open(join(path, 'db'), { entities: [Row] })
})
afterEach(async () => {
  await db.close()
  rmSync(path, { recursive: true })
})

test('entities are saved, watched, exported and imported', async () => {
  const rows = db.store(Row)
  const events = rows.watch()
  rows.save(row)
  expect((await events.next()).value.value).toEqual(row)
  await rows.exportJson(join(path, 'rows.json'))
  expect(rows.query().where('byText', row.text).remove()).toBe(1)
  await rows.importJson(join(path, 'rows.json'))
  expect(rows.all()).toEqual([row])
  expect(() => rows.save({ ...row, id: 2 })).toThrow(expect.objectContaining({ value: row.text }))
  expect((await db.verify()).ok).toBe(true)
})

test('trees and stores work', () => {
  const tree = db.tree('tree', { key: t.string, value: json, expire: { after: 1e6, sweepEvery: 1e6 } })
  tree.insert('k', { text: row.text })
  expect(tree.get('k')).toEqual({ text: row.text })
  const ranges = new RangeStore(db)
  ranges.define('ports', 1)
  expect(ranges.assign('ports', 'mail')).toBe(0)
})

test('bytes that are not UTF-8 are refused', () => {
  const bytes = Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 0, 0xff)
  expect(() => decode(t.string, bytes)).toThrow(expect.objectContaining({ code: 'CORRUPT' }))
})

test("the bridge's entry loads", () => {
  expect(typeof require('pulka/electron').connect).toBe('function')
})
