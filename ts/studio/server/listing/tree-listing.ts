import type { RemoteTree } from '../../../remote/bridge/client/tree.js'
import type { Span } from '../../common/protocol.js'
import { batches } from '../batches.js'
import { Turns } from '../turns.js'

export type TreeEntry = [key: Uint8Array, value: Uint8Array]

export interface TreePage<T> {
  readonly total: number
  readonly hasMore?: boolean
  readonly rows: T[]
}

/** Entries under a prefix can only be counted by reading them. */
const MOST_UNDER_PREFIX = 10_000
const MARK_EVERY = 2000

/** Pages of a tree. A tree has no `offset`, so this walks to a page, and notes keys on the way to start from next time. */
export class TreeListing {
  readonly tree: RemoteTree
  readonly #turns = new Turns()
  /** Mark `n` is the key before entry `n * MARK_EVERY`. The marks are dropped when the tree's count is no longer `#count`. */
  #marks: (Uint8Array | undefined)[] = []
  #count = -1

  constructor(tree: RemoteTree) {
    this.tree = tree
  }

  /** `toRow` converts each entry as soon as it is read, so that large values do not pile up. */
  page<T>(
    prefix: Uint8Array,
    { offset, limit }: Span,
    toRow: (entry: TreeEntry) => T,
    signal: AbortSignal,
  ): Promise<TreePage<T>> {
    return this.#turns.take(async () => {
      const rows: T[] = []
      const visit = (entry: TreeEntry, at: number): void => {
        if (at >= offset && at < offset + limit) rows.push(toRow(entry))
      }
      if (prefix.length > 0) {
        const count = await this.#walk({ prefix }, MOST_UNDER_PREFIX + 1, visit, signal)
        return { total: Math.min(count, MOST_UNDER_PREFIX), hasMore: count > MOST_UNDER_PREFIX, rows }
      }
      const total = await this.tree.count()
      const isNearEnd = total - offset <= MARK_EVERY && offset > MARK_EVERY
      if (isNearEnd) {
        await this.#walk({ reverse: true }, total - offset, (entry, at) => visit(entry, total - 1 - at), signal)
        return { total, rows: rows.reverse() }
      }
      if (total !== this.#count) {
        this.#count = total
        this.#marks = [undefined]
      }
      const mark = Math.min(Math.floor(offset / MARK_EVERY), this.#marks.length - 1)
      const start = mark * MARK_EVERY
      const marking = (entry: TreeEntry, at: number): void => {
        if ((at + 1) % MARK_EVERY === 0) this.#marks[mark + (at + 1) / MARK_EVERY] = entry[0].slice()
        visit(entry, start + at)
      }
      await this.#walk({ gt: this.#marks[mark] }, offset + limit - start, marking, signal)
      return { total, rows }
    })
  }

  /** Gives the number of entries that it has visited. */
  async #walk(
    from: { prefix?: Uint8Array; gt?: Uint8Array; reverse?: boolean },
    count: number,
    visit: (entry: TreeEntry, at: number) => void,
    signal: AbortSignal,
  ): Promise<number> {
    let [bounds, at] = [from, 0]
    for await (const batch of batches(count, (_, limit) => this.tree.range({ ...bounds, limit }))) {
      signal.throwIfAborted()
      for (const entry of batch) visit(entry, at++)
      bounds = { ...from, [from.reverse ? 'lt' : 'gt']: batch.at(-1)?.[0] }
    }
    return at
  }
}
