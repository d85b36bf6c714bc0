// Checks for the user's functions that must finish at once, such as the body of a transaction.
import { checkFunction } from './arguments.js'
import { PulkaError } from './errors.js'
import { tagOf } from './values.js'

function refuseAsync(what: string): PulkaError {
  const message = `${what} cannot be asynchronous or return a promise: nothing waits for it. Await what it needs beforehand`
  return new PulkaError('ASYNC_TRANSACTION', message)
}

/** Refuses an async function before it has run. */
export function checkSynchronous<T>(what: string, fn: T): T & {} {
  const checked = checkFunction(what, fn)
  if (tagOf(fn).startsWith('Async')) throw refuseAsync(what)
  return checked
}

/**
 * Whether the user's function returned a promise. If so, its rejection is silenced: the user gets an error instead, and
 * never sees the promise.
 */
export function dropPromise(result: unknown): boolean {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return false
  // Only a real promise: calling `then` on another thenable, such as a query builder, could start its work.
  if (tagOf(result) === 'Promise') (result as Promise<unknown>).then(undefined, () => {})
  return true
}

/** Returns the result of the user's function, or throws `ASYNC_TRANSACTION` if that is a promise. */
export function refusePromise<T>(what: string, result: T): T {
  if (dropPromise(result)) throw refuseAsync(what)
  return result
}
