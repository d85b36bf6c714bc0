// The order in which one client's requests are dealt with.

import type { Lane } from '../../../operations/lanes/lane.js'

/** A socket is not read while this much waits. */
const LONG = { requests: 1000, bytes: 8 << 20 }
/** A port cannot be paused, so there a request is refused when this much waits. */
export const FULL = { requests: 100_000, bytes: 256 << 20 }
const NEARLY_FULL = { requests: 90_000, bytes: 128 << 20 }

export interface Waiter {
  readonly bytes: number
  readonly isWrite: boolean
  /** Neither throws nor rejects. The requests behind it wait for the promise that it may return. */
  run(): Promise<unknown> | undefined
}

/** What a socket adds to a port: each end can make the other wait. */
export interface Flow {
  /** Whether the client is behind in reading. */
  readonly isCongested: boolean
  /** It is called when the client may have caught up. */
  onRoom: (() => void) | undefined
  /** While it is paused, no message arrives. */
  pause(isPaused: boolean): void
}

export class Line {
  readonly #lane: Lane
  readonly #flow: Flow | undefined
  readonly #waiting = new Set<Waiter>()
  /** It is never run to its end. A new iterator for each request would pass all the deleted entries again. */
  readonly #oldestFirst = this.#waiting.values()
  #bytes = 0
  /** The request that has begun and not ended. */
  #current: Waiter | undefined

  constructor(lane: Lane, flow?: Flow) {
    this.#lane = lane
    this.#flow = flow
    if (flow) flow.onRoom = () => this.advance()
  }

  /** Runs a request now, or after those before it. It returns `false` if there is no room for it. */
  add(waiter: Waiter): boolean {
    if (this.#waiting.size === 0 && !this.#current && !this.#lane.isSpent) {
      this.#begin(waiter)
      return true
    }
    if (this.#holds(FULL)) return false
    this.#waiting.add(waiter)
    this.#bytes += waiter.bytes
    this.#flow?.pause(this.#holds(LONG))
    if (this.#holds(NEARLY_FULL)) this.advance()
    return true
  }

  /** Goes on with the requests that wait, for as long as the client's slice of time lasts. */
  advance(): void {
    if (this.#current || this.#waiting.size === 0) return
    while (this.#waiting.size > 0 && !this.#current && !this.#mustRest) {
      const waiter = this.#oldestFirst.next().value!
      this.#remove(waiter)
      this.#begin(waiter)
    }
    this.#flow?.pause(this.#holds(LONG))
  }

  /** A line that is nearly full goes past its slice of time, since otherwise requests would be refused. */
  get #mustRest(): boolean {
    return this.#flow?.isCongested || (this.#lane.isSpent && !this.#holds(NEARLY_FULL))
  }

  /** Drops all but the writes, and stops waiting for a read that is under way. */
  keepOnlyWrites(): void {
    for (const waiter of this.#waiting) if (!waiter.isWrite) this.#remove(waiter)
    if (!this.#current?.isWrite) this.#current = undefined
  }

  /** Begins every write that waits, and drops the rest. A write that finds the writer busy keeps later ones behind it. */
  finish(): void {
    for (const waiter of this.#waiting) {
      this.#remove(waiter)
      if (waiter.isWrite) waiter.run()
    }
  }

  /** Whether a request is waiting for the pool or for the writer. */
  get isBlocked(): boolean {
    return this.#current !== undefined
  }

  #holds({ requests, bytes }: typeof FULL): boolean {
    return this.#waiting.size >= requests || this.#bytes >= bytes
  }

  #remove(waiter: Waiter): void {
    this.#waiting.delete(waiter)
    this.#bytes -= waiter.bytes
  }

  #begin(waiter: Waiter): void {
    this.#current = waiter
    const ended = this.#lane.charge(waiter.run)
    if (ended === undefined) {
      this.#current = undefined
      return
    }
    void ended.then(() => {
      if (this.#current !== waiter) return
      this.#current = undefined
      this.advance()
    })
  }
}
