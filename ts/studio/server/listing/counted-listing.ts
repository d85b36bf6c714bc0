import type { Span } from '../../common/protocol.js'
import type { Query, Table } from '../table.js'
import { Listing, type Page } from './listing.js'
import type { Slicer, Slices } from './slices.js'

export interface CountedView {
  readonly query: Query
  readonly slicer: Slicer
  readonly descends: boolean
}

/** A view in the order of the keys. It keeps the number of matches in each slice, which is enough to find any row. */
export class CountedListing extends Listing {
  readonly #view: CountedView
  #slices!: Slices
  #counts: number[] = []
  #changes = 0

  constructor(table: Table, onEvent: () => void, view: CountedView) {
    super(table, onEvent)
    this.#view = view
  }

  protected async build(signal: AbortSignal): Promise<void> {
    this.#slices = await this.#view.slicer.slices(signal)
    this.#counts = Array(this.#slices.length).fill(0)
    this.#changes = 0
    await this.#count(this.#counts.keys(), signal)
  }

  protected async update(changed: readonly unknown[], signal: AbortSignal): Promise<void> {
    this.#changes += changed.length
    // This many changes may all have gone into one slice, so the store is cut anew.
    if (this.#changes > 2 * (await this.#view.slicer.size())) return this.build(signal)
    await this.#count(new Set(changed.map((key) => this.#slices.sliceOf(key))), signal)
  }

  async #count(slices: Iterable<number>, signal: AbortSignal): Promise<void> {
    for (const slice of slices) {
      signal.throwIfAborted()
      this.#counts[slice] = await this.#slices.within(this.#view.query, slice).count()
    }
  }

  protected async read({ offset, limit }: Span): Promise<Page> {
    const { query, descends } = this.#view
    const total = this.#counts.reduce((sum, count) => sum + count, 0)
    const [start, end] = descends ? [total - offset - limit, total - offset] : [offset, offset + limit]
    const keys: unknown[] = []
    let before = 0
    for (const [slice, count] of this.#counts.entries()) {
      const [from, to] = [Math.max(0, start - before), Math.min(count, end - before)]
      if (from < to) {
        const inSlice = this.#slices.within(query, slice)
        keys.push(...(await this.table.keysOf(inSlice.offset(from).limit(to - from))))
      }
      before += count
    }
    return { total, keys: descends ? keys.reverse() : keys }
  }
}
