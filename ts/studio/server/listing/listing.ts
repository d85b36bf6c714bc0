import type { Span } from '../../common/protocol.js'
import type { Table } from '../table.js'
import { Turns } from '../turns.js'

export interface Page {
  readonly total: number
  readonly hasMore?: boolean
  readonly keys: readonly unknown[]
}

/** With more changes than this to catch up on, a listing is built again. */
const MOST_CHANGES = 20_000

/** What the studio keeps of a view on a large store, so that any page of it is cheap. It follows the store's changes. */
export abstract class Listing {
  protected readonly table: Table
  readonly #onEvent: () => void
  readonly #turns = new Turns()
  /** The keys that have changed, or `undefined` if the listing has to be built. */
  #changed: unknown[] | undefined
  #unwatch = (): void => {}
  #isRetired = false

  constructor(table: Table, onEvent: () => void) {
    this.table = table
    this.#onEvent = onEvent
  }

  protected abstract build(signal: AbortSignal): Promise<void>
  protected abstract update(changed: readonly unknown[], signal: AbortSignal): Promise<void>
  protected abstract read(span: Span): Promise<Page>

  page(span: Span, signal: AbortSignal): Promise<Page> {
    return this.#turns.take(async () => {
      signal.throwIfAborted()
      const changed = this.#changed?.splice(0)
      try {
        if (changed === undefined) {
          this.#watch()
          await this.build(signal)
        } else if (changed.length > 0) {
          await this.update(changed, signal)
        }
      } catch (error) {
        this.#forget()
        throw error
      }
      return this.read(span)
    })
  }

  #watch(): void {
    if (this.#isRetired) return
    this.#changed = []
    const onError = (): void => {
      this.#forget()
      this.#onEvent()
    }
    this.#unwatch = this.table.store.watch({ buffer: MOST_CHANGES, onError }, ({ key }) => {
      this.#changed?.push(key)
      if (this.#changed && this.#changed.length > MOST_CHANGES) this.#forget()
      this.#onEvent()
    })
  }

  /** Stops watching, so the next use builds the listing again. */
  #forget(): void {
    this.#unwatch()
    this.#changed = undefined
  }

  /** Stops following the store. */
  retire(): void {
    this.#isRetired = true
    this.#forget()
  }
}
