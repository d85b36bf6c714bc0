// Seeded random queries with values, kept live here and in a client, against the model. `PULKA_FUZZ` works here too.
import { inspect } from 'node:util'
import test from 'ava'
import { seeded } from '../../durability/support/random.js'
import { settle } from '../../electron/support.js'
import { openFor } from '../../support/database.js'
import { clientOf } from '../support.js'
import { build, generator } from './generate.js'
import { model } from './model.js'
import { spell } from './spell.js'
import { declare, design, World } from './world.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)

async function follow(t, seed) {
  const random = seeded(seed * 1000 + FACTOR)
  const designed = design(random)
  const { classes, entities, relations } = declare(designed, true)
  const db = await openFor(t, { entities, relations })
  const client = await clientOf(t, db, entities)
  const world = new World(designed, [{ db, classes }], random)
  world.fill(150)
  const queries = generator(world, 1)
  const ranking = (input) =>
    Array.from(db.store(classes.item).query().search('text', input), (item) => world.keyOf('item', item))
  const followed = Array.from({ length: 30 }, () => {
    const spec = queries.query(queries.store())
    const [name, ...args] = queries.ask(spec.store)
    const read = (owner) => build(owner.store(classes[spec.store]).query(), spec, classes)[name](...args)
    const lives = [db.live(() => read(db)), client.live(async (own) => (await read(own)) ?? null)]
    return { spec, ask: [name, ...args], lives, stops: lives.map((live) => live.subscribe(() => {})) }
  })
  for (let step = 0; step < 12; step++) {
    const store = world.values.pick('item', 'item', 'shop', 'maker', 'detail')
    if (step % 4 === 3) world.remove(store)
    else world.save(store, 3)
    const answer = model(world, ranking)
    for (const { spec, ask, lives } of followed) {
      const expected = spell(answer(spec, ask))
      // A client's result comes some turns later, and a slow one from another thread.
      for (let left = 2000; left > 0 && spell(lives[1].getSnapshot()) !== expected; left--) await settle(client)
      const found = lives.map((live) => spell(live.getSnapshot()))
      const isRight = found.every((one) => one === expected)
      t.deepEqual(
        found,
        [expected, expected],
        isRight ? undefined : inspect({ designed, step, spec, ask }, { depth: 20 }),
      )
    }
  }
  for (const stop of followed.flatMap(({ stops }) => stops)) stop()
}

test('live results with values equal the model after each change, also of a relative', async (t) => {
  for (let seed = 1; seed <= 2 * FACTOR; seed++) await follow(t, seed)
})
