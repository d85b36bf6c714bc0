// What can end a backup half way: a close, an exit, a kill, a full disk, and any failed system call.
import { once } from 'node:events'
import { rmSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { listBackups } from 'pulka'
import { Child } from '../durability/rig/child.js'
import { compile, obstacle } from '../durability/rig/library.js'
import { seeded } from '../durability/support/random.js'
import { anySmallDisk, canMount, providedDisk, testIf } from '../durability/support/system.js'
import { programsWith } from '../support/child.js'
import { failsAsync } from '../support/database.js'
import { digestOf } from '../support/files.js'
import {
  addBallast,
  backUp,
  leftoversIn,
  Note,
  nextBackup,
  noteAt,
  openNotes,
  places,
  rotatedTo,
  textIn,
  textsIn,
  until,
  write,
} from './support.js'

const { crash, run, start, startWorker } = programsWith(import.meta.resolve('./support.js'))
const random = seeded(Number(process.env.PULKA_SEED ?? 1))

/** A database with one backup, whose next backup takes a while. */
async function withBallast(t, megabytes, { path, to } = places(t)) {
  await backUp(path, { to }, ['small'], { layout: 'packed' })
  const db = await openNotes(path)
  write(db, 'large')
  addBallast(db, megabytes)
  await db.close()
  return { path, to }
}

test.serial('a backup pauses no write, and gives way to a close, an exit and the end of a worker', async (t) => {
  const { path, to } = await withBallast(t, 40)
  const program = async ({ openNotes, until, leftoversIn, write, path, to, ending }) => {
    const db = await openNotes(path, { to, every: 1 })
    await until(() => leftoversIn(to).length > 0)
    write(db, ending)
    if (ending === 'close') await db.close()
    if (ending === 'exit') process.exit()
  }
  for (const ending of ['close', 'exit', 'nothing left to do', 'worker']) {
    if (ending === 'worker') await once(startWorker(program, { path, to, ending }), 'exit')
    else await run(program, { path, to, ending })
    t.deepEqual([(await listBackups(to)).length, leftoversIn(to)], [1, []], ending)
    const db = await openNotes(path)
    t.is(db.store(Note).get(1).text, ending)
    await db.close()
  }
})

test.serial(
  'a kill during a backup leaves the earlier one whole, and its leftovers go at the next start',
  async (t) => {
    const { path, to } = await withBallast(t, 20)
    const [earlier] = await listBackups(to)
    const before = digestOf(earlier.path)
    const program = async ({ openNotes, noteAt, until, leftoversIn, path, to, version }) => {
      const known = leftoversIn(to)
      openNotes(path, { to, every: 1, keep: 1 }, { entities: [noteAt(version)] })
      await until(() => leftoversIn(to).some((name) => !known.includes(name)))
      process.kill(process.pid, 'SIGKILL')
    }
    for (const version of [1, 2]) {
      await crash(program, { path, to, version })
      t.deepEqual([await listBackups(to), leftoversIn(to).length], [[earlier], 1])
    }
    const db = await openNotes(path, { to, every: Infinity })
    await rotatedTo(to, 1)
    await db.close()
    t.deepEqual(digestOf(earlier.path), before)
  },
)

test.serial('after a kill at any moment of copying or rotating, every listed backup is whole', async (t) => {
  const { path, to } = places(t)
  await backUp(path, { to }, ['0', '1'])
  const program = async ({ openNotes, write, path, to }) => {
    const db = await openNotes(path, { to, every: 1, keep: 2 })
    setInterval(() => write(db, String(Date.now())), 1)
    console.log('ready')
  }
  for (let kills = 0; kills < 5; kills++) {
    const child = start(program, { path, to })
    await once(child.stdout, 'data')
    setTimeout(() => child.kill('SIGKILL'), random.below(250))
    await once(child, 'close')
    const times = (await textsIn(to)).map(Number)
    t.true(times.length >= 2 && times.every((time, at) => time >= (times[at + 1] ?? 0)), String(times))
  }
})

testIf(canMount() || providedDisk !== undefined, test.serial)(
  'a full disk leaves the earlier backup whole, fails a migration, and passes',
  async (t) => {
    const disk = anySmallDisk(t)
    const { path, to } = await withBallast(t, 8, { path: places(t).path, to: join(disk, 'backups') })
    const { bavail, bsize } = statfsSync(disk)
    writeFileSync(join(disk, 'filler'), Buffer.alloc(bavail * bsize - (4 << 20)))
    await failsAsync(t, 'IO', openNotes(path, { to, keep: 1 }, { entities: [noteAt(2)] }))
    t.deepEqual(leftoversIn(to), [])

    const errors = []
    const db = await openNotes(path, { to, every: 100, keep: 1, onError: (error) => errors.push(error) })
    t.is((await until(() => errors[0])).code, 'IO')
    write(db, 'written meanwhile')
    t.deepEqual(await textsIn(to), ['small'])
    t.is(await textIn(await nextBackup(to, () => rmSync(join(disk, 'filler')))), 'written meanwhile')
    await rotatedTo(to, 1)
    await db.close()
  },
)

testIf(!obstacle(), test.serial)('a failed system call in the folder of backups loses none, and passes', async (t) => {
  const { root, path, to } = places(t)
  const child = new Child(compile(new URL('../durability/sweep/faults.c', import.meta.url), root))
  t.teardown(() => child.stop())
  const call = (fault) => child.call(import.meta.resolve('./faults.js'), 'backUpThrough', { path, to, fault })
  await call()
  const { calls } = await call()
  let hits = 0
  for (const [kind, count] of calls.entries()) {
    // A sample, unless PULKA_EVERY_FAULT is set.
    const all = Array.from({ length: count }, (_, at) => at + 1)
    for (const nth of process.env.PULKA_EVERY_FAULT ? all : all.slice(0, 2).map(() => 1 + random.below(count))) {
      hits += (await call({ kind, nth, isLasting: random.below(2) })).hits
    }
  }
  t.true(hits > 5)
})
