// The sweeps of the timer, on a clock and with timers that the tests move.
import { once } from 'node:events'
import { mock } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import test from 'ava'
import { Entity, reference, t as s } from 'pulka'
import { fileWith } from '../json/support.js'
import { openFor } from '../support/database.js'
import { clientOf } from './support.js'

const [START, DAY] = [1e12, 86_400_000]
const expire = { at: 'until' }
const Hold = Entity('hold', { id: s.u32, until: s.date, seat: s.option(s.u32) }, { expire })
const Seat = Entity('seat', { id: s.u32, until: s.date, hold: s.option(s.u32) }, { expire })
const model = { entities: [Hold, Seat], relations: [reference(Hold, 'seat', Seat), reference(Seat, 'hold', Hold)] }

const hold = (id, fromStart) => ({ id, until: new Date(START + fromStart) })

/** `pass` lets seconds go by. `clock.now` may also be set, which moves no timer. */
async function setUp(t) {
  const clock = { now: START }
  mock.timers.enable({ apis: ['setTimeout', 'setInterval'] })
  mock.method(Date, 'now', () => clock.now)
  t.teardown(() => mock.reset())
  const db = await openFor(t, model)
  async function pass(seconds) {
    for (let left = seconds; ; left--) {
      for (let turns = 0; turns < 6; turns++) await turn()
      if (left === 0) return
      clock.now += 1000
      mock.timers.tick(1000)
    }
  }
  return { db, holds: db.store(Hold), clock, pass }
}

test.serial('a date in the past is swept within a second, however it was written', async (t) => {
  const { db, holds, pass } = await setUp(t)
  const client = await clientOf(t, db, { write: model.entities }, model.entities)
  const source = `import('pulka').then(({ Entity, openSync, t }) => {
    const Hold = Entity('hold', { id: t.u32, until: t.date, seat: t.option(t.u32) }, { expire: { at: 'until' } })
    const db = openSync(require('node:worker_threads').workerData, { entities: [Hold] })
    db.store(Hold).save({ id: 1, until: new Date(0) })
  })`
  const past = hold(1, -DAY)
  // One that is blocked must not hide them.
  holds.save(hold(0, -2 * DAY))
  db.store(Seat).save({ ...hold(0, DAY), hold: 0 })
  await pass(2)
  for (const write of [
    () => holds.save(past),
    () => holds.save(hold(1, DAY)) && holds.query().range({ gte: 1 }).update({ until: past.until }),
    () => holds.save(past) && db.record(() => holds.remove(1)).undo(),
    () => holds.importJson(fileWith(t, JSON.stringify([past]))),
    () => client.store(Hold).save(past),
    () => once(new Worker(source, { eval: true, workerData: db.path }), 'exit'),
  ]) {
    await write()
    t.is(holds.count(), 2)
    await pass(1)
    t.deepEqual([holds.has(0), holds.has(1)], [true, false], `${write}`)
  }
})

test.serial('expiry follows a clock that is set forward or back', async (t) => {
  const { db, holds, clock, pass } = await setUp(t)
  const tree = db.tree('tree', { key: s.u8, value: s.u8, expire: { after: DAY, sweepEvery: 1000 } })
  tree.insert(1, 1)
  holds.saveMany([hold(1, DAY), hold(2, 3 * DAY)])
  await pass(2)
  clock.now += 2 * DAY
  await pass(1)
  t.deepEqual([holds.count(), tree.expiresAt(1)], [1, undefined])
  clock.now = START - DAY
  holds.save(hold(3, 2500 - DAY))
  await pass(2)
  t.true(holds.has(3))
  await pass(1)
  t.deepEqual([holds.has(2), holds.has(3)], [true, false])
})

test.serial('entities of two stores that block each other go together, and a blocked one is tried again', async (t) => {
  const { db, holds, pass } = await setUp(t)
  const seats = db.store(Seat)
  holds.saveMany([hold(1, 0), hold(2, 0)])
  seats.saveMany([
    { ...hold(1, 0), hold: 1 },
    { ...hold(2, DAY), hold: 2 },
  ])
  holds.update(1, { seat: 1 })
  await pass(1)
  t.deepEqual([holds.has(1), seats.has(1), holds.has(2)], [false, false, true])
  seats.remove(2)
  await pass(60)
  t.is(holds.count(), 0)
})

test.serial('no timer is set while no entity has a deadline', async (t) => {
  const { holds, pass } = await setUp(t)
  holds.save(hold(1, 0))
  await pass(3)
  const timers = mock.method(globalThis, 'setTimeout')
  await pass(3)
  t.deepEqual([holds.count(), timers.mock.callCount()], [0, 0])
  timers.mock.restore()
})
