// Stopping work with an `AbortSignal`.
import { PulkaError } from './errors.js'

const stoppersBySignal = new WeakMap<AbortSignal, Set<() => void>>()

function stopAll(this: AbortSignal): void {
  for (const stop of stoppersBySignal.get(this) ?? []) stop()
}

/**
 * Calls `stop` when the signal aborts, and returns the function that takes that back. A signal gets one listener for all
 * its work, since Node warns of a leak at the eleventh.
 */
export function onAbort(signal: AbortSignal | undefined, stop: () => void): () => void {
  if (signal === undefined) return () => {}
  const stoppers = stoppersBySignal.get(signal) ?? new Set()
  stoppersBySignal.set(signal, stoppers.add(stop))
  // A listener that is there already is not added again.
  signal.addEventListener('abort', stopAll)
  return () => {
    if (stoppers.delete(stop) && stoppers.size === 0) signal.removeEventListener('abort', stopAll)
  }
}

/** Calls `stop` if the signal aborts before `work` has settled. */
export async function stoppedBy<T>(signal: AbortSignal | undefined, stop: () => void, work: Promise<T>): Promise<T> {
  const forget = onAbort(signal, stop)
  try {
    return await work
  } finally {
    forget()
  }
}

/** The signal's reason, if this is the error of native work that it has stopped. */
export function orReason(error: unknown, signal: AbortSignal | undefined): unknown {
  return signal?.aborted && error instanceof PulkaError && error.stopped === true ? signal.reason : error
}
