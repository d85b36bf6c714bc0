// Seeded series of releases, and a user who skips forward, goes back, writes and kills the app, against a model.
// `PULKA_FUZZ=n` runs `n` times as many, from other seeds.
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { inspect, isDeepStrictEqual } from 'node:util'
import test from 'ava'
import { open } from 'pulka'
import { seeded } from '../../durability/support/random.js'
import { plain } from '../../model/support.js'
import { finish, programsWith } from '../../support/child.js'
import { folder } from '../../support/database.js'
import { emptyState, openIn, seenIn, writeIn } from './model.js'
import { nameOf, optionsOf, seriesOf } from './releases.js'
import { write, writesOf } from './user.js'

const FACTOR = Number(process.env.PULKA_FUZZ ?? 1)
const RUNS = 12
const STORAGE = ['packed', 'plain', 'encrypted']

const { start } = programsWith(...['./releases.js', './user.js'].map((file) => import.meta.resolve(file)))

/** One database, and every state that it may be in. After a kill there are several, until a run tells them apart. */
class History {
  #states = [emptyState()]
  #log = []

  constructor(t, seed, tally) {
    Object.assign(this, { t, seed, tally, path: folder(t), series: seriesOf(seed), random: seeded(~seed) })
    this.storage = STORAGE[seed % STORAGE.length]
    this.highest = 0
  }

  /** Keeps the states in which `predict` gives what was found. */
  #expect(found, predict) {
    const predictions = this.#states.map(predict)
    this.#states = this.#states.filter((_, at) => isDeepStrictEqual(predictions[at], found))
    if (this.#states.length > 0) return
    this.t.deepEqual(
      found,
      predictions[0],
      `Seed ${this.seed}: ${this.#log.join(', ')}\n${inspect(this.series, { depth: 5 })}`,
    )
  }

