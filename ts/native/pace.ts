import { setImmediate } from 'node:timers'

const SLICE_MS = 8

let sliceEnd = 0

/**
 * To be awaited at each step of a long loop. It lets timers and I/O run every few milliseconds, and throws once `signal`
 * has aborted.
 */
export function pace(signal?: AbortSignal): Promise<void> | undefined {
  signal?.throwIfAborted()
  if (performance.now() < sliceEnd) return undefined
  return yieldToEventLoop().then(() => {
    sliceEnd = performance.now() + SLICE_MS
  })
}

/** Lets timers and I/O run. */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve))
}
