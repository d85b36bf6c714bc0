import type { EventPages } from '../../../database/internals.js'
import type { EventsRequest } from '../protocol.js'
import { exceeded, type Grants } from './grants.js'
import type { Outlet } from './replies.js'

/** Each may hold 64 MiB of events for a client that does not read them. */
const MAX_WATCHERS = 256

interface Watcher {
  readonly pages: EventPages
  /** Whether the client has yet to take the last page. Events wait in the core's bounded queue meanwhile. */
  isBusy: boolean
}

/** The watchers of stores and trees that one port has. */
export class Watchers {
  readonly #watchers = new Map<number, Watcher>()

  constructor(
    readonly grants: Grants,
    readonly outlet: Outlet,
  ) {}

  start(id: number, { of, ...options }: EventsRequest): void {
    const { grants } = this
    this.stop(id)
    if (this.#watchers.size >= MAX_WATCHERS) throw exceeded(MAX_WATCHERS, 'watchers')
    if (of.type === 'tree') grants.useTree(of.value, 'read')
    const watched = of.type === 'tree' ? of.value : grants.readable(of.value)
    const pages = grants.internals.events(watched, options, () => watcher.isBusy || this.next(id))
    const watcher: Watcher = { pages, isBusy: false }
    this.#watchers.set(id, watcher)
  }

  /** Sends a page of events, and returns whether there was one. */
  next(id: number): boolean {
    const watcher = this.#watchers.get(id)
    if (watcher === undefined) return false
    try {
      const page = watcher.pages.take()
      watcher.isBusy = page !== undefined
      if (page) this.outlet.send(id, page)
      return watcher.isBusy
    } catch (error) {
      this.stop(id)
      this.outlet.fail(id, error)
      return false
    }
  }

  /** Sends all that waits, without waiting for the client. */
  drain(): void {
    for (const id of [...this.#watchers.keys()]) while (this.next(id));
  }

  stop(id: number): void {
    this.#watchers.get(id)?.pages.stop()
    this.#watchers.delete(id)
  }

  stopAll(): void {
    for (const id of [...this.#watchers.keys()]) this.stop(id)
  }
}
