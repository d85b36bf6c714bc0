import { checkStopOptions, notify, type StopOptions } from '../../api/watch.js'
import { checkFunction } from '../../base/arguments.js'
import { bytesOf } from '../../native/scratch.js'
import { isInTransaction } from '../../native/transaction.js'
import { wake } from '../../native/wakeups.js'
import type { StoreHandle } from '../registry.js'
import { reportEnd, Subscription } from '../watch/subscription.js'
import type { Plan } from './plan.js'
import { toArray } from './run.js'

/** Runs a query again after each turn that changed what it reads, and reports a different result. */
export function watchResult<T>(
  handle: StoreHandle<T>,
  plan: Plan,
  onResult: (result: T[]) => void,
  options: StopOptions | undefined,
): () => void {
  checkFunction('The callback of watch', onResult)
  const { signal, onError } = checkStopOptions(options)
  const { connection, schemaId, codec } = handle
  let delivered: Uint8Array | undefined
  // A first result that is read inside a transaction may be rolled back, and a rollback wakes no watcher. So run the
  // query once more afterwards.
  let isUncertain = isInTransaction()

  const freshResult = (): T[] | undefined => {
    const result = toArray(handle, plan)
    const bytes = bytesOf((scratch) => {
      for (const entity of result) codec.write(scratch, entity)
    })
    if (delivered !== undefined && Buffer.compare(delivered, bytes) === 0) return undefined
    delivered = bytes
    return result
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
    if (subscription.isActive) onResult(freshResult() ?? [])
  } catch (error) {
    subscription.stop()
    throw error
  }
  if (isUncertain) wake()
  return () => subscription.stop()
}
