// Makes one client's writes without blocking the thread, neither on the writer nor on a slow search.

import { PulkaError } from '../../base/errors.js'
import type { Ending } from '../../interfaces/live.js'
import type { Connection } from '../../native/connection.js'
import { startWhenWritable } from '../../native/when-writable.js'
import { askingFrom } from '../explaining.js'
import type { Lane } from './lane.js'
import { Searches } from './searches.js'

export class ClientWriter {
  readonly #connection: Connection
  readonly #lane: Lane
  readonly #stopper = new AbortController()
  #isHurried = false
  /** Runs the write that waits for a search, if one does. */
  #resume: (() => void) | undefined

  constructor(connection: Connection, lane: Lane) {
    this.#connection = connection
    this.#lane = lane
  }

  /**
   * Runs `body`, which may be rolled back and run again, as a transaction. `settle` is called as soon as that has ended.
   * Unless that is within this call, it returns a promise that resolves then.
   */
  write<T>(body: (searches: Searches) => T, settle: (ending: Ending<T>) => void): Promise<void> | undefined {
    const searches = new Searches(this.#lane)
    let isSettled = false
    let onSettled = (): void => {}
    const run = (): T => {
      searches.isHurried = this.#isHurried
      return askingFrom('client', () => body(searches))
    }
    const afterRun = (ending: Ending<T>): void => {
      const wait = searches.takeWait()
      if (wait) return void this.#after(wait, start)
      searches.end()
      isSettled = true
      settle(ending)
      onSettled()
    }
    const options = { signal: this.#stopper.signal, isRepeatable: true }
    const start = (): void => startWhenWritable(this.#connection, run, options, afterRun)
    start()
    if (isSettled) return undefined
    return new Promise((resolve) => {
      onSettled = resolve
    })
  }

  #after(wait: Promise<void>, start: () => void): void {
    const resume = (): void => {
      if (this.#resume !== resume) return
      this.#resume = undefined
      this.#lane.charge(start)
    }
    this.#resume = resume
    void wait.then(resume)
  }

  /** For a close. From now on a write searches on this thread, and so does one that waits for its search. */
  hurry(): void {
    this.#isHurried = true
    this.#resume?.()
  }

  /** Fails the writes that wait for the writer. */
  stop(): void {
    this.#stopper.abort(new PulkaError('CLOSED', "The connection was closed before a client's write had its turn"))
  }
}
