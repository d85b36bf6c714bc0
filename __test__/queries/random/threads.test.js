// The random queries, on threads that read while this one commits. `PULKA_FUZZ=n` makes `n` times as many commits.
import { on } from 'node:events'
import { inspect } from 'node:util'
import test from 'ava'
import { seeded } from '../../durability/support/random.js'
import { programsWith } from '../../support/child.js'
import { openFor } from '../../support/database.js'
import { generator } from './generate.js'
import { model } from './model.js'
import { BEGUN, RETURNED, STOP } from './reader-thread.js'
import { spell } from './spell.js'
import { declare, design, World } from './world.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)
const { startWorker } = programsWith(import.meta.resolve('./reader-thread.js'))

function startReader(t, workerData) {
  const read = async ({ keepReading }) => keepReading((await import('node:worker_threads')).workerData)
  const worker = startWorker(read, {}, { workerData })
  t.teardown(() => worker.terminate())
  const [messages, passes] = [on(worker, 'message'), []]
  /** Gathers passes up to one that `isEnough`, or else to the thread's end. */
  async function gather(isEnough = () => false) {
    for (;;) {
      const [pass] = (await messages.next()).value
      if (pass) passes.push(pass)
      if (!pass || isEnough(pass)) return
    }
  }
  return { passes, gather }
}

for (const [seed, layout] of ['plain', 'packed'].entries()) {
  test.serial(`random queries on other threads each see one whole commit, in the ${layout} layout`, async (t) => {
    const random = seeded(7000 + 1000 * seed + FACTOR)
    const designed = design(random)
    const { classes, entities, relations } = declare(designed, true)
    const db = await openFor(t, { entities, relations, layout })
    const world = new World(designed, [{ db, classes }], random)
    world.fill(500)
    const make = generator(world)
    const queries = Array.from({ length: 40 }, () => make.query(make.store())).map((spec) => ({
      spec,
      ask: make.ask(spec.store),
    }))
    const ranking = (input) =>
      Array.from(db.store(classes.item).query().search('text', input), (item) => world.keyOf('item', item))
    const modelled = () => queries.map(({ spec, ask }) => spell(model(world, ranking)(spec, ask)))

    const counters = new Int32Array(new SharedArrayBuffer(12))
    const readers = [1, 2].map(() => startReader(t, { path: db.path, designed, queries, counters }))
    const expected = [modelled()]
    const catchUp = (commit) =>
      Promise.all(readers.map(({ gather }) => gather(({ readings }) => readings[0].first === commit)))
    await catchUp(0)
    for (let commit = 1; commit <= 16 * FACTOR; commit++) {
      db.transaction(() => {
        world.change()
        world.save('shop', 4)
        Atomics.store(counters, BEGUN, commit)
      })
      Atomics.store(counters, RETURNED, commit)
      expected.push(modelled())
      // Both jobs first move the commits into the stored trees, under the readers' feet.
      if (commit % 8 === 3) t.deepEqual((await db.verify()).problems, [])
      if (commit % 8 === 6) await db.compact()
      if (commit % 4 === 0) await catchUp(commit)
    }
    Atomics.store(counters, STOP, 1)
    await Promise.all(readers.map(({ gather }) => gather()))

    for (const { way, readings } of readers.flatMap(({ passes }) => passes)) {
      for (const { first, last, answers } of readings) {
        const wrongAt = (commit) => answers.find(([at, text]) => text !== commit[at])
        if (!expected.slice(first, last + 1).every(wrongAt)) continue
        const [at, text] = wrongAt(expected[first])
        const what = inspect({ designed, ...queries[at] }, { depth: 20 })
        t.is(text, expected[first][at], `Read ${way}, it fits no commit from ${first} to ${last}: ${what}`)
      }
    }
    const changed = queries.filter((_, at) => expected[0][at] !== expected.at(-1)[at])
    t.true(changed.length >= 10, `The commits changed only ${changed.length} answers`)
  })
}
