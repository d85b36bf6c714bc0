import { getEventListeners } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import test from 'ava'
import { open } from 'pulka'
import { clientOf, entities, filled, holdWriter, ROWS, Sale, Shop, until } from './sales.js'
import { settle } from './support.js'

test('a quick query is answered in place, and a slow one leaves the thread to other clients', async (t) => {
  const db = await filled(t)
  const [first, second] = [await clientOf(db), await clientOf(db)]
  const sum = first.slow.sum('cents')
  const page = second.sales.query().limit(5).toArray()
  t.deepEqual([first.replies.length, second.replies.length], [0, 1])
  t.deepEqual([await sum, (await page).length], [ROWS / 10, 5])
})

test('calls are answered in order, and a slow read sees exactly the writes before it', async (t) => {
  const { sales, slow, replies } = await clientOf(await filled(t))
  const calls = [0, 1, 2].flatMap((at) => [
    slow.count(),
    sales.save({ id: ROWS + at, shop: 3, cents: 1 }).then(() => 'saved'),
    sales.has(ROWS + at + 1),
  ])
  t.deepEqual(await Promise.all(calls), [3000, 'saved', false, 3001, 'saved', false, 3002, 'saved', false])
  t.deepEqual(
    replies.map(({ id }) => id - replies[0].id),
    [...calls.keys()],
  )
})

test('a slow query that fails does not hold up the calls behind it', async (t) => {
  const db = await filled(t)
  const { sales, slow } = await clientOf(db)
  const [before, bad, after] = [slow.count(), slow.sum('nothing'), sales.count()]
  await t.throwsAsync(bad, { code: 'INVALID_VALUE' })
  t.deepEqual([await before, await after], [3000, ROWS])
})

test('later calls overtake an async query, which still sees only the writes before it', async (t) => {
  const { sales, slow, replies } = await clientOf(await filled(t))
  const count = slow.async().count()
  await sales.save({ id: ROWS, shop: 3, cents: 1 })
  t.is(await count, 3000)
  t.is(replies.length, 2)
  const [first, second] = [slow.count(), sales.remove(ROWS)]
  t.is(await slow.async().count(), 3000)
  t.is(await first, 3001)
  await second
})

test('an async query has every reading end', async (t) => {
  const { slow } = await clientOf(await filled(t))
  const query = slow.limit(2000)
  const ends = (one) => Promise.all([one.toArray(), one.first(), one.max('id'), one.groupBy('shop', { n: 'count' })])
  t.deepEqual(await ends(query.async()), await ends(query))
  t.is(await slow.where({ cents: 9 }).async().first(), undefined)
  t.is((await query.async().explain()).rows, 2000)
  t.throws(() => slow.async({ signal: 1 }), { code: 'INVALID_VALUE' })
})

test('an async query that is cancelled rejects with the reason, and gets no reply', async (t) => {
  const { client, slow, replies } = await clientOf(await filled(t))
  const [stopper, reason] = [new AbortController(), new Error('scrolled on')]
  const query = slow.async({ signal: stopper.signal })
  const [running, ordered, waiting] = [query.count(), slow.count(), query.count()]
  stopper.abort(reason)
  await Promise.all([running, waiting, query.count()].map((call) => t.throwsAsync(call, { is: reason })))
  t.is(await ordered, 3000)
  await settle(client)
  t.is(replies.length, 3)
})

test('async queries and waiting writes that share a signal give it one listener, and all stop', async (t) => {
  const db = await filled(t, {}, 5000)
  const [{ slow }, stopper] = [await clientOf(db), new AbortController()]
  const { signal } = stopper
  await slow.async({ signal }).count()
  t.is(getEventListeners(signal, 'abort').length, 0)
  const startBoth = () => [slow.async({ signal }).count(), db.whenWritable(() => t.fail(), { signal })]
  const calls = db.transaction(() => Array.from({ length: 20 }, startBoth).flat())
  t.is(getEventListeners(signal, 'abort').length, 1)
  stopper.abort()
  await Promise.all(calls.map((call) => t.throwsAsync(call, { any: true, is: signal.reason })))
})

