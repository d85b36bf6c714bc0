import { createHash } from 'node:crypto'
import { answerReader } from '../../api/answers.js'
import { ALL_ROWS } from '../../api/steps.js'
import { checkStopOptions, notify, type StopOptions } from '../../api/watch.js'
import { checkFunction } from '../../base/arguments.js'
import { bytesOf } from '../../native/scratch.js'
import { isInTransaction } from '../../native/transaction.js'
import { wake } from '../../native/wakeups.js'
import { withoutChecks } from '../../schema/bincode/checks.js'
import { readerOf } from '../../schema/bytes/reader.js'
import type { StoreHandle } from '../registry.js'
import { reportEnd, Subscription } from '../watch/subscription.js'
import type { Plan } from './request.js'
import { answerBytes, toArray } from './run.js'

/** One run of a query: bytes that differ when its result does, and what makes that result. */
type Run<T> = readonly [bytes: Uint8Array, result: () => T]

export function runForRows(handle: StoreHandle, plan: Plan): Run<unknown[]> {
  if (plan.shape.length > 0) {
    const bytes = answerBytes(handle, plan, ALL_ROWS)
    return [bytes, () => answerReader(handle, plan.shape, ALL_ROWS)(readerOf(bytes)) as unknown[]]
  }
  const result = toArray(handle, plan)
  const bytes = bytesOf((scratch) => {
    const encoder = withoutChecks(handle.codec)
    for (const entity of result) encoder.write(scratch, entity)
  })
  return [bytes, () => result]
}

export function runForBytes(handle: StoreHandle, plan: Plan): Run<Uint8Array> {
  const bytes = answerBytes(handle, plan, ALL_ROWS)
  return [bytes, () => bytes]
}

/** Runs a query again after each turn that changed what it reads, and reports a different result. */
export function watchResult<T extends object>(
  handle: StoreHandle,
  plan: Plan,
  run: (handle: StoreHandle, plan: Plan) => Run<T>,
  onResult: (result: T) => void,
  options: StopOptions | undefined,
): () => void {
  checkFunction('The callback of watch', onResult)
  const { signal, onError } = checkStopOptions(options)
  const { connection, schemaId } = handle
  // A digest, so that a watcher holds little however large its result is.
  let delivered: string | undefined
  // A first result that is read inside a transaction may be rolled back, and a rollback wakes no watcher. So run the
  // query once more afterwards.
  let isUncertain = isInTransaction()

  const freshResult = (): T | undefined => {
    const [bytes, result] = run(handle, plan)
    const digest = createHash('sha256').update(bytes).digest('base64')
    if (digest === delivered) return undefined
    delivered = digest
    return result()
  }
  const subscription: Subscription = new Subscription(connection, signal, {
    start: (id, wake) =>
      connection.native.watchChanges(connection.id, id, wake, [schemaId, ...plan.related], plan.related.length > 0),
    poll() {
      try {
        const hasChanged = subscription.take((reader) => {
          reader.pos = reader.end
        })
        const result = hasChanged || isUncertain ? freshResult() : undefined
        isUncertain = false
        if (result) notify(onResult, result)
      } catch (error) {
        subscription.stop()
        reportEnd(error, onError)
      }
    },
    end: () => subscription.stop(),
  })
  try {
    if (subscription.isActive) onResult(freshResult()!)
  } catch (error) {
    subscription.stop()
    throw error
  }
  if (isUncertain) wake()
  return () => subscription.stop()
}
