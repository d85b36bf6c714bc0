// The other threads' side of threads.test.js.
import { parentPort } from 'node:worker_threads'
import { open } from 'pulka'
import { build } from './generate.js'
import { spell } from './spell.js'
import { declare } from './world.js'

/** The places in the shared counters: the commits that have begun, those that have returned, and the order to stop. */
export const [BEGUN, RETURNED, STOP] = [0, 1, 2]

/**
 * Runs the queries over and over, and posts each pass. A pass is a list of readings. A reading has answers that must all
 * be of one commit, which lies between its `first` and its `last`.
 */
export async function keepReading({ path, designed, queries, counters }) {
  const { classes, entities, relations } = declare(designed, true)
  const db = await open(path, { entities, relations })
  const queryOf = (owner, at) => build(owner.store(classes[queries[at].spec.store]).query(), queries[at].spec, classes)
  const end = (query, at) => query[queries[at].ask[0]](...queries[at].ask.slice(1))
  const between = (read) => ({
    first: Atomics.load(counters, RETURNED),
    answers: read(),
    last: Atomics.load(counters, BEGUN),
  })
  const ways = {
    directly: () => queries.map((_, at) => between(() => [[at, spell(end(queryOf(db, at), at))]])),
    'in a snapshot'() {
      const { answers: snapshot, ...commits } = between(() => db.snapshot())
      const answers = queries.map((_, at) => [at, spell(end(queryOf(snapshot, at), at))])
      snapshot.close()
      return [{ ...commits, answers }]
    },
    // The commit is that of the call, however much later the pool gets to the query.
    'on the pool'() {
      const asked = queries.map((_, at) => between(() => end(queryOf(db, at).async(), at)))
      return Promise.all(asked.map(async (one, at) => ({ ...one, answers: [[at, spell(await one.answers)]] })))
    },
  }
  while (Atomics.load(counters, STOP) === 0) {
    for (const [way, read] of Object.entries(ways)) parentPort.postMessage({ way, readings: await read() })
  }
  await db.close()
}
