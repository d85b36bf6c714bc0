// `query.watch`, which gives fresh copies each time, and whose filters may depend on anything.

import { checkFunction } from '../../base/arguments.js'
import { withoutChecks } from '../../codecs/bincode/checks.js'
import { readerOf } from '../../codecs/bytes/reader.js'
import { checkStopOptions, notify, type StopOptions } from '../../interfaces/listeners.js'
import { type Ending, endingOf, resultOf } from '../../interfaces/live.js'
import { answerReader } from '../../interfaces/query/decode.js'
import { ALL_ROWS } from '../../interfaces/query/steps.js'
import { bytesOf } from '../../native/scratch.js'
import { isInTransaction } from '../../native/transaction.js'
import { wake } from '../../native/wakeups.js'
import type { Plan } from '../query/request.js'
import { answerBytes, toArray } from '../query/run.js'
import type { StoreHandle } from '../registry.js'
import { reportEnd, Subscription } from '../watch/subscription.js'
import { Computation, liveAnswer } from './computation.js'

/** One run of a query: bytes that differ when its result does, and what makes that result. */
type Run = readonly [bytes: Uint8Array, result: () => unknown[]]

function runQuery(handle: StoreHandle, plan: Plan): Run {
  const answer = liveAnswer(handle, plan, ALL_ROWS) ?? (plan.shape.length > 0 && answerBytes(handle, plan, ALL_ROWS))
  if (answer) return [answer, () => answerReader(handle, plan.shape, ALL_ROWS)(readerOf(answer)) as unknown[]]
  const result = toArray(handle, plan)
  const bytes = bytesOf((scratch) => {
    const encoder = withoutChecks(handle.codec)
    scratch.u32(result.length)
    for (const entity of result) scratch.frame(encoder, entity)
  })
  return [bytes, () => result]
}

/** Runs a query again after each turn that changed what it reads, and reports a different result. */
export function watchResult(
  handle: StoreHandle,
  plan: Plan,
  onResult: (result: unknown[]) => void,
  options: StopOptions | undefined,
): () => void {
  checkFunction('The callback of watch', onResult)
  const { signal, onError } = checkStopOptions(options)
  const { connection, schemaId } = handle
  const run = (): Run => runQuery(handle, plan)
  const hasFilters = plan.filters.length > 0
  // A digest, so that a watcher holds little however large its result is.
  let delivered: string | undefined
  // A first result that is read inside a transaction may be rolled back, and a rollback wakes no watcher. So run the
  // query once more afterwards.
  let isUncertain = isInTransaction()
  let computation: Computation<Run> | undefined
  let latest: Ending<Run> | undefined

  const freshResult = (): unknown[] | undefined => {
    if (latest === undefined) return undefined
    const [bytes, result] = resultOf(latest)
    // Not imported, since that would add a fifth to the time that pulka takes to load.
    const digest = process.getBuiltinModule('node:crypto').createHash('sha256').update(bytes).digest('base64')
    latest = undefined
    if (digest === delivered) return undefined
    delivered = digest
    return result()
  }
  const stop = (): void => {
    subscription.stop()
    computation?.stop()
  }
  const report = (): void => {
    try {
      const result = freshResult()
      if (result) notify(onResult, result)
    } catch (error) {
      stop()
      reportEnd(error, onError)
    }
  }
  const runNow = (): void => {
    const onRun = (ending: Ending<Run>): void => {
      latest = ending
    }
    if (isInTransaction()) {
      onRun(endingOf(run))
    } else {
      computation ??= new Computation(connection, run, { onRun, report, isUnrestricted: hasFilters })
      computation.invalidate()
      computation.refresh()
    }
  }
  // A filter may also depend on what is not in the database, so any change of the query's stores runs it again.
  // Without one, the computation alone hears of changes.
  const stores = [schemaId, ...plan.related]
  const watchStores = (id: number, wake: () => void): void =>
    connection.native.watchChanges(connection.id, id, wake, stores, stores.length > 1)
  const subscription: Subscription = new Subscription(connection, signal, {
    start: hasFilters ? watchStores : undefined,
    poll() {
      const hasChanged = hasFilters && subscription.take((news) => void news.take(news.end - news.pos))
      if (!hasChanged && !isUncertain) return
      isUncertain = false
      runNow()
      report()
    },
    end: stop,
  })
  try {
    if (subscription.isActive) {
      runNow()
      onResult(freshResult()!)
    }
  } catch (error) {
    stop()
    throw error
  }
  if (isUncertain) wake()
  return stop
}
