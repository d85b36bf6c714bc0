import { PulkaError } from '../../../base/errors.js'
import { weightOf } from '../../../base/values.js'
import type { Span } from '../../common/protocol.js'
import type { Query, Table } from '../table.js'
import { Listing, type Page } from './listing.js'
import type { RowOrder } from './row-order.js'
import type { Slicer } from './slices.js'
import { type Keyed, SortedKeys } from './sorted-keys.js'
import type { WordFilter } from './word-filter.js'

export interface GatheredView {
  readonly query: Query
  readonly slicer: Slicer
  readonly order: RowOrder
  readonly filter: WordFilter | undefined
}

const MOST_BYTES = 512 << 20

/**
 * A view that needs sorting, or a search without an index. That would hold up the app for seconds, so the studio gathers
 * the keys and sorts them in its own process.
 */
export class GatheredListing extends Listing {
  readonly #view: GatheredView
  #sorted!: SortedKeys

  constructor(table: Table, onEvent: () => void, view: GatheredView) {
    super(table, onEvent)
    this.#view = view
  }

  protected async build(signal: AbortSignal): Promise<void> {
    const { query, slicer, order } = this.#view
    const slices = await slicer.slices(signal)
    const sorted = new SortedKeys(order, (key) => this.#identityOf(key))
    let bytes = 0
    for (let slice = 0; slice < slices.length; slice++) {
      signal.throwIfAborted()
      const found = await this.#fetch(slices.within(query, slice))
      bytes += weightOf(found)
      if (bytes > MOST_BYTES) {
        throw new PulkaError(
          'LIMIT_EXCEEDED',
          'These are too many rows for the studio to sort or search. Add a condition.',
        )
      }
      for (const keyed of found) sorted.add(keyed)
    }
    sorted.sort()
    this.#sorted = sorted
  }

  protected async update(changed: readonly unknown[]): Promise<void> {
    const keys = [...new Map(changed.map((key) => [this.#identityOf(key), key])).values()]
    const size = await this.#view.slicer.size()
    const present: Keyed[] = []
    for (let at = 0; at < keys.length; at += size) {
      present.push(...(await this.#fetch(this.#view.query.keys(keys.slice(at, at + size)))))
    }
    this.#sorted.replace(keys, present)
  }

  #identityOf(key: unknown): unknown {
    return typeof key === 'object' ? this.table.idOf(key) : key
  }

  async #fetch(query: Query): Promise<Keyed[]> {
    const { order, filter } = this.#view
    const rows = await this.table.select(query, [...order.fields, ...(filter?.fields ?? [])])
    const found = filter ? rows.filter(filter.test) : rows
    return order.valuesOf(found).map((values, at) => [this.table.keyIn(found[at]), values])
  }

  protected async read({ offset, limit }: Span): Promise<Page> {
    return { total: this.#sorted.length, keys: this.#sorted.slice(offset, offset + limit) }
  }
}
