// Stopping native work with an `AbortSignal`.
import { PulkaError } from './errors.js'

/** Calls `stop` if the signal aborts before `work` has settled. */
export async function stoppedBy<T>(signal: AbortSignal | undefined, stop: () => void, work: Promise<T>): Promise<T> {
  signal?.addEventListener('abort', stop)
  try {
    return await work
  } finally {
    signal?.removeEventListener('abort', stop)
  }
}

/** The signal's reason, if this is the error of native work that it has stopped. */
export function orReason(error: unknown, signal: AbortSignal | undefined): unknown {
  return signal?.aborted && error instanceof PulkaError && error.stopped === true ? signal.reason : error
}
