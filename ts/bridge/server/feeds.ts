import type { Query } from '../../access/query/query.js'
import { WATCH_BYTES } from '../../api/steps.js'
import { PulkaError } from '../../base/errors.js'
import type { EntityClass } from '../../entity/types.js'

const MAX_FEEDS = 1000

interface Feed {
  readonly query: Query<EntityClass>
  stop?: () => void
  /** Whether the renderer has yet to take the last result that was sent. */
  isBusy: boolean
  /** Whether the result has changed since then. The watch then starts afresh when the renderer is ready. */
  isStale: boolean
}

/** The live queries of one port. For a frozen window, they hold no result, however much is written. */
export class Feeds {
  readonly #feeds = new Map<number, Feed>()
  readonly #send: (id: number, result: Uint8Array) => void
  readonly #fail: (id: number, error: unknown) => void

  constructor(send: (id: number, result: Uint8Array) => void, fail: (id: number, error: unknown) => void) {
    this.#send = send
    this.#fail = fail
  }

  start(id: number, query: Query<EntityClass>): void {
    this.stop(id)
    if (this.#feeds.size >= MAX_FEEDS) {
      throw new PulkaError('LIMIT_EXCEEDED', `A port may have ${MAX_FEEDS} live queries`, { limit: MAX_FEEDS })
    }
    const feed: Feed = { query, isBusy: false, isStale: false }
    const onResult = (result: Uint8Array): void => {
      if (feed.isBusy) feed.isStale = true
      else this.#send(id, result)
      feed.isBusy = true
    }
    feed.stop = query[WATCH_BYTES](onResult, { onError: (error) => this.#end(id, error) })
    this.#feeds.set(id, feed)
  }

  /** The renderer is ready for a result. */
  next(id: number): void {
    const feed = this.#feeds.get(id)
    if (feed === undefined) return
    feed.isBusy = false
    try {
      if (feed.isStale) this.start(id, feed.query)
    } catch (error) {
      this.#end(id, error)
    }
  }

  #end(id: number, error: unknown): void {
    this.stop(id)
    this.#fail(id, error)
  }

  stop(id: number): void {
    this.#feeds.get(id)?.stop?.()
    this.#feeds.delete(id)
  }

  stopAll(): void {
    for (const id of this.#feeds.keys()) this.stop(id)
  }
}