  /** Runs a release to its end, and gives the code that `open` refused with, if it did. */
  async run(number) {
    const [release, { t }] = [this.series[number], this]
    const options = optionsOf(release, this.storage)
    this.#log.push(`run ${number}`)
    let rewrites = false
    const onProgress = ({ store }) => {
      rewrites ||= store !== undefined
    }
    const db = await open(this.path, { ...options, onProgress }).catch((error) => error)
    const refusal = db instanceof Error ? (db.code ?? db) : undefined
    this.#expect(refusal ?? { rewrites }, (state) => {
      const outcome = openIn(state, release)
      if (outcome.goesBack) this.tally.wentBack++
      return outcome.refusal ?? { rewrites: outcome.rewrites }
    })
    if (refusal === 'SCHEMA_MISMATCH') {
      this.tally.refused++
      t.true(number < this.highest, `Seed ${this.seed}: only an earlier release is a mismatch`)
      t.regex(db.message, /later release/, `Seed ${this.seed}`)
    }
    if (refusal) return refusal
    this.highest = Math.max(this.highest, number)
    this.tally.rewrote += rewrites
    try {
      await this.#use(db, release, options.entities)
    } finally {
      await db.close()
    }
  }

  async #use(db, release, entities) {
    const compare = () => {
      const rows = entities.map((entity) => plain(db.store(entity).all()))
      this.#expect(rows, (state) => seenIn(state, release))
      release.stores.forEach(({ indexes, fields }, at) => {
        for (const [index, row] of indexes.flatMap((index) => rows[at].map((row) => [index, row]))) {
          const name = nameOf(fields, index)
          const found = db.store(entities[at]).query().where(index, row[name]).toArray()
          this.t.deepEqual(
            plain(found),
            rows[at].filter((other) => other[name] === row[name]),
            `Seed ${this.seed}`,
          )
        }
      })
    }
    compare()
    for (const one of writesOf(release, this.random)) {
      this.#expect(write(db, release, entities, one), (state) => writeIn(state, one))
    }
    compare()
    this.t.deepEqual((await db.verify()).problems, [], `Seed ${this.seed}`)
  }

  /** Runs a release in a process that is killed: in its migration, between two writes, or after a random delay. */
  async kill(number) {
    const [release, { path, storage, random }] = [this.series[number], this]
    const writes = writesOf(release, random)
    const program = async ({ open, optionsOf, write, path, storage, release, writes, reportsLeft, lastWrite }) => {
      const { writeSync } = await import('node:fs')
      const options = optionsOf(release, storage)
      options.onProgress = () => reportsLeft-- === 0 && process.kill(process.pid, 'SIGKILL')
      // The first open loads the addon, which the delay of the kill is not meant for.
      await open(`${path}/missing`, { mustExist: true }).catch(() => {})
      writeSync(1, 'starting\n')
      const db = await open(path, options).catch(() => process.exit())
      writeSync(1, 'opened\n')
      for (const [at, one] of writes.entries()) {
        if (at === lastWrite) process.kill(process.pid, 'SIGKILL')
        writeSync(1, `${write(db, release, options.entities, one)}\n`)
        await new Promise((resolve) => setTimeout(resolve))
      }
      await db.close()
    }
    const [reportsLeft, lastWrite] = [random.below(6), random.below(writes.length)]
    const child = start(program, { path, storage, release, writes, reportsLeft, lastWrite })
    const [ended, delay] = [finish(child), 2 ** random.below(11)]
    await Promise.race([once(child.stdout, 'readable').then(() => setTimeout(delay, null, { ref: false })), ended])
    child.kill('SIGKILL')
    const { signal, stdout, stderr } = await ended
    this.t.is(stderr, '')
    const confirmed = stdout.split('\n').slice(1, -1)
    this.#log.push(`kill ${number} after ${confirmed.length}`)
    this.highest = Math.max(this.highest, number)
    if (signal) this.tally[confirmed.length === 0 ? 'killedOpening' : 'killedLater']++

    // The step after the last one that was confirmed may have happened too.
    const steps = [
      (state) => openIn(state, release).refusal ?? 'opened',
      ...writes.map((one) => (state) => writeIn(state, one)),
    ]
    for (const [at, outcome] of confirmed.entries()) this.#expect(outcome, steps[at])
    const further = structuredClone(this.#states)
    for (const state of further) steps[confirmed.length]?.(state)
    this.#states = [...new Map([...this.#states, ...further].map((state) => [JSON.stringify(state), state])).values()]
  }

  /** `killed` is the share of the runs that end so. */
  async play({ killed }) {
    const [{ below }, newest] = [this.random, this.series.length - 1]
    const visited = [below(2)]
    await this.run(visited[0])
    for (let left = RUNS; left > 0; left--) {
      // The user updates, perhaps past a release, or returns to one that has run before, or tries any.
      const update = Math.min(newest, this.highest + 1 + Number(below(4) === 0))
      const number = [update, update, visited.at(-2) ?? 0, visited[below(visited.length)], below(newest + 1)][below(5)]
      visited.push(number)
      await (this.random.fraction() < killed ? this.kill(number) : this.run(number))
    }
    // The model allows these only for entities that were written while the rule was not in force.
    const allowed = [undefined, 'UNIQUE_VIOLATION', 'INTEGRITY']
    this.t.true(allowed.includes(await this.run(newest)), `Seed ${this.seed}: the newest release opens`)
  }
}

async function playMany(t, firstSeed, count, options) {
  const tally = { wentBack: 0, refused: 0, rewrote: 0, killedOpening: 0, killedLater: 0 }
  for (let at = 0; at < count * FACTOR; at++) await new History(t, firstSeed * FACTOR + at, tally).play(options)
  t.log(tally)
  return tally
}

test('each release opens with the right data, or refuses and changes nothing', async (t) => {
  const { wentBack, refused, rewrote } = await playMany(t, 1000, 8, { killed: 0 })
  t.true(wentBack > 0 && refused > 0 && rewrote > 0)
})

test('the same holds when the app is killed', async (t) => {
  const { killedOpening, killedLater } = await playMany(t, 2000, 2, { killed: 0.25 })
  t.true(killedOpening + killedLater > 0)
})
