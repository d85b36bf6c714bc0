import { join } from 'node:path'
import test from 'ava'
import { Entity, exportReindeer, open, t as s, sibling } from 'pulka'
import { folder } from '../support/database.js'
import { pulka } from './support.js'

test('info, the printers and an export to reindeer show that a sibling is required', async (t) => {
  const entities = ['item', 'detail'].map((name) => Entity(name, { id: s.u32 }))
  const root = folder(t)
  const path = join(root, 'data')
  await (await open(path, { entities, relations: [sibling(...entities, { required: true })] })).close()
  t.regex((await pulka('info', path)).out, /required sibling +item +detail +error/)
  t.regex((await pulka('schema', path)).out, /sibling\(Item, Detail, .*required: true/)
  t.regex((await pulka('schema', path, '--format', 'mermaid')).out, /s_item \|\|--o\| s_detail/)
  const { warnings } = await exportReindeer(path, join(root, 'reindeer'), { entities })
  t.like(warnings, [{ kind: 'relation', store: 'item' }])
  t.regex(warnings[0].message, /"detail" can be saved there without its "item"/)
})
