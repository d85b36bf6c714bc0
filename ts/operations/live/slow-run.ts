// A run of a live result whose slow queries leave the thread.
//
// The function is synchronous, so a slow query cannot wait for its answer. It is sent to the pool, and throws. That pass
// of the function is dropped. Once the answers are there, the function runs again as of the same moment, and finds them.

import { spellBytes } from '../../base/bytes.js'
import { type Ending, resultOf } from '../../interfaces/live.js'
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
  /** For each asker, the outcomes of its slow queries. One that is under way is `undefined`. */
  readonly #outcomes = new Map<object, Map<string, Ending<Uint8Array> | undefined>>()
  #underWay: Promise<unknown>[] = []
  #held: { readonly moment: Moment; readonly stopper: AbortController } | undefined

  constructor(lane: Lane) {
    this.#lane = lane
  }

  /** The moment of the first pass. It is kept only once a query has left the thread. */
  get moment(): Moment | undefined {
    return this.#held?.moment
  }

  /**
   * Call it within the moment. What a query reads is tracked only for the read set that first asked it, so askers with
   * read sets of their own share no answers.
   */
  answer(asker: object, query: LaneQuery): Uint8Array {
    const outcomes = this.#outcomes.get(asker)
    const spelled = outcomes && spellQuery(query)
    if (!outcomes?.has(spelled!)) {
      const quick = this.#lane.answerInRun(query)
      if (quick) return quick
      this.#send(asker, query)
    }
    return resultOf(outcomes?.get(spelled!) ?? { error: NOT_YET })
  }

  #send(asker: object, query: LaneQuery): void {
    this.#held ??= { moment: Moment.open(query.handle.connection), stopper: new AbortController() }
    const [outcomes, spelled] = [this.#outcomes.get(asker) ?? new Map(), spellQuery(query)]
    const answered = this.#lane.answerLater(query, 'live', this.#held.stopper.signal).then(
      (value) => outcomes.set(spelled, { value }),
      (error) => outcomes.set(spelled, { error }),
    )
    this.#outcomes.set(asker, outcomes.set(spelled, undefined))
    this.#underWay.push(answered)
  }

  /** If the last pass lacked answers, a promise that resolves when they are there. */
  takeWait(): Promise<unknown> | undefined {
    return this.#underWay.length > 0 ? Promise.all(this.#underWay.splice(0)) : undefined
  }

  /** Lets go of the moment, and drops the queries that are under way. */
  end(): void {
    this.#held?.stopper.abort()
    this.#held?.moment.close()
  }
}
