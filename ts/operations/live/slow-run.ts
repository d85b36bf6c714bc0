// A run of a live result whose slow reads leave the thread.
//
// The function is synchronous, so a slow query cannot wait for its answer. It is sent to the pool, and throws. That pass
// of the function is dropped. Once the answers are there, the function runs again as of the same moment, and finds them.

import { spellBytes } from '../../base/bytes.js'
import { type Ending, resultOf } from '../../interfaces/live.js'
import type { Connection } from '../../native/connection.js'
import { Moment } from '../../native/moment.js'
import { bytesOf } from '../../native/scratch.js'
import type { Lane, LaneQuery } from '../lanes/lane.js'
import { writeRequest } from '../query/request.js'

const NOT_YET = new Error('The query is running on another thread')

/** The same for the same query. */
export function spellQuery({ handle, plan, ask }: LaneQuery): string {
  const bytes = bytesOf((scratch) => writeRequest(scratch, handle.definition, plan, ask))
  return `${handle.schemaId} ${ask.name} ${plan.filters.length} ${spellBytes(bytes)}`
}

export class SlowRun {
  readonly #lane: Lane
  /** For each asker, the outcomes of its slow reads. One that is under way is `undefined`. */
  readonly #outcomes = new Map<object, Map<string, Ending<unknown> | undefined>>()
  #underWay: Promise<unknown>[] = []
  #moment: Moment | undefined
  #stopper: AbortController | undefined

  constructor(lane: Lane) {
    this.#lane = lane
  }

  /** The moment of the first pass. It is kept only once a read has left the thread. */
  get moment(): Moment | undefined {
    return this.#moment
  }

  get #signal(): AbortSignal {
    this.#stopper ??= new AbortController()
    return this.#stopper.signal
  }

  /**
   * Call it within the moment. What a query reads is tracked only for the read set that first asked it, so askers with
   * read sets of their own share no answers.
   */
  answer(asker: object, query: LaneQuery): Uint8Array {
    const start = (): Uint8Array | Promise<Uint8Array> =>
      this.#lane.answerInRun(query) ?? this.#lane.answerLater(query, 'live', this.#signal)
    return this.#once(query.handle.connection, asker, () => spellQuery(query), start)
  }

  /** The same for any other read, which `name` tells from the rest. `start` gives its result, or a promise if it is slow. */
  read<T>(connection: Connection, name: string, start: (signal: AbortSignal) => T | Promise<T>): T {
    return this.#once(
      connection,
      this,
      () => name,
      () => start(this.#signal),
    )
  }

  #once<T>(connection: Connection, asker: object, spell: () => string, start: () => T | Promise<T>): T {
    const known = this.#outcomes.get(asker)
    if (known?.has(spell())) return resultOf(known.get(spell()) ?? { error: NOT_YET }) as T
    const result = start()
    if (!(result instanceof Promise)) return result
    const [outcomes, spelled] = [known ?? new Map(), spell()]
    this.#outcomes.set(asker, outcomes.set(spelled, undefined))
    const keep = (ending: Ending<T>): unknown => outcomes.set(spelled, ending)
    this.#underWay.push(
      result.then(
        (value) => keep({ value }),
        (error) => keep({ error }),
      ),
    )
    this.#moment ??= Moment.open(connection)
    throw NOT_YET
  }

  /** If the last pass lacked answers, a promise that resolves when they are there. */
  takeWait(): Promise<unknown> | undefined {
    return this.#underWay.length > 0 ? Promise.all(this.#underWay.splice(0)) : undefined
  }

  /** Lets go of the moment, and drops the queries that are under way. */
  end(): void {
    this.#stopper?.abort()
    this.#moment?.close()
  }
}
