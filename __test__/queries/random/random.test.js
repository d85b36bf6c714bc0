// Seeded random queries against a model. `PULKA_FUZZ=n` runs `n` times as many, from other seeds.
import { inspect } from 'node:util'
import test from 'ava'
import { open } from 'pulka'
import { connect, serve } from 'pulka/electron'
import { seeded } from '../../durability/support/random.js'
import { using } from '../../migrations/support.js'
import { openFor } from '../../support/database.js'
import { underEveryPlan } from '../plans.js'
import { build, generator } from './generate.js'
import { model } from './model.js'
import { spell } from './spell.js'
import { declare, design, World } from './world.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)

/** Has a later release migrate a database, and opens it again as it was declared. */
async function goBack(t, db, options, later) {
  await db.close()
  await using(db.path, later)
  const again = await open(db.path, options)
  t.teardown(() => again.close())
  return again
}

async function start(t, seed, items = 2400, { goesBack = false } = {}) {
  const random = seeded(seed * 1000 + FACTOR)
  const [designed, sides] = [design(random), []]
  for (const hasIndexes of [true, false]) {
    const { classes, entities, relations } = declare(designed, hasIndexes)
    let db = await openFor(t, { entities, relations })
    if (goesBack) {
      const { classes: _, ...later } = declare(designed, hasIndexes, { isLater: true })
      db = await goBack(t, db, { entities, relations }, later)
    }
    sides.push({ hasIndexes, classes, entities, db })
  }
  const world = new World(designed, sides, random)
  world.fill(items)
  const [{ db, classes }] = sides
  const ranking = (input) =>
    Array.from(db.store(classes.item).query().search('text', input), (item) => world.keyOf('item', item))
  const queries = generator(world)
  function next(isCovered = false) {
    const spec = isCovered ? queries.covered() : queries.query(queries.store())
    const ask =
      isCovered && spec.store === 'item' && random.below(2) === 0 ? queries.coveredAsk() : queries.ask(spec.store)
    const expected = spell(model(world, ranking)(spec, ask))
    const check = (found, how) => {
      if (spell(found) !== expected)
        t.is(spell(found), expected, `${how}: ${inspect({ designed, spec, ask }, { depth: 20 })}`)
    }
    const queryOf = (owner, side) => build(owner.store(side.classes[spec.store]).query(), spec, side.classes)
    return { ask, check, queryOf }
  }
  return { sides, world, next }
}

function checkLocally({ sides, next }, count, leads = new Set()) {
  for (let left = count * FACTOR; left > 0; left--) {
    const { ask, check, queryOf } = next()
    for (const side of sides) {
      const [query, how] = [queryOf(side.db, side), side.hasIndexes ? 'with indexes' : 'without indexes']
      check(query[ask[0]](...ask.slice(1)), how)
      if (left % 4 === 0) check(query.filter(() => true)[ask[0]](...ask.slice(1)), `${how}, filtered`)
      if (ask[0] !== 'toArray') continue
      check([...query], `${how}, in a loop`)
      const { leads: lead, sorted } = query.explain()
      leads.add(`${lead} ${sorted}`)
    }
  }
  return leads
}

test('random queries give what the model does, with and without indexes', async (t) => {
  const started = await start(t, 1)
  const leads = new Set()
  for (let round = 0; round < 4; round++) {
    checkLocally(started, 250, leads)
    started.world.change()
  }
  // Every way to run a query has been taken.
  for (const lead of ['store', 'keys', 'index', 'search'])
    t.true(leads.has(`${lead} true`) && leads.has(`${lead} false`), lead)
  t.true(leads.has('relation true'))
  for (const { db } of started.sides) t.deepEqual((await db.verify()).problems, [])
})

test('random queries of an earlier release give what the model does', async (t) => {
  const started = await start(t, 7, 800, { goesBack: true })
  for (let round = 0; round < 2; round++) {
    checkLocally(started, 200)
    started.world.change()
  }
  for (const { db } of started.sides) t.deepEqual((await db.verify()).problems, [])
})

test('random async queries give what the model did at their call, while writes go on', async (t) => {
  const { sides, world, next } = await start(t, 4)
  const checks = []
  for (let left = 300 * FACTOR; left > 0; left--) {
    const { ask, check, queryOf } = next()
    for (const side of sides) {
      const later = queryOf(side.db, side).async()
      checks.push(later[ask[0]](...ask.slice(1)).then((found) => check(found, 'async')))
    }
    if (left % 30 === 0) world.change()
    if (left % 100 === 0) await Promise.all(checks)
  }
  await t.notThrowsAsync(Promise.all(checks))
})

test('no plan changes a result, whatever the key and the indexes', async (t) => {
  let mostPlans = 0
  for (let seed = 10; seed < 10 + 8 * FACTOR; seed++) {
    const { sides, next } = await start(t, seed, 500)
    for (let left = 160; left > 0; left--) {
      const { ask, check, queryOf } = next(left % 3 > 0)
      const [indexed, bare] = sides.map((side) => queryOf(side.db, side))
      const run = (query) => query[ask[0]](...ask.slice(1))
      check(run(bare), 'without indexes')
      const plans = underEveryPlan((plan) => check(run(indexed), plan))
      mostPlans = Math.max(mostPlans, plans)
    }
    for (const { db } of sides) await db.close()
  }
  t.true(mostPlans >= 48, `No query had more than ${mostPlans} plans`)
})

test("random queries see their transaction's writes", async (t) => {
  const started = await start(t, 2)
  const [first, second] = started.sides.map(({ db }) => db)
  for (let round = 0; round < 3; round++) {
    first.transaction(() =>
      second.transaction(() => {
        started.world.change()
        checkLocally(started, 100)
      }),
    )
  }
  for (const { db } of started.sides) t.deepEqual((await db.verify()).problems, [])
})

test('random queries give the same through a client, in one request each', async (t) => {
  const { sides, world, next } = await start(t, 3)
  let [requests, runs] = [0, 0]
  for (const side of sides) {
    const { port1, port2 } = new MessageChannel()
    serve(side.db, port1, { read: side.entities })
    side.client = await connect(port2, { entities: side.entities })
    port1.on('message', () => requests++)
  }
  for (let left = 300 * FACTOR; left > 0; left--) {
    const { ask, check, queryOf } = next()
    for (const side of sides) check(await queryOf(side.client, side)[ask[0]](...ask.slice(1)), 'through a client')
    runs += sides.length
    if (left % 100 === 0) world.change()
  }
  t.is(requests, runs)
})
