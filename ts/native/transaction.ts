import { refusePromise } from '../base/synchronous.js'
import type { Connection } from './connection.js'

let depth = 0

/** Whether this thread is inside a transaction of any database. */
export function isInTransaction(): boolean {
  return depth > 0
}

/** Runs `body` as a transaction, or inside one as a savepoint. */
export function transact<T>(connection: Connection, body: () => T): T {
  connection.native.begin(connection.id)
  return completeTransaction(connection, body)
}

/** Runs `body` in the transaction that has just been begun, and ends that. */
export function completeTransaction<T>(connection: Connection, body: () => T): T {
  const { native, id } = connection
  depth++
  let result: T
  try {
    result = refusePromise('The body of a transaction', body())
    connection.assertOpen()
  } catch (error) {
    native.rollBack(id)
    throw error
  } finally {
    depth--
  }
  native.commit(id)
  return result
}

/**
 * As `transact`, for pulka's own code. It does not refuse a promise, since a stored value may have a field named
 * `then`.
 */
export function atomically<T>(connection: Connection, body: () => T): T {
  return transact(connection, () => [body()])[0]
}
