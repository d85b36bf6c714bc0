// Runs a query on the core's pool, and fetches its reply.

import { clearInterval, setInterval } from 'node:timers'
import { onAbort } from '../base/signal.js'
import { inSlices } from '../interfaces/query/slices.js'
import type { Connection } from './connection.js'
import { guardedAddon } from './guard.js'

/** How much of a reply is copied between two looks at the clock. */
const COPY_BYTES = 1 << 20
const LONGEST_INTERVAL_MS = 2 ** 31 - 1

export interface PooledQuery {
  /** The store's schema id, or 0 for a listing. */
  readonly store: number
  /** What the addon's `answer` takes, or its `listWithin`. */
  readonly request: Uint8Array
  readonly lane: number
  readonly keepsAlive: boolean
  readonly wantsReply: boolean
  readonly wantsExplanation: boolean
  readonly signal: AbortSignal | undefined
}

export interface PooledAnswer {
  readonly reply: Uint8Array
  /** How long it ran, without its wait for a thread. */
  readonly ms: number
  /** As the core writes it, if it was wanted. */
  readonly explanation: string | undefined
}

let lastQuery = 0

/** It pins what it reads before it returns. A close of the database rejects it with `CLOSED`. */
export async function runPooled(connection: Connection, query: PooledQuery): Promise<PooledAnswer> {
  const { store, request, lane, wantsReply, wantsExplanation, signal } = query
  signal?.throwIfAborted()
  lastQuery = (lastQuery + 1) >>> 0
  const [number, db] = [lastQuery, connection.lastingId]
  let wake = (): void => {}
  const woken = new Promise<void>((resolve) => {
    wake = resolve
  })
  const { native, id } = connection
  native.pooledStart(id, number, store, request, lane, wantsReply, wantsExplanation, () => wake())
  // Not the connection's own, since the query outlives a snapshot that it reads.
  const { pooledFinish, pooledCopy, pooledDrop } = guardedAddon()
  // The addon's callback does not keep the process alive, so this does.
  const timer = setInterval(() => {}, LONGEST_INTERVAL_MS)
  if (!query.keepsAlive) timer.unref()
  const forgetSignal = onAbort(signal, () => {
    pooledDrop(db, number)
    wake()
  })
  function* fetch(): Generator<undefined, PooledAnswer> {
    const [length, ms, explanation] = pooledFinish(db, number)
    const reply = new Uint8Array(length)
    for (let start = 0; start < length; start += COPY_BYTES) {
      if (start > 0) yield
      pooledCopy(db, number, reply.subarray(start, start + COPY_BYTES), start)
    }
    return { reply, ms, explanation: explanation ?? undefined }
  }
  try {
    await woken
    signal?.throwIfAborted()
    const answer = await inSlices(fetch(), signal)
    signal?.throwIfAborted()
    return answer
  } finally {
    forgetSignal()
    clearInterval(timer)
    pooledDrop(db, number)
  }
}
