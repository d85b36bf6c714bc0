// Every request runs on the thread of the app that owns the database. So each one asks for about `BATCH_BYTES` at most,
// however large the rows are.

import { weightOf } from '../../base/values.js'

export const BATCH_BYTES = 2 << 20

/**
 * Takes up to `count` items in batches that start small, and grow while their items are light. `fetch` gives as many as
 * it is asked for, unless there are no more.
 */
export async function* batches<T>(
  count: number,
  fetch: (done: number, size: number) => Promise<T[]>,
): AsyncGenerator<T[]> {
  for (let [done, size] = [0, 2]; done < count; ) {
    const wanted = Math.min(size, count - done)
    const batch = await fetch(done, wanted)
    yield batch
    if (batch.length < wanted) return
    done += wanted
    size = Math.max(1, Math.min(size * 16, 4096, Math.floor((BATCH_BYTES * wanted) / weightOf(batch))))
  }
}
