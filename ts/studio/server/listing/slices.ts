// A large store is read in ranges of keys, one request for each, so the app's own work goes on between them.
import { weightOf } from '../../../base/values.js'
import { compare } from '../../../codecs/bincode/order.js'
import { BATCH_BYTES } from '../batches.js'
import type { Query, Table } from '../table.js'
import { firstWhere } from './sorted-keys.js'

const MOST_ROWS = 10_000
const LEAST_ROWS = 16
const SAMPLE = 3
/** How long cuts are reused. Stale ones make slices uneven, but never give a wrong result. */
const KEPT_MS = 30_000

export class Slices {
  /** The first key of each slice but the first. */
  readonly #cuts: readonly unknown[]
  readonly #table: Table
  readonly length: number

  constructor(table: Table, cuts: readonly unknown[]) {
    this.#table = table
    this.#cuts = cuts
    this.length = cuts.length + 1
  }

  within(query: Query, slice: number): Query {
    return query.range({ gte: this.#cuts[slice - 1], lt: this.#cuts[slice] })
  }

  sliceOf(key: unknown): number {
    return firstWhere(this.#cuts.length, (at) => compare(this.#table.model.keySchema, key, this.#cuts[at]) < 0)
  }
}

/** Cuts one store into slices. */
export class Slicer {
  readonly #table: Table
  #size: { readonly rows: number; readonly until: number } | undefined
  #kept: { readonly slices: Slices; readonly count: number; readonly until: number } | undefined

  constructor(table: Table) {
    this.#table = table
  }

  /** How many rows a slice has, judged by the weight of the first few and the last few. */
  async size(): Promise<number> {
    if (this.#size === undefined || this.#size.until < performance.now()) {
      const { all } = this.#table
      const samples = await Promise.all([all, all.reverse()].map((query) => query.limit(SAMPLE).toArray()))
      if (samples[0].length < SAMPLE) return MOST_ROWS
      const rows = Math.floor((BATCH_BYTES * SAMPLE) / Math.max(...samples.map(weightOf)))
      this.#size = { rows: Math.max(LEAST_ROWS, Math.min(MOST_ROWS, rows)), until: performance.now() + KEPT_MS }
    }
    return this.#size.rows
  }

  async slices(signal: AbortSignal): Promise<Slices> {
    const table = this.#table
    const [size, count] = [await this.size(), await table.all.count()]
    if (this.#kept && this.#kept.until > performance.now() && count < this.#kept.count + size) return this.#kept.slices
    const cuts: unknown[] = []
    for (;;) {
      signal.throwIfAborted()
      const next = await table.keysOf(
        table.all
          .range({ gte: cuts.at(-1) })
          .offset(size)
          .limit(1),
      )
      if (next.length === 0) break
      cuts.push(next[0])
    }
    this.#kept = { slices: new Slices(table, cuts), count, until: performance.now() + KEPT_MS }
    return this.#kept.slices
  }
}