test('many async queries are all answered', async (t) => {
  const { sales } = await clientOf(await filled(t))
  const pages = Array.from({ length: 300 }, (_, at) =>
    sales
      .query()
      .where({ cents: 1 })
      .offset(5000 + at),
  )
  const firsts = await Promise.all(pages.map((page) => page.async().first()))
  t.true(firsts.every(({ id }, at) => id === 5000 + at))
})

test('a flood of calls from one client leaves turns for another', async (t) => {
  const db = await filled(t)
  const [greedy, modest] = [await clientOf(db), await clientOf(db)]
  const flood = Array.from({ length: 1000 }, () => greedy.sales.query().limit(500).sum('cents'))
  t.is((await modest.sales.get(7)).shop, 7)
  t.true(greedy.replies.length < flood.length)
  t.deepEqual(new Set(await Promise.all(flood)), new Set([500]))
})

test('calls beyond those that may wait are refused', async (t) => {
  const { client, slow } = await clientOf(await filled(t))
  const name = 'x'.repeat(30 << 20)
  const calls = [slow.count(), ...Array.from({ length: 10 }, () => client.store(Shop).query().where({ name }).count())]
  calls.slice(0, -1).map((call) => call.catch(() => {}))
  await t.throwsAsync(calls.at(-1), { code: 'LIMIT_EXCEEDED' })
  client.close()
})

for (const ending of ['the client', 'the server', 'the database']) {
  test(`when ${ending} closes, the reads that wait are dropped, and the writes are made`, async (t) => {
    const seen = []
    const db = await filled(t, { slowQueryMs: 0, onSlowQuery: ({ from }) => seen.push(from) })
    const { client, sales, slow, stop, rest } = await clientOf(db)
    const reads = [slow.count(), slow.count(), slow.async().count()]
    sales.save({ id: ROWS, shop: 3, cents: 1 }).catch(() => {})
    const { path } = db
    const close = { 'the client': () => client.close(), 'the server': stop, 'the database': () => db.close() }[ending]
    const closed = close()
    await Promise.all(reads.map((read) => t.throwsAsync(read, { code: 'CLOSED' })))
    await closed
    await rest()
    const after = ending === 'the database' ? await open(path, { entities }) : db
    t.true(after.store(Sale).has(ROWS))
    t.true(seen.filter((from) => from === 'client').length <= 1)
    await after.close()
  })
}

test('a write waits for another thread without blocking, and only its own client waits with it', async (t) => {
  const db = await filled(t)
  const [writer, reader, leaver] = [await clientOf(db), await clientOf(db), await clientOf(db)]
  const release = await holdWriter(db)
  const change = writer.client.record((batch) => batch.store(Shop).save({ id: 1, name: 'second' }))
  const count = writer.client.store(Shop).query().range({ lt: 2 }).count()
  leaver.sales.save({ id: ROWS, shop: 0, cents: 1 }).catch(() => {})
  leaver.client.close()
  t.is(await reader.slow.count(), 3000)
  t.is(writer.replies.length, 0)
  const [counted] = await Promise.all([count, release()])
  await (await change).undo()
  await db.whenWritable(() => {})
  t.deepEqual([counted, db.store(Shop).count(), db.store(Sale).has(ROWS)], [2, 1, true])
})

test('the slow runs of a live result leave the thread, and follow the commits made meanwhile', async (t) => {
  const db = await filled(t)
  const { client, sales, replies, rest } = await clientOf(db)
  const queries = [
    (all) => all.where({ shop: 3 }).orderBy({ cents: 'desc' }).limit(3),
    (all) => all.offset(ROWS - 2),
    (all) => all.where({ shop: { lt: 5 } }),
  ]
  for (const [at, build] of queries.entries()) {
    await rest()
    const live = build(sales.query()).live()
    const unsubscribe = live.subscribe(() => {})
    t.is(replies.length, 0)
    db.store(Sale).save({ id: ROWS + at, shop: 3, cents: 100 + at })
    const rows = await until(live, (rows) => rows.some(({ id }) => id === ROWS + at))
    t.deepEqual(rows, build(db.store(Sale).query()).toArray())
    db.store(Sale).update(ROWS + at, { cents: 200 + at })
    await settle(client)
    t.deepEqual(live.getSnapshot(), build(db.store(Sale).query()).toArray())
    unsubscribe()
  }
})

