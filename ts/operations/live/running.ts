// Which function or filter of a live result is running on this thread.
import { type Ending, endingOf, resultOf } from '../../interfaces/live.js'
import type { Ask } from '../../interfaces/query/steps.js'
import type { Connection } from '../../native/connection.js'
import type { Moment } from '../../native/moment.js'
import type { Plan } from '../query/request.js'
import type { StoreHandle } from '../registry.js'

export interface Running {
  readonly connection: Connection
  /** What it reads as of. Each update of a result has its own. */
  readonly moment: Moment
  /** The outcome of each other live result that it has read, by that one's function. */
  readonly inner: Map<() => unknown, Ending<unknown>>
  /** Answers a query from a memo, if it keeps one. */
  readonly answer?: (handle: StoreHandle, plan: Plan, ask: Ask) => Uint8Array | undefined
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

/** Runs another live result's function as a part of this one, so that its reads are followed. Once is enough for that. */
export function readInner<T>({ inner }: Running, read: () => T): T {
  if (!inner.has(read)) inner.set(read, endingOf(read))
  return resultOf(inner.get(read) as Ending<T>)
}

/** A function that says whether the run on this database that is under way now, if any, still is. */
export function isStillRunning(connection: Connection): () => boolean {
  const moment = running?.connection === connection ? running.moment : undefined
  return () => moment !== undefined && running?.moment === moment
}
