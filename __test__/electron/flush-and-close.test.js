// What a client knows once its `flush()` has resolved, or its connection has ended.
import test from 'ava'
import { open } from 'pulka'
import { clientOf, entities, filled, holdWriter, Sale, Shop } from './sales.js'

const ROWS = 6000

for (const [name, firstChange] of Object.entries({ 'gives news': { cents: 5 }, 'gives none': { shop: 4 } })) {
  test(`flush waits for the slow run that catches up after one which ${name}`, async (t) => {
    const db = await filled(t, {}, ROWS)
    const { client, sales } = await clientOf(db)
    // No memo can keep such a query up to date, so each commit has it run again.
    const query = sales
      .query()
      .where({ cents: { gt: 1 } })
      .whereHasNo((sale) => sale.reference('seller', Shop))
    const live = query.live()
    t.teardown(live.subscribe(() => {}))
    await client.flush()
    for (let round = 0; round < 10; round++) {
      db.store(Sale).update(round, firstChange)
      await new Promise(setImmediate)
      db.store(Sale).update(100 + round, { cents: 9 })
      await db.flush()
      await client.flush()
      t.is(live.getSnapshot().at(-1).id, 100 + round)
    }
  })
}

const outcomesOf = async (calls) =>
  (await Promise.allSettled(calls)).map(({ value, reason }) => (reason ? [reason.code, reason.mayBeWritten] : value))

for (const closer of ['the server', 'the database']) {
  test(`when ${closer} closes, each write that it makes is answered`, async (t) => {
    const db = await filled(t, {}, ROWS)
    const [{ sales, slow, stop }, { path }] = [await clientOf(db), db]
    const calls = [
      sales.remove(0),
      sales.query().where({ shop: 3 }).update({ cents: 2 }),
      slow.count(),
      sales.insert({ id: 1, shop: 0, cents: 0 }),
      sales.query().where({ cents: 2 }).remove(),
    ]
    const closed = closer === 'the server' ? stop() : db.close()
    calls.push(sales.remove(1))
    const dropped = ['CLOSED', undefined]
    t.deepEqual(await outcomesOf(calls), [true, ROWS / 10, dropped, ['DUPLICATE_KEY', undefined], ROWS / 10, dropped])
    await closed
    const after = await open(path, { entities })
    t.is(after.store(Sale).count(), ROWS - 1 - ROWS / 10)
    await after.close()
  })
}

test('a write that still waits for another thread when the server closes is CLOSED, and is not made', async (t) => {
  const db = await filled(t, {}, 3)
  const { sales, stop } = await clientOf(db)
  const release = await holdWriter(db)
  const calls = [sales.remove(0), sales.remove(1)]
  stop()
  t.deepEqual(await outcomesOf(calls), Array(2).fill(['CLOSED', undefined]))
  await release()
  t.is(await db.whenWritable(() => db.store(Sale).count()), 3)
})

test('a client that closes is told which of its writes may be made', async (t) => {
  const db = await filled(t, {}, ROWS)
  const { client, sales, slow, rest } = await clientOf(db)
  const calls = [slow.count(), slow.remove(), sales.remove(0)]
  client.close()
  const [dropped, unknown] = [
    ['CLOSED', undefined],
    ['CLOSED', true],
  ]
  t.deepEqual(await outcomesOf([...calls, sales.remove(1)]), [dropped, unknown, unknown, dropped])
  while (db.store(Sale).has(0)) await rest()
  t.is(db.store(Sale).count(), ROWS - 1 - ROWS / 10)
})
