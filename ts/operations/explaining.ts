// Saying how queries ran: for `explain()`, and for `onSlowQuery`.

import { show } from '../base/values.js'
import { warn } from '../base/warnings.js'
import type { Explanation, SlowQuery } from '../interfaces/reports.js'
import { addon } from '../native/addon.js'
import type { Connection } from '../native/connection.js'
import { isInLiveRun } from '../native/moment.js'
import { isInTransaction } from '../native/transaction.js'
import type { Plan } from './query/request.js'
import type { StoreHandle } from './registry.js'

export type QueryOrigin = SlowQuery['from']

const NOTHING_READ = '{"index":null,"leads":"store","tested":[],"sorted":false,"examined":0,"rows":0,"plan":[]}'

/** Completes what the core has noted. `rows` is the size of the result, where the core does not know it. */
export function explanationOf(noted: string | null | undefined, query: Plan, ms: number, rows?: number): Explanation {
  const { index, leads, tested, sorted, examined, rows: found, plan }: Explanation = JSON.parse(noted ?? NOTHING_READ)
  return {
    index,
    leads,
    tested: query.filters.length > 0 ? [...tested, 'filter'] : tested,
    sorted,
    examined,
    rows: rows ?? Math.max(0, found - query.offset),
    plan,
    ms,
  }
}

/** Runs `body`, and gives its result, its time, and what the core has noted of its queries if that `isWanted`. */
export function explaining<T>(body: () => T, isWanted: (ms: number) => boolean): [T, number, string | null] {
  const native = addon()
  native.beginExplaining()
  const start = performance.now()
  let result: T
  try {
    result = body()
  } catch (error) {
    native.endExplaining(false)
    throw error
  }
  const ms = performance.now() - start
  return [result, ms, native.endExplaining(isWanted(ms))]
}

let asker: QueryOrigin = 'local'

/** The queries that `body` runs are reported as being from there, but for those of live results. */
export function askingFrom<T>(from: QueryOrigin, body: () => T): T {
  const outer = asker
  asker = from
  try {
    return body()
  } finally {
    asker = outer
  }
}

export function whoAsks(): QueryOrigin {
  return isInLiveRun() ? 'live' : asker
}

/** By the number of the open database, which its snapshots share. */
const watched = new Map<number, SlowQueries>()
let isReporting = false

/** `undefined` without `onSlowQuery`, and for the queries of that listener, which could otherwise call it without end. */
export function slowQueriesOf({ connection }: StoreHandle): SlowQueries | undefined {
  return watched.size === 0 || isReporting ? undefined : watched.get(connection.lastingId)
}

export function watchSlowQueries(connection: Connection, listener: (query: SlowQuery) => void, leastMs: number): void {
  watched.set(connection.lastingId, new SlowQueries(listener, leastMs))
  connection.beforeClose(() => watched.delete(connection.lastingId))
}

class SlowQueries {
  readonly #listener: (query: SlowQuery) => unknown
  readonly isSlow: (ms: number) => boolean

  constructor(listener: (query: SlowQuery) => void, leastMs: number) {
    this.#listener = listener
    this.isSlow = (ms) => ms >= leastMs
  }

  /** Runs a query, and reports it if it was slow. One that gives `undefined` has given up, and is not reported. */
  time<T>(handle: StoreHandle, plan: Plan, run: () => T, sizeOf?: (result: T) => number): T {
    const [result, ms, noted] = explaining(run, this.isSlow)
    if (noted !== null && result !== undefined) {
      this.report(handle, explanationOf(noted, plan, ms, sizeOf?.(result)), whoAsks())
    }
    return result
  }

  /** As `time` for a loop, without the time of the loop's body. It reports when the loop ends. */
  *timeLoop<T>(handle: StoreHandle, plan: Plan, rows: IterableIterator<T>): Generator<T, undefined, undefined> {
    let [total, given, examined] = [0, 0, 0]
    let first: string | undefined
    const [next, always] = [() => rows.next(), () => true]
    try {
      for (;;) {
        const [step, ms, noted] = explaining(next, always)
        total += ms
        if (noted !== null) {
          first ??= noted
          examined += JSON.parse(noted).examined
        }
        if (step.done) return
        given++
        yield step.value
      }
    } finally {
      rows.return?.()
      if (first !== undefined && this.isSlow(total)) {
        this.report(handle, { ...explanationOf(first, plan, total, given), examined }, whoAsks())
      }
    }
  }

  report({ definition }: StoreHandle, explanation: Explanation, from: QueryOrigin): void {
    const call = (): void => this.#call({ store: definition.name, ms: explanation.ms, explanation, from })
    // What the listener reads and writes must not become a part of other work.
    if (isInTransaction() || whoAsks() !== 'local') queueMicrotask(call)
    else call()
  }

  #call(query: SlowQuery): void {
    const listener = this.#listener
    isReporting = true
    try {
      Promise.resolve(listener(query)).catch(warnOfFailure)
    } catch (error) {
      warnOfFailure(error)
    } finally {
      isReporting = false
    }
  }
}

function warnOfFailure(error: unknown): void {
  warn('PULKA_LISTENER_FAILED', `onSlowQuery has thrown: ${error instanceof Error ? error.message : show(error)}`)
}
