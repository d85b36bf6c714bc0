// Every request runs on the thread of the app that owns the database. So each one asks for about `BATCH_BYTES` at most,
// however large the rows are.

import { weightOf } from '../../base/values.js'

export const BATCH_BYTES = 2 << 20
const MOST_ITEMS = 4096
/** A batch has at most this many times the items of the one before. */
const GROWTH = 16

/**
 * Takes up to `count` items in batches that start small, and grow while their items are light. `fetch` gives as many as
 * it is asked for, unless there are no more.
 */
export async function* batches<T>(
  count: number,
  fetch: (done: number, size: number) => Promise<T[]>,
): AsyncGenerator<T[]> {
  let done = 0
  let size = 2
  while (done < count) {
    const wanted = Math.min(size, count - done)
    const batch = await fetch(done, wanted)
    yield batch
    if (batch.length < wanted) return
    done += wanted
    const itemsThatFit = Math.floor((BATCH_BYTES * wanted) / weightOf(batch))
    size = Math.max(1, Math.min(size * GROWTH, MOST_ITEMS, itemsThatFit))
  }
}
