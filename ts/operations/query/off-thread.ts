// Running a query so that it cannot hold the event loop: in place on a budget of rows, or on the core's pool.

import { PulkaError } from '../../base/errors.js'
import type { AsyncRunner } from '../../interfaces/query/async.js'
import { decodeInSlices } from '../../interfaces/query/slices.js'
import { ALL_ROWS, type Ask } from '../../interfaces/query/steps.js'
import type { Explanation } from '../../interfaces/reports.js'
import { type PooledAnswer, runPooled } from '../../native/pooled.js'
import { bytesOf, lease, release } from '../../native/scratch.js'
import { askingFrom, explanationOf, type QueryOrigin, slowQueriesOf, whoAsks } from '../explaining.js'
import type { StoreHandle } from '../registry.js'
import { type Plan, writeRequest } from './request.js'
import { withoutFilters } from './run.js'

export interface LaterOptions {
  /** Stops the query. The promise then rejects with its reason. */
  readonly signal?: AbortSignal
  /** A whole number below 2 ** 32. Lanes take turns, and none gets every thread. The app's own queries are in lane 0. */
  readonly lane?: number
  /** Whether the process stays alive for the answer, as it does by default. */
  readonly keepsAlive?: boolean
  /** For `onSlowQuery`. The default is that of any query which is run now. */
  readonly from?: QueryOrigin
}

/** What `answerBytes` gives, or `undefined` once the query has read more than about `rows` rows. */
export function answerWithin(
  handle: StoreHandle,
  plan: Plan,
  ask: Ask,
  rows: number,
  from?: QueryOrigin,
): Uint8Array | undefined {
  if (from !== undefined) return askingFrom(from, () => answerWithin(handle, plan, ask, rows))
  const { connection, definition, schemaId } = handle
  const whole = withoutFilters(handle, plan)
  const run = (): Uint8Array | undefined => {
    const scratch = lease()
    writeRequest(scratch, definition, whole, ask)
    const length = connection.native.answerWithin(connection.id, schemaId, scratch.bytes, scratch.pos, rows)
    const reply = length < 0 ? undefined : scratch.reply(length).copy(0, length)
    release(scratch)
    return reply
  }
  const slow = slowQueriesOf(handle)
  return slow ? slow.time(handle, whole, run) : run()
}

/**
 * What `answerBytes` gives, from the pool. It reads the last commit as of this call, and no open transaction. Inside a
 * snapshot or a live run it reads that moment. The run's reader follows what was read from just before the promise
 * settles, and gets news of the commits since the moment.
 */
export async function answerLater(
  handle: StoreHandle,
  plan: Plan,
  ask: Ask,
  options: LaterOptions = {},
): Promise<Uint8Array> {
  const [slow, from] = [slowQueriesOf(handle), options.from ?? whoAsks()]
  const { reply, ms, explanation } = await run(handle, plan, ask, options, true, slow !== undefined)
  if (slow?.isSlow(ms)) slow.report(handle, explanationOf(explanation, plan, ms), from)
  return reply
}

/** As `answerLater`, for `explain`. */
export async function explainLater(handle: StoreHandle, plan: Plan, options: LaterOptions = {}): Promise<Explanation> {
  const { ms, explanation } = await run(handle, plan, ALL_ROWS, options, false, true)
  return explanationOf(explanation, plan, ms)
}

/** For `query.async()`. */
export function pooledRunner(handle: StoreHandle, plan: Plan): AsyncRunner {
  return {
    ask: async (ask, signal) =>
      decodeInSlices(handle, plan.shape, ask, await answerLater(handle, plan, ask, { signal }), signal),
    explain: (signal) => explainLater(handle, plan, { signal }),
  }
}

function run(
  { connection, definition, schemaId }: StoreHandle,
  plan: Plan,
  ask: Ask,
  { signal, lane = 0, keepsAlive = true }: LaterOptions,
  wantsReply: boolean,
  wantsExplanation: boolean,
): Promise<PooledAnswer> {
  if (plan.filters.length > 0) {
    const message = 'A query with a filter cannot be async, since a filter runs on this thread. Use where instead'
    throw new PulkaError('INVALID_VALUE', message, { store: definition.name })
  }
  const request = bytesOf((scratch) => writeRequest(scratch, definition, plan, ask))
  return runPooled(connection, { store: schemaId, request, lane, keepsAlive, wantsReply, wantsExplanation, signal })
}
