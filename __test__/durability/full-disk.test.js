import { readdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, t as types } from 'pulka'
import { failsAsync, folder } from '../support/database.js'
import { crash, run } from './support/script.js'
import { anySmallDisk, canMount, isUnix, providedDisk, smallDisk, testIf, works } from './support/system.js'
import { checkFolder, fillFolder, openWorkload } from './support/workload.js'

const mounted = testIf(canMount())
const filled = testIf(canMount() || providedDisk !== undefined, test.serial)
const limited = testIf(isUnix)
const relimited = testIf(works('prlimit', '--version'))

/** Leaves `spare` bytes free, and returns the undo. */
function fill(disk, spare = 0) {
  const { bavail, bsize } = statfsSync(disk)
  writeFileSync(join(disk, 'filler'), Buffer.alloc(bavail * bsize - spare))
  return () => rmSync(join(disk, 'filler'))
}

/** Writes until a write fails, reads, flushes and closes. `lift` is a command that then ends the shortage. */
async function writeUntilRefused({ open, t, path, size, durability, lift }) {
  const { execFileSync } = await import('node:child_process')
  const { setTimeout } = await import('node:timers/promises')
  const outcomeOf = async (call) => {
    try {
      await call()
      return 'done'
    } catch (error) {
      return error.code
    }
  }
  let db = await open(path, { durability })
  const tree = db.tree('rows', { key: t.u32 })
  let returned = 0
  const write = await outcomeOf(async () => {
    for (;;) {
      tree.insert(returned, Buffer.alloc(size, returned))
      // The pauses let the background work run into the shortage too.
      if (++returned % Math.ceil(600_000 / size) === 0) await setTimeout(100)
    }
  })
  const read = await outcomeOf(() => [...tree])
  const [flush, close] = [await outcomeOf(() => db.flush()), await outcomeOf(() => db.close())]
  if (lift === undefined) return { returned, write, read, flush, close }
  execFileSync(
    lift[0],
    lift.slice(1).map((word) => word.replace('PID', process.pid)),
  )
  db = await open(path)
  db.tree('rows', { key: t.u32 }).insert(returned, Buffer.alloc(size, returned))
  await db.close()
  return { returned: returned + 1, write, read, flush, close }
}

async function expectKept(t, path, size, { returned, write, ...others }) {
  t.is(write, 'IO')
  for (const outcome of Object.values(others)) t.regex(outcome, /^(done|IO)$/)
  const db = await open(path)
  const rows = [...db.tree('rows', { key: types.u32 })]
  t.true(returned > 1)
  t.is(rows.length, returned)
  t.true(rows.every(([key, value], at) => key === at && Buffer.alloc(size, at).equals(value)))
  t.true((await db.verify()).ok)
  await db.close()
}

for (const size of [200, 20_000, 300_000]) {
  for (const durability of size === 20_000 ? ['process', 'disk'] : ['process']) {
    mounted(`a full disk gives IO, and loses no value of ${size} bytes (${durability})`, async (t) => {
      const { path } = smallDisk(t, 8)
      const lift = ['mount', '-o', 'remount,size=200m', path]
      const outcome = await run(writeUntilRefused, { path, size, durability, lift })
      t.is(outcome.read, 'done')
      await expectKept(t, path, size, outcome)
    })
  }

  limited(`a file size limit gives IO, and loses no value of ${size} bytes`, async (t) => {
    const path = folder(t)
    const prefix = ['sh', '-c', 'ulimit -f 4096 && exec "$@"', 'sh']
    await expectKept(t, path, size, await run(writeUntilRefused, { path, size }, { prefix }))
  })
}

// Rows that are each under the limit end up together in one of sled's files, which is over it.
for (const [what, size] of [
  ['its log', 5000],
  ['a large value', 300_000],
]) {
  relimited(`after sled fails to write ${what}, close gives IO and the same process can reopen`, async (t) => {
    const path = folder(t)
    const program = async ({ open, t, path, size }) => {
      const { execFileSync } = await import('node:child_process')
      const limit = (bytes) => execFileSync('prlimit', [`--pid=${process.pid}`, `--fsize=${bytes}:`])
      const codeOf = (promise) => promise.then(() => 'done').catch((error) => error.code)
      let db = await open(path)
      const tree = db.tree('rows', { key: t.u32 })
      limit(1_000_000)
      let returned = 0
      // Each check empties the journal, so that it is sled which meets the limit.
      while ((await codeOf(db.verify())) === 'done') {
        for (let bytes = 0; bytes < 200_000; bytes += size) tree.insert(returned, Buffer.alloc(size, returned++))
      }
      const write = await codeOf(db.verify())
      const read = await codeOf((async () => [...tree])())
      const [flush, close] = [await codeOf(db.flush()), await codeOf(db.close())]
      limit('unlimited')
      db = await open(path)
      await db.close()
      return { returned, write, read, flush, close }
    }
    const outcome = await run(program, { path, size })
    t.like(outcome, { flush: 'done', close: 'IO' })
    await expectKept(t, path, size, outcome)
  })
}

filled('writes go on without a reopen once space is back', async (t) => {
  const disk = anySmallDisk(t)
  const { db, advance, check, commits } = await openWorkload(join(disk, 'data'))
  const free = fill(disk, 1 << 20)
  let returned = 0
  const refusal = t.throws(
    () => {
      for (;;) returned = advance()
    },
    { code: 'IO' },
  )
  t.regex(refusal.message, /disk is full/)
  t.is(commits(), returned)
  await failsAsync(t, 'IO', db.verify())
  free()
  t.is(advance(), returned + 1)
  await check()
  await db.close()
})

filled('a backup or a compaction that does not fit gives IO, leaves no litter, and harms nothing', async (t) => {
  const disk = anySmallDisk(t)
  const path = join(disk, 'data')
  const { db, advance, check } = await openWorkload(path)
  const tree = db.tree('ballast', { key: types.u32 })
  for (let key = 0; key < 3000; key++) tree.insert(key, new Uint8Array(1000))
  await check()
  const free = fill(disk, 3 << 20)
  await failsAsync(t, 'IO', db.compact())
  await failsAsync(t, 'IO', db.backup(join(disk, 'backup')))
  t.deepEqual(readdirSync(disk).sort(), ['data', 'filler'])
  t.false(readdirSync(path).includes('pulka.scratch'))
  advance()
  await check()
  free()
  await db.close()
})

for (const [spare, outcome] of [
  [0, 'gives IO until space is back'],
  [6 << 20, 'recovers'],
]) {
  filled(`after a crash, an open with ${spare} bytes free ${outcome}`, async (t) => {
    const disk = anySmallDisk(t)
    const path = join(disk, 'data')
    const program = async ({ fillFolder, openWorkload, path }) => {
      await fillFolder(path, 500)
      const { advance } = await openWorkload(path)
      for (let made = 0; made < 100; made++) advance()
      process.kill(process.pid, 'SIGKILL')
    }
    await crash(program, { path })
    const free = fill(disk, spare)
    if (spare === 0) {
      await failsAsync(t, 'IO', open(path))
      free()
    }
    t.is(await checkFolder(path), 600)
  })
}

for (const isNew of [true, false]) {
  filled(`a ${isNew ? 'new' : 'closed'} database on a full disk opens once space is back`, async (t) => {
    const disk = anySmallDisk(t)
    const path = join(disk, 'data')
    if (!isNew) await fillFolder(path, 100)
    const free = fill(disk)
    t.regex((await failsAsync(t, 'IO', open(path))).message, /disk is full/)
    free()
    t.is(await checkFolder(path), isNew ? 0 : 100)
  })
}
