// One client's share of this thread, and of the pool that runs slow queries.

import type { Ask, Step } from '../../interfaces/query/steps.js'
import type { Explanation } from '../../interfaces/reports.js'
import { bytesCodec } from '../../interfaces/tree-codecs.js'
import { isInLiveRun } from '../../native/moment.js'
import { runPooled } from '../../native/pooled.js'
import { lease } from '../../native/scratch.js'
import { answerLater, answerWithin, explainLater } from '../query/off-thread.js'
import { addStep, EVERYTHING } from '../query/plan.js'
import type { Plan } from '../query/request.js'
import type { StoreHandle } from '../registry.js'
import type { Listing } from './listings.js'
import { inNextTurn } from './turns.js'

/** A query that reads more rows than this leaves the thread. Handing over a smaller one would cost more than it saves. */
export const QUICK_ROWS = 4096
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
    return this.#inRun(() => answerWithin(handle, plan, ask, QUICK_ROWS, 'live'))
  }

  #inRun(tryHere: () => Uint8Array | undefined): Uint8Array | undefined {
    if (this.#liveMs > MOST_LIVE_MS) return undefined
    const start = performance.now()
    const answer = tryHere()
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

  /** As `answer`, in a live run too. */
  list({ connection, request, keepsToBudget }: Listing, signal: AbortSignal): Uint8Array | Promise<Uint8Array> {
    const tryHere = (): Uint8Array | undefined => {
      const scratch = lease()
      scratch.raw(request)
      return scratch.finish(
        bytesCodec,
        connection.native.listWithin(connection.id, scratch.bytes, scratch.pos, QUICK_ROWS),
      )
    }
    const quick = keepsToBudget && (isInLiveRun() ? this.#inRun(tryHere) : tryHere())
    if (quick) return quick
    const [lane, keepsAlive] = [this.#number, this.keepsAlive]
    const query = { store: 0, request, lane, keepsAlive, signal, wantsReply: true, wantsExplanation: false }
    return runPooled(connection, query).then(({ reply }) => reply)
  }
}
