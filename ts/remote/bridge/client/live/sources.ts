// Follows the other live results that the function of a client's live result reads.
//
// While an async function awaits, other code runs, and there is no telling whose read is whose. So every live result
// that is read during a run counts as a source of that run. A wrong guess costs an extra run, and changes no result.

import { type Ending, Publisher } from '../../../../interfaces/live.js'

/** The live results whose changes have led to a run. It is empty if a change of the database has. */
export type Causes = ReadonlySet<object>

export const NO_CAUSES: Causes = new Set()

/** The live results whose function is under way. */
const collecting = new Set<Sources>()
let sourcesMade = 0
let isInListener = false

/** The `subscribe` and `getSnapshot` of a client's live result. Another live result's function may read it. */
export class Source<T = unknown> {
  readonly ordinal = sourcesMade++
  /** Called when it changes or stops. Unlike listeners, they do not keep it going. */
  readonly readers = new Set<(causes: Causes) => void>()
  isStarted = false
  readonly #publisher: Publisher<T>

  /** `start` is as for a `Publisher`. */
  constructor(start: () => () => void) {
    this.#publisher = new Publisher(() => {
      const stop = start()
      this.isStarted = true
      return () => {
        this.isStarted = false
        stop()
        this.#tellReaders(NO_CAUSES)
      }
    })
  }

  readonly subscribe = (listener: () => void): (() => void) => this.#publisher.subscribe(listener)

  readonly getSnapshot = (): T | undefined => {
    if (!isInListener) for (const sources of collecting) sources.add(this)
    return this.#publisher.getSnapshot()
  }

  publish(ending: Ending<T>, causes = NO_CAUSES): void {
    const isNew = this.#publisher.set(ending)
    const wasInListener = isInListener
    isInListener = true
    this.#publisher.tell()
    isInListener = wasInListener
    if (isNew) this.#tellReaders(causes)
  }

  #tellReaders(causes: Causes): void {
    for (const reader of [...this.readers]) reader(new Set([...causes, this]))
  }
}

/** The other live results that one live result read in its last run. */
export class Sources {
  readonly #own: object
  readonly #reader: (causes: Causes) => void
  /** Each source. One that had no listener was started by a subscription, and maps to the function that ends that. */
  readonly #all = new Map<Source, (() => void) | undefined>()
  readonly #readInRun = new Set<Source>()
  #madeBeforeRun = 0

  constructor(own: object, onChange: (causes: Causes) => void) {
    this.#own = own
    // A change that this result itself caused is ignored. Otherwise two that are each other's source would loop for ever.
    this.#reader = (causes) => {
      if (!causes.has(own)) onChange(causes)
    }
  }

  beginRun(): void {
    this.#readInRun.clear()
    this.#madeBeforeRun = sourcesMade
    collecting.add(this)
  }

  add(source: Source): void {
    // A live result that the function itself creates is new in each run. Following it would cause runs without end.
    if (source === this.#own || source.ordinal >= this.#madeBeforeRun) return
    this.#readInRun.add(source)
    source.readers.add(this.#reader)
    if (!this.#all.has(source)) this.#all.set(source, undefined)
  }

  /** Lets go of those that the run has not read, and starts those that nobody listens to. */
  endRun(): void {
    collecting.delete(this)
    for (const [source, unsubscribe] of [...this.#all]) {
      if (this.#readInRun.has(source)) {
        if (!source.isStarted)
          this.#all.set(
            source,
            source.subscribe(() => {}),
          )
        continue
      }
      this.#all.delete(source)
      source.readers.delete(this.#reader)
      unsubscribe?.()
    }
  }

  stop(): void {
    this.#readInRun.clear()
    this.endRun()
  }
}
