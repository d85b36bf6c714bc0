// Each limit is tried in a process of its own, with a small heap and, on Linux, a cap on all its memory.
import { readFileSync } from 'node:fs'
import test from 'ava'
import { folder } from '../support/database.js'
import { run } from './support/script.js'
import { hasOwnAllocator, testIf, works } from './support/system.js'

const MiB = 1 << 20
const canCap = works('prlimit', '--version')
/** What Node has reserved before any work. It differs by hundreds of megabytes between versions. */
const baseline = () => Number(/VmData:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) * 1024

/** The program also gets `codeOf(call)`, which is `'done'` or the code of what `call` throws. */
function capped(t, mebibytes, program) {
  const source = `(given) => (${program})({ ...given, MiB: ${MiB}, codeOf(call) {
    try { call(); return 'done' } catch (error) { return error.code ?? error.message }
  } })`
  const prefix = canCap ? ['prlimit', `--data=${baseline() + mebibytes * MiB}`] : []
  return run(source, { path: folder(t) }, { prefix, env: { ...process.env, NODE_OPTIONS: '--max-old-space-size=256' } })
}

test.serial('a key of 4 KiB works, and one byte more is refused', async (t) => {
  const outcome = await capped(t, 512, async ({ open, Entity, t, path, codeOf }) => {
    const Row = Entity('row', { id: t.string })
    let db = await open(path, { entities: [Row] })
    const tryKeys = (save) => [4096, 4097, 1e8].map((length) => codeOf(() => save('k'.repeat(length))))
    const codes = [
      (id) => db.store(Row).save({ id }),
      (id) => db.tree('tree').insert(Buffer.from(id), Buffer.of()),
    ].map(tryKeys)
    await db.close()
    db = await open(path, { entities: [Row] })
    return {
      codes,
      kept: [
        db
          .store(Row)
          .all()
          .map(({ id }) => id.length),
        [...db.tree('tree')].map(([key]) => key.length),
      ],
    }
  })
  const codes = ['done', 'LIMIT_EXCEEDED', 'LIMIT_EXCEEDED']
  t.deepEqual(outcome, { codes: [codes, codes], kept: [[4096], [4096]] })
})

test.serial('a value of 64 MiB works, and one byte more is refused', async (t) => {
  const outcome = await capped(t, 2048, async ({ open, Entity, t, path, codeOf, MiB }) => {
    const Row = Entity('row', { id: t.u8, data: t.bytes })
    let db = await open(path, { entities: [Row] })
    // The key and the length take 9 bytes.
    const save = (id, size) => codeOf(() => db.store(Row).save({ id, data: Buffer.alloc(size - 9, 7) }))
    const codes = [
      save(0, 64 * MiB),
      save(1, 64 * MiB + 1),
      codeOf(() => db.tree('tree').insert(Buffer.of(), Buffer.alloc(64 * MiB + 1))),
    ]
    await db.close()
    db = await open(path, { entities: [Row] })
    return {
      codes,
      kept: db
        .store(Row)
        .all()
        .map(({ data }) => Buffer.alloc(64 * MiB - 9, 7).equals(data)),
    }
  })
  t.deepEqual(outcome, { codes: ['done', 'LIMIT_EXCEEDED', 'LIMIT_EXCEEDED'], kept: [true] })
})

test.serial('a value that would take terabytes is refused before it is built', async (t) => {
  const codes = await capped(t, 768, async ({ open, t, path, codeOf, MiB }) => {
    const tree = (await open(path)).tree('tree', { key: t.u8, value: t.vec(t.vec(t.bytes)) })
    const shared = Array(2000).fill(Array(2000).fill(new Uint8Array(MiB)))
    return [codeOf(() => tree.insert(0, shared)), codeOf(() => tree.insert(0, []))]
  })
  t.deepEqual(codes, ['LIMIT_EXCEEDED', 'done'])
})

test.serial('128 levels of nesting work, and more, or a cycle, are refused', async (t) => {
  const outcome = await capped(t, 512, async ({ open, Entity, t, path, codeOf }) => {
    const nest = t.vec(t.lazy(() => nest))
    const Row = Entity('row', { id: t.u32, nest })
    const db = await open(path, { entities: [Row] })
    // The entity is the first level.
    const nested = (levels) => Array.from({ length: levels - 2 }).reduce((inner) => [inner], [])
    const cycle = []
    cycle.push(cycle)
    const values = [nested(128), nested(129), nested(100_000), cycle]
    const codes = values.map((value, id) => codeOf(() => db.store(Row).save({ id, nest: value })))
    return { codes, depth: JSON.stringify(db.store(Row).get(0).nest).length / 2 + 1, ok: (await db.verify()).ok }
  })
  t.deepEqual(outcome, { codes: ['done', ...Array(3).fill('LIMIT_EXCEEDED')], depth: 128, ok: true })
})

test.serial(
  'a transaction past 1 GiB is refused at the write that passes it, and one just under commits',
  async (t) => {
    const outcome = await capped(t, 3072, async ({ open, t, path, codeOf, MiB }) => {
      const db = await open(path)
      const tree = db.tree('tree', { key: t.u32 })
      // With its key, each row takes 1 MiB. They all go to a few keys, which the limit counts each time.
      const value = Buffer.alloc(MiB - 4, 7)
      let written = 0
      const code = db.transaction(() =>
        codeOf(() => {
          for (; written < 2000; written++) tree.insert(written % 20, value)
        }),
      )
      await db.close()
      return {
        code,
        written,
        kept: [...(await open(path)).tree('tree')].filter(([, kept]) => value.equals(kept)).length,
      }
    })
    t.deepEqual(outcome, { code: 'LIMIT_EXCEEDED', written: 1024, kept: 20 })
  },
)

test.serial('a transaction of tiny rows is refused before their bookkeeping takes the memory', async (t) => {
  const outcome = await capped(t, 3072, async ({ open, Entity, t, path, codeOf }) => {
    const Row = Entity('row', { id: t.u32 })
    const db = await open(path, { entities: [Row] })
    let written = 0
    const fill = () => {
      for (; ; written += 4096) db.store(Row).saveMany(Array.from({ length: 4096 }, (_, at) => ({ id: written + at })))
    }
    return { code: codeOf(() => db.transaction(fill)), written, kept: db.store(Row).count() }
  })
  t.deepEqual(outcome, { code: 'LIMIT_EXCEEDED', written: 2 ** 30 / 128, kept: 0 })
})

testIf(hasOwnAllocator, test.serial)('a migration does not hold its store in memory', async (t) => {
  const path = folder(t)
  const fill = async ({ open, Entity, t, path }) => {
    const Row = Entity('row', { id: t.u32, text: t.string })
    const db = await open(path, { entities: [Row] })
    for (let id = 0; id < 60_000; id++) db.store(Row).save({ id, text: 'x'.repeat(4000) })
    await db.close()
    return null
  }
  const migrate = async ({ open, Entity, t, path }) => {
    const Row = Entity('row', { id: t.u32, text: t.string, note: t.option(t.string) })
    const db = await open(path, { entities: [Row], cacheBytes: 8 << 20 })
    await db.close()
    return process.resourceUsage().maxRSS * 1024
  }
  await run(fill, { path })
  const peak = await run(migrate, { path })
  // The store is 240 MB, and the process takes about 200 MB without holding it.
  t.true(peak < 340e6, `${peak} bytes at the peak`)
})
