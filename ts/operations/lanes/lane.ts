// One client's share of this thread.

import { inNextTurn } from './turns.js'

/** How long the busy clients may take, all together, before the event loop gets a turn. */
const SLICE_MS = 4

export class Lane {
  readonly #onTurn: () => void
  #spentMs = 0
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
      this.#spentMs = SLICE_MS * (1 - 1 / sharers)
      this.#onTurn()
    })
  }
}
