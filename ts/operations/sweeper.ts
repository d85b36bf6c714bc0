// The timer that removes expired entities.
import { PulkaError } from '../base/errors.js'
import { yieldToEventLoop } from '../native/pace.js'
import { isImportCommitting } from '../native/when-writable.js'
import type { StoreHandle } from './registry.js'
import { type Blocked, hasOthersExpired, nextDeadline, sweepSteps } from './sweep.js'
import { Subscription } from './watch/subscription.js'

/**
 * How often it looks at the clock. One long timer would be late after the clock was set or the machine slept. It is also
 * the pause after a sweep, so that entities which expire one after another share a commit.
 */
const TICK = 1000
/** What a relation blocks, or a full disk has left, is tried again after this long. */
const RETRY = 60_000
const NEVER = Number.POSITIVE_INFINITY

/**
 * Sweeps some stores of one open database whenever an entity is due. A tick reads the database only after a write to them
 * or once a deadline has come. While no entity has a deadline, nothing wakes.
 */
export class Sweeper {
  readonly #handles: readonly StoreHandle[]
  readonly #subscription: Subscription
  #timer: NodeJS.Timeout | undefined
  #isSweeping = false
  /** Whether the stores were written since they were last looked at. */
  #hasChanged = false
  /** The next deadline, by the clock. */
  #dueAt = NEVER
  /** The milliseconds until the next retry. The ticks count it down, so that no change of the clock moves it. */
  #retryIn = NEVER
  #blocked: readonly Blocked[] = []

  constructor(handles: readonly StoreHandle[]) {
    const { connection } = handles[0]
    const stores = handles.map(({ schemaId }) => schemaId)
    this.#handles = handles
    this.#subscription = new Subscription(connection, undefined, {
      start: (id, wake) => connection.native.watchChanges(connection.id, id, wake, stores, false),
      poll: () => this.#guarded(() => this.#poll()),
      end: () => this.#stop(),
    })
  }

  sweepSync(): void {
    for (const _ of this.#steps());
  }

  /** Lets the event loop run between its commits. */
  async sweep(): Promise<void> {
    for (const _ of this.#steps()) await yieldToEventLoop()
  }

  *#steps(): Generator<void> {
    const now = new Date(Date.now())
    const steps = sweepSteps(this.#handles, now)
    this.#isSweeping = true
    this.#hasChanged = false
    this.#dueAt = this.#retryIn = NEVER
    while (this.#subscription.isActive) {
      const step = this.#guarded(() => steps.next())
      if (step?.done) this.#blocked = step.value
      if (step === undefined || step.done) break
      yield
    }
    this.#isSweeping = false
    if (this.#blocked.some(({ count }) => count > 0)) this.#retryIn = RETRY
    if (this.#subscription.isActive) this.#guarded(() => this.#findDue(now))
    this.#wait(TICK)
  }

  #findDue(now: Date): void {
    this.#dueAt = Math.min(...this.#handles.map((handle) => nextDeadline(handle, now)))
  }

  #poll(): void {
    // Which rows have changed does not matter, so the news is skipped unread.
    const hasNews = this.#subscription.take((news) => void news.take(news.end - news.pos))
    if (!hasNews) return
    this.#hasChanged = true
    this.#wait(TICK)
  }

  /** Sets the timer, unless it is set or has nothing to wait for. */
  #wait(milliseconds: number): void {
    const isIdle = !this.#hasChanged && this.#dueAt === NEVER && this.#retryIn === NEVER
    if (isIdle || this.#timer !== undefined || this.#isSweeping || !this.#subscription.isActive) return
    this.#timer = setTimeout(() => this.#tick(milliseconds), milliseconds)
    this.#timer.unref?.()
  }

  #tick(waited: number): void {
    const now = new Date(Date.now())
    this.#timer = undefined
    this.#retryIn -= waited
    const mayBeDue = this.#hasChanged || this.#retryIn <= 0 || now.getTime() >= this.#dueAt
    // A removal could have to wait for the import, and would block the thread meanwhile.
    if (mayBeDue && this.#guarded(() => isImportCommitting(this.#handles[0].connection))) {
      this.#wait(TICK)
      return
    }
    if (this.#retryIn <= 0 || this.#guarded(() => this.#isWorthSweeping(now))) void this.sweep()
    else this.#wait(Math.max(1, Math.min(TICK, this.#dueAt - now.getTime())))
  }

  #isWorthSweeping(now: Date): boolean {
    if (!this.#hasChanged && now.getTime() < this.#dueAt) return false
    this.#hasChanged = false
    this.#dueAt = NEVER
    this.#findDue(now)
    return this.#handles.some((handle, at) => hasOthersExpired(handle, now, this.#blocked[at]))
  }

  /** Nobody waits for this work. After a full disk or the like it is tried again, and until then the entities stay. */
  #guarded<T>(work: () => T): T | undefined {
    try {
      return work()
    } catch (error) {
      if (!(error instanceof PulkaError)) throw error
      if (error.code === 'CLOSED' || error.code === 'SCHEMA_MISMATCH') this.#stop()
      else this.#retryIn = RETRY
      return undefined
    }
  }

  #stop(): void {
    clearTimeout(this.#timer)
    this.#subscription.stop()
  }
}
