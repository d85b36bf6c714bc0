// One client's share of this thread, and of the pool that runs slow queries.

import type { Ask, Step } from '../../interfaces/query/steps.js'
import type { Explanation } from '../../interfaces/reports.js'
import type { Connection } from '../../native/connection.js'
import { whenWritable } from '../../native/when-writable.js'
import { askingFrom } from '../explaining.js'
import { answerLater, answerWithin, explainLater } from '../query/off-thread.js'
import { addStep, EVERYTHING } from '../query/plan.js'
import type { Plan } from '../query/request.js'
import type { StoreHandle } from '../registry.js'
import { inNextTurn } from './turns.js'

/** A query that reads more rows than this leaves the thread. Handing over a smaller one would cost more than it saves. */
const QUICK_ROWS = 4096
/** How long the busy clients may take, all together, before the event loop gets a turn. */
const SLICE_MS = 4
/** The runs of live results cannot stop half way. Once their queries have taken this long in one turn, the rest go to the pool. */
const MOST_LIVE_MS = 2 * SLICE_MS

let lastNumber = 0

export interface LaneQuery {
  readonly handle: StoreHandle
  readonly plan: Plan
  readonly ask: Ask
}

export const planOf = (handle: StoreHandle, steps: readonly Step[]): Plan =>
  steps.reduce((plan, step) => addStep(handle, plan, step), EVERYTHING)

export class Lane {
  readonly #number = ++lastNumber
  readonly #onTurn: () => void
  /** Whether work that waits keeps the process alive. That of an attached client must not. */
  keepsAlive = true
  #spentMs = 0
  #liveMs = 0
  #isSpent = false
  /** When the work that is under way began. */
  #start: number | undefined

  /** `onTurn` is called when a slice that was spent has been renewed. */
  constructor(onTurn = (): void => {}) {
    this.#onTurn = onTurn
  }

  /** Whether the client should now wait for the next turn of the event loop. */
  get isSpent(): boolean {
    return this.#isSpent
  }

  /** Runs `work`, and counts its time against the slice. */
  charge<T>(work: () => T): T {
    if (this.#start !== undefined) return work()
    this.#start = performance.now()
    try {
      return work()
    } finally {
      this.#spentMs += performance.now() - this.#start
      this.#start = undefined
      if (this.#spentMs >= SLICE_MS && !this.#isSpent) this.#rest()
    }
  }

  #rest(): void {
    this.#isSpent = true
    inNextTurn((sharers) => {
      this.#isSpent = false
      this.#liveMs = 0
      this.#spentMs = SLICE_MS * (1 - 1 / sharers)
      this.#onTurn()
    }, this.keepsAlive)
  }

  /** For a live run, within `charge`: the answer, or `undefined` if the query should go to the pool. */
  answerInRun({ handle, plan, ask }: LaneQuery): Uint8Array | undefined {
    if (this.#liveMs > MOST_LIVE_MS) return undefined
    const start = performance.now()
    const answer = answerWithin(handle, plan, ask, QUICK_ROWS, 'live')
    this.#liveMs += performance.now() - start
    return answer
  }

  answerLater({ handle, plan, ask }: LaneQuery, from: 'client' | 'live', signal?: AbortSignal): Promise<Uint8Array> {
    return answerLater(handle, plan, ask, { signal, lane: this.#number, keepsAlive: this.keepsAlive, from })
  }

  /** Answers a client's call: at once if it is quick, and otherwise from the pool. */
  answer(query: LaneQuery, signal?: AbortSignal): Uint8Array | Promise<Uint8Array> {
    return (
      answerWithin(query.handle, query.plan, query.ask, QUICK_ROWS, 'client') ??
      this.answerLater(query, 'client', signal)
    )
  }

  /** For the bridge, which may not import `planOf`: that would load Node's modules into a window. */
  prepare(handle: StoreHandle, steps: readonly Step[], ask: Ask): LaneQuery {
    return { handle, plan: planOf(handle, steps), ask }
  }

  explain(handle: StoreHandle, steps: readonly Step[], signal: AbortSignal): Promise<Explanation> {
    return explainLater(handle, planOf(handle, steps), { signal, lane: this.#number, keepsAlive: this.keepsAlive })
  }

  /** Runs `body`, which may be rolled back and run again, as a transaction. If the writer is free, it runs at once. */
  write<T>(connection: Connection, body: () => T, signal: AbortSignal): Promise<T> {
    return whenWritable(connection, () => askingFrom('client', body), { signal, isRepeatable: true })
  }
}
