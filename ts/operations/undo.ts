// Recording a transaction, and undoing and redoing it.
import { refusePromise } from '../base/synchronous.js'
import type { Connection } from '../native/connection.js'
import { lease, release } from '../native/scratch.js'
import { transact } from '../native/transaction.js'

/** A transaction that can be undone. It comes from `db.record`. */
export interface Change<T> {
  /** What the function returned. */
  readonly result: T
  /**
   * Takes back all that the transaction did, in one commit. It throws `CONFLICT` and changes nothing if any of that has
   * changed since, or if a relation or a unique index would break.
   */
  undo(): void
  /** Does it again after an undo, under the same rules. */
  redo(): void
}

/** Also gives the bytes that the change holds. */
export function record<T>(connection: Connection, body: () => T): [Change<T>, size: number] {
  const { native } = connection
  const [result, bytes] = transact(connection, () => {
    const mark = native.beginRecord(connection.id)
    const result = refusePromise('The body of a transaction', body())
    const scratch = lease()
    const reader = scratch.reply(native.takeRecord(connection.id, mark, scratch.bytes))
    const bytes = reader.copy(0, reader.end)
    release(scratch)
    return [result, bytes] as const
  })
  const replay = (forward: boolean): void => native.replay(connection.id, bytes, bytes.length, forward)
  return [{ result, undo: () => replay(false), redo: () => replay(true) }, bytes.length]
}
