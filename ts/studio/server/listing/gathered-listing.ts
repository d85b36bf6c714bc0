import { PulkaError } from '../../../base/errors.js'
import type { Span } from '../../common/protocol.js'
import { weightOf } from '../batches.js'
import type { Query, Table } from '../table.js'
import { Listing, type Page } from './listing.js'
import type { RowOrder } from './row-order.js'
import type { Slicer } from './slices.js'
import type { WordFilter } from './word-filter.js'

export interface GatheredView {
  readonly query: Query
  readonly slicer: Slicer
  readonly order: RowOrder
  readonly filter: WordFilter | undefined
}

/** What a set can find a key by, the key, and then the values that it is sorted by. */
type Entry = readonly [identity: unknown, key: unknown, ...by: unknown[]]

const MOST_BYTES = 512 << 20
const ENTRY_BYTES = 80

/**
 * A view that needs sorting or a search without an index. The studio's process gathers its keys and sorts them, which
 * would hold up the app for seconds.
 */
export class GatheredListing extends Listing {
  readonly #view: GatheredView
  #entries: Entry[] = []

  constructor(table: Table, onEvent: () => void, view: GatheredView) {
    super(table, onEvent)
    this.#view = view
  }

  protected async build(signal: AbortSignal): Promise<void> {
    const slices = await this.#view.slicer.slices(signal)
    this.#entries = []
    for (let [slice, bytes] = [0, 0]; slice < slices.length; slice++) {
      signal.throwIfAborted()
      for (const entry of await this.#fetch(slices.within(this.#view.query, slice))) {
        bytes += ENTRY_BYTES + weightOf(entry)
        this.#entries.push(entry)
      }
      if (bytes <= MOST_BYTES) continue
      this.#entries = []
      throw new PulkaError(
        'LIMIT_EXCEEDED',
        'These are too many rows for the studio to sort or search. Add a condition.',
      )
    }
    this.#sort()
  }

  protected async update(changed: readonly unknown[]): Promise<void> {
    const stale = new Map(changed.map((key) => [this.#identityOf(key), key]))
    const [keys, size] = [[...stale.values()], await this.#view.slicer.size()]
    this.#entries = this.#entries.filter(([identity]) => !stale.has(identity))
    for (let at = 0; at < keys.length; at += size) {
      this.#entries.push(...(await this.#fetch(this.#view.query.keys(keys.slice(at, at + size)))))
    }
    this.#sort()
  }

  #identityOf(key: unknown): unknown {
    return typeof key === 'object' ? this.table.idOf(key) : key
  }

  async #fetch(query: Query): Promise<Entry[]> {
    const { order, filter } = this.#view
    const rows = await this.table.select(query, [...order.fields, ...(filter?.fields ?? [])])
    return (filter ? rows.filter(filter.test) : rows).map((row) => {
      const key = this.table.keyIn(row)
      return [this.#identityOf(key), key].concat(order.valuesOf(row)) as unknown as Entry
    })
  }

  #sort(): void {
    const { compareValues, compareKeys } = this.#view.order
    this.#entries.sort((a, b) => {
      for (let at = 0; at < compareValues.length; at++) {
        const order = compareValues[at](a[at + 2], b[at + 2])
        if (order !== 0) return order
      }
      return compareKeys(a[1], b[1])
    })
  }

  protected async read({ offset, limit }: Span): Promise<Page> {
    return { total: this.#entries.length, keys: this.#entries.slice(offset, offset + limit).map(([, key]) => key) }
  }
}