test('after its slow first run, a live page is kept up to date without another', async (t) => {
  const seen = []
  const db = await filled(t)
  const { client, slow, replies, rest } = await clientOf(db)
  const live = slow.orderBy({ cents: 'desc' }).limit(3).live()
  t.teardown(live.subscribe(() => seen.push(live.getSnapshot()[0].id)))
  await settle(client)
  await rest()
  db.store(Sale).save({ id: ROWS, shop: 3, cents: 5 })
  await nextTurn()
  t.is(replies.length, 1)
  t.deepEqual(seen, [3, ROWS])
})

test('the quick and the slow reads of a live result are as of one commit, however often it changes', async (t) => {
  const db = await filled(t)
  const { client } = await clientOf(db)
  const live = client.live(async (client) => {
    const sales = client.store(Sale).query()
    return [
      await sales.where({ shop: 3 }).count(),
      Number((await client.store(Shop).get(0)).name) || 0,
      await sales.async().sum('cents'),
      await sales.where({ cents: 1 }).max('id'),
    ]
  })
  const seen = []
  t.teardown(live.subscribe(() => seen.push(live.getSnapshot())))
  let added = 0
  while (seen.length < 8) {
    db.transaction(() => {
      db.store(Sale).save({ id: ROWS + added++, shop: 3, cents: 1 })
      db.store(Shop).save({ id: 0, name: String(added) })
    })
    await nextTurn()
  }
  await until(live, ([, number]) => number === added)
  for (const row of seen) t.deepEqual(row, [3000 + row[1], row[1], ROWS + row[1], ROWS - 1 + row[1]])
})

test('a live result that is stopped during its slow run sends nothing', async (t) => {
  const { client, slow, replies } = await clientOf(await filled(t))
  slow.watch(() => t.fail())()
  await slow.count()
  await settle(client)
  t.is(replies.length, 3)
})

test('slow live totals and pages equal a fresh run after random commits, some made while they run', async (t) => {
  const db = await filled(t)
  const [{ client }, sales] = [await clientOf(db), db.store(Sale)]
  const reads = [
    (all) => all.groupBy('shop', { n: 'count', cents: { sum: 'cents' }, most: { max: 'cents' } }),
    (all) => all.where({ cents: { gt: 1 } }).count(),
    (all) => all.where({ shop: 3 }).orderBy({ cents: 'desc' }).limit(5).toArray(),
    (all) => all.where({ shop: 3 }).orderBy({ cents: 'desc' }).limit(5).select('id').toArray(),
    (all) => all.offset(ROWS / 2).first(),
    (all) => all.distinct('id'),
  ]
  const lives = [...reads.map((read) => [read]), reads].map((some) => {
    const live = client.live((client) => Promise.all(some.map((read) => read(client.store(Sale).query()))))
    t.teardown(live.subscribe(() => {}))
    return [live, some]
  })
  let seed = 26
  const random = (below) => {
    seed = (seed * 48_271) % 0x7fff_ffff
    return seed % below
  }
  const sale = () => ({ id: random(2) ? random(50) : random(ROWS + 50), shop: random(5), cents: random(1000) })
  for (let round = 0; round < 6; round++) {
    for (let step = 0; step < 12; step++) {
      if (random(4) === 0) sales.remove(sale().id)
      else sales.saveMany(Array.from({ length: random(12) === 0 ? 9000 : 1 }, sale))
      if (random(3) > 0) await nextTurn()
    }
    for (const [live, some] of lives) {
      const fresh = some.map((read) => read(sales.query()))
      await until(live, (result) => isDeepStrictEqual(result, fresh))
      t.deepEqual(live.getSnapshot(), fresh)
    }
  }
})
