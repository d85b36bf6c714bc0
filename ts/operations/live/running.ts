// Which function or filter of a live result is running on this thread.
import { type Ending, endingOf, resultOf } from '../../interfaces/live.js'
import type { Ask } from '../../interfaces/query/steps.js'
import type { Connection } from '../../native/connection.js'
import type { Moment } from '../../native/moment.js'
import type { Plan } from '../query/request.js'
import type { StoreHandle } from '../registry.js'

export interface LiveAnswer {
  readonly bytes: Uint8Array
  decode(): unknown
}

export interface Running {
  readonly connection: Connection
  /** The state of the database that it reads. Each update of a result has a new one. */
  readonly moment: Moment
  /** The outcomes of the other live results that it has read, by their functions. */
  readonly inner: Map<() => unknown, Ending<unknown>>
  /** Answers a query from a memo, if it keeps one. */
  readonly answer?: (handle: StoreHandle, plan: Plan, ask: Ask) => LiveAnswer | undefined
}

export let running: Running | undefined

export function withRunning<T>(next: Running | undefined, body: () => T): T {
  const outer = running
  running = next
  try {
    return body()
  } finally {
    running = outer
  }
}

/** Runs another live result's function as a part of this one, so that its reads are tracked. It does so once for each run. */
export function readInner<T>({ inner }: Running, read: () => T): T {
  if (!inner.has(read)) inner.set(read, endingOf(read))
  return resultOf(inner.get(read) as Ending<T>)
}

/** Gives a test of whether the present run on this database is still under way. Outside a run, the test is always false. */
export function isStillRunning(connection: Connection): () => boolean {
  const moment = running?.connection === connection ? running.moment : undefined
  return () => moment !== undefined && running?.moment === moment
}
