import test from 'ava'
import { open } from 'pulka'
import { inProcess, inWorker } from '../support/child.js'
import { folder, openFor } from '../support/database.js'
import { reopenable } from './support.js'

const rises = (ids) => ids.every((id, at) => typeof id === 'bigint' && (at === 0 || id > ids[at - 1]))

test('ids rise through rollbacks and reopening', async (t) => {
  const held = await reopenable(t)
  const ids = []
  const undone = () => {
    ids.push(held.db.generateId(), held.db.generateId())
    throw new Error('undo')
  }
  for (let round = 0; round < 3; round++) {
    t.throws(() => held.db.transaction(undone), { message: 'undo' })
    ids.push(held.db.generateId())
    await held.reopen()
  }
  t.is(ids.length, 9)
  t.true(rises(ids))
})

test('ids rise across kills, inside a transaction and after millions of ids', async (t) => {
  const path = folder(t)
  const crash = async ({ openSync, path, count }) => {
    const { writeSync } = await import('node:fs')
    const db = openSync(path)
    db.transaction(() => {
      const first = db.generateId()
      for (let n = 0; n < count; n++) db.generateId()
      writeSync(1, `${first} ${db.generateId()}`)
      process.kill(process.pid, 'SIGKILL')
    })
  }
  const ids = []
  for (const count of [0, 2_200_000, 5]) {
    const { code, stdout } = await inProcess(crash, { path, count })
    t.not(code, 0)
    t.regex(stdout, /^\d+ \d+$/)
    ids.push(...stdout.split(' ').map(BigInt))
  }
  const db = await open(path)
  ids.push(db.generateId())
  await db.close()
  t.true(rises(ids))
})

test('threads never get the same id', async (t) => {
  const db = await openFor(t)
  const draw = ({ openSync, path }) => {
    const db = openSync(path)
    return Array.from({ length: 5000 }, () => db.generateId())
  }
  const drawn = await Promise.all([0, 1, 2].map(() => inWorker(draw, { path: db.path })))
  t.true(drawn.every(rises))
  t.is(new Set(drawn.flat()).size, 15_000)
})

test('a backup does not repeat the ids from before it', async (t) => {
  const db = await openFor(t)
  const [target, id] = [folder(t), db.generateId()]
  await db.backup(target)
  const copy = await open(target)
  t.true(copy.generateId() > id)
  await copy.close()
})
