import type { Span, View } from '../../common/protocol.js'
import type { Query, Table } from '../table.js'
import { CountedListing } from './counted-listing.js'
import { GatheredListing } from './gathered-listing.js'
import type { Listing, Page } from './listing.js'
import { rowOrder } from './row-order.js'
import { Slicer } from './slices.js'
import { isIndexed, isLedByIndex, keyDirection, ordered } from './view-query.js'
import { wordFilter } from './word-filter.js'

/** A search index ranks all its matches for each page, so the grid lists only this many. */
const MOST_RANKED = 10_000
const MOST_KEPT = 3
/** An unused listing is dropped, since the app still has to send it every change of its store. */
const IDLE_MS = 120_000

/** Finds the keys on a page of a view, by requests that are each short however large the store is. */
export class Listings {
  /** How many changes the listings have heard of. */
  eventCount = 0
  readonly #slicers = new Map<Table, Slicer>()
  /** By their views, the most recently used last. */
  readonly #kept = new Map<string, { readonly listing: Listing; readonly timer: NodeJS.Timeout }>()

  /** `query` has the view's scope and conditions. */
  async page(table: Table, query: Query, view: View, span: Span, signal: AbortSignal): Promise<Page> {
    const { sort, where, scope } = view
    const search = view.search.trim()
    const directly = async (from: Query, total: number): Promise<Page> => {
      const limit = Math.max(0, Math.min(span.limit, total - span.offset))
      return { total, keys: await table.keysOf(ordered(from, sort).offset(span.offset).limit(limit), signal) }
    }
    const { searchIndex } = table
    if (search && searchIndex) {
      const found = query.search(searchIndex.name!, search)
      const count = await found
        .limit(MOST_RANKED + 1)
        .async({ signal })
        .count()
      return { ...(await directly(found, Math.min(count, MOST_RANKED))), hasMore: count > MOST_RANKED }
    }

    const slicer = this.slicerOf(table)
    const direction = keyDirection(table, sort)
    if (!search) {
      const [size, stored] = [await slicer.size(), await table.all.count()]
      const isSmall = stored <= size || (isLedByIndex(table, view) && (await query.limit(size + 1).count()) <= size)
      if (isSmall) return directly(query, await query.count())
      const isIndexOrder = direction !== undefined || (sort.length === 1 && isIndexed(table, sort[0][0]))
      if (isIndexOrder && where.length === 0 && !scope) {
        // Near either end, the walk to the page is short.
        if (span.offset < size) return directly(query, stored)
        const left = Math.max(0, stored - span.offset)
        if (left < size) {
          const backwards = ordered(query, sort)
            .reverse()
            .offset(Math.max(0, left - span.limit))
          return { total: stored, keys: (await table.keysOf(backwards.limit(Math.min(left, span.limit)))).reverse() }
        }
      }
    }

    const onEvent = (): void => void this.eventCount++
    const listing = this.#listingOf(view, () => {
      if (direction && !search)
        return new CountedListing(table, onEvent, { query, slicer, descends: direction === 'desc' })
      const [order, filter] = [rowOrder(table, sort), search ? wordFilter(table, search) : undefined]
      return new GatheredListing(table, onEvent, { query, slicer, order, filter })
    })
    return listing.page(span, signal)
  }

  slicerOf(table: Table): Slicer {
    if (!this.#slicers.has(table)) this.#slicers.set(table, new Slicer(table))
    return this.#slicers.get(table)!
  }

  #listingOf(view: View, make: () => Listing): Listing {
    const name = JSON.stringify(view)
    const kept = this.#kept.get(name) ?? { listing: make(), timer: setTimeout(() => this.#drop(name), IDLE_MS).unref() }
    kept.timer.refresh()
    this.#kept.delete(name)
    this.#kept.set(name, kept)
    for (const oldest of [...this.#kept.keys()].slice(0, -MOST_KEPT)) this.#drop(oldest)
    return kept.listing
  }

  #drop(name: string): void {
    const { listing, timer } = this.#kept.get(name)!
    listing.retire()
    clearTimeout(timer)
    this.#kept.delete(name)
  }

  clear(): void {
    for (const name of [...this.#kept.keys()]) this.#drop(name)
  }
}
