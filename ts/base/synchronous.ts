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

/** Whether user code gave a promise. It is then disarmed: the caller hears through an error, and cannot handle it. */
export function dropPromise(result: unknown): boolean {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return false
  // Calling `then` on anything else could start it, as it does a query builder.
  if (tagOf(result) === 'Promise') (result as Promise<unknown>).then(undefined, () => {})
  return true
}

/** Refuses a promise from user code that had to finish at once. */
export function refusePromise<T>(what: string, result: T): T {
  if (dropPromise(result)) throw refuseAsync(what)
  return result
}
