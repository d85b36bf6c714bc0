import type { Query } from '../../access/query/query.js'
import { PulkaError } from '../../base/errors.js'
import type { EntityClass } from '../../entity/types.js'
import { entityBytes } from './replies.js'

const MAX_FEEDS = 1000

interface Feed {
  stop?: () => void
  /** Whether the renderer has yet to take the last result that was sent. */
  isBusy: boolean
  /** The newest result since then. Older ones are never sent. */
  held?: object[]
}

/** The live queries of one port. For a frozen window, each holds only its newest result, however much is written. */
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
    const feed: Feed = { isBusy: true }
    const onResult = (result: object[]): void => {
      feed.held = result
      if (!feed.isBusy) this.next(id)
    }
    feed.stop = query.watch(onResult, { onError: (error) => this.#end(id, error) })
    this.#feeds.set(id, feed)
    this.next(id)
  }

  /** The renderer is ready for a result. */
  next(id: number): void {
    const feed = this.#feeds.get(id)
    if (feed === undefined) return
    const { held } = feed
    feed.held = undefined
    feed.isBusy = held !== undefined
    try {
      if (held !== undefined) this.#send(id, entityBytes(held))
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
