// Every long call stops for its signal, and changes nothing.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { Entity, exportReindeer, importReindeer, migration, open, restore, t as s } from 'pulka'
import { failsAsync, folder } from '../support/database.js'

const COUNT = 20_000
class Row extends Entity('row', { id: s.u32, text: s.string }) {}
const entities = [Row]

/** A database, and beside it the files that the calls read or would replace. */
async function prepared(t, layout) {
  const root = folder(t)
  const at = (name) => join(root, name)
  const db = await open(at('data'), { entities, layout })
  t.teardown(() => db.close())
  const rows = db.store(Row)
  rows.saveMany(Array.from({ length: COUNT }, (_, id) => ({ id, text: `row ${id}` })))
  await db.backup(at('backup'))
  await exportReindeer(at('backup'), at('reindeer'), { entities })
  writeFileSync(at('in.csv'), 'id,text\n1,new\n')
  writeFileSync(at('in.json'), '[{"id":1,"text":"new"}]')
  writeFileSync(at('out'), 'old')
  return { db, rows, at, root }
}

const CALLS = {
  importCsv: ({ rows, at }, signal) => rows.importCsv(at('in.csv'), { signal }),
  importJson: ({ rows, at }, signal) => rows.importJson(at('in.json'), { signal }),
  exportCsv: ({ rows, at }, signal) => rows.exportCsv(at('out'), { signal }),
  exportJson: ({ rows, at }, signal) => rows.exportJson(at('out'), { signal }),
  verify: ({ db }, signal) => db.verify({ signal }),
  backup: ({ db, at }, signal) => db.backup(at('new'), { signal }),
  compact: ({ db }, signal) => db.compact({ layout: db.layout === 'plain' ? 'packed' : 'plain', signal }),
  restore: ({ at }, signal) => restore(at('backup'), at('new'), { signal }),
  importReindeer: ({ at }, signal) => importReindeer(at('reindeer'), at('new'), { entities, signal }),
  exportReindeer: ({ at }, signal) => exportReindeer(at('backup'), at('new'), { entities, signal }),
}

for (const layout of ['plain', 'packed']) {
  test.serial(`${layout}: a call that is aborted rejects with the reason, and leaves nothing`, async (t) => {
    const setting = await prepared(t, layout)
    const { db, rows, at, root } = setting
    const state = () => [readdirSync(root).sort(), readFileSync(at('out'), 'utf8'), db.layout, rows.get(1).text]
    const before = state()
    for (const [name, call] of Object.entries(CALLS)) {
      const [controller, reason] = [new AbortController(), new Error(name)]
      const running = call(setting, controller.signal)
      controller.abort(reason)
      await t.throwsAsync(running, { is: reason }, name)
      await t.throwsAsync(call(setting, controller.signal), { is: reason }, name)
      await failsAsync(t, 'INVALID_VALUE', call(setting, 'stop'))
      t.deepEqual(state(), before, name)
    }
    t.deepEqual((await db.verify({ signal: new AbortController().signal })).problems, [])
  })
}

test.serial('an export or a conversion stops half way', async (t) => {
  const { rows, at, root } = await prepared(t, 'packed')
  const before = readdirSync(root).sort()
  const [controller, reported] = [new AbortController(), []]
  const onProgress = ({ done }) => reported.push(done) && controller.abort(new Error('enough'))
  await t.throwsAsync(rows.exportCsv(at('out'), { onProgress, signal: controller.signal }), { message: 'enough' })
  t.deepEqual([reported.length, readFileSync(at('out'), 'utf8')], [1, 'old'])
  const converting = importReindeer(at('reindeer'), at('new'), { entities, signal: AbortSignal.timeout(30) })
  t.is((await converting.catch((reason) => reason)).name, 'TimeoutError')
  t.deepEqual(readdirSync(root).sort(), before)
})

test.serial('an open that is aborted while it migrates, or builds an index, leaves the data as it was', async (t) => {
  const { db, at } = await prepared(t, 'packed')
  await db.close()
  const fields = { id: s.u32, text: s.string }
  const Migrated = Entity('row', fields, {
    version: 2,
    migrations: { 2: migration(fields, (old) => ({ ...old, text: 'new' })) },
  })
  const Indexed = Entity('row', fields, { indexes: { words: { search: ['text'] }, byText: 'text' } })
  for (const entity of [Migrated, Indexed]) {
    const controller = new AbortController()
    const onProgress = () => controller.abort(new Error('enough'))
    await t.throwsAsync(open(at('data'), { entities: [entity], onProgress, signal: controller.signal }), {
      message: 'enough',
    })
    await t.throwsAsync(open(at('new'), { signal: controller.signal }), { message: 'enough' })
    const again = await open(at('data'), { entities })
    t.deepEqual([again.store(Row).get(1).text, (await again.verify()).problems], ['row 1', []])
    await again.close()
  }
})
