// What the watchers of the main process and of a renderer have in common.
import { badArgument, checkOptionalFunction, checkOptions } from '../base/arguments.js'

/** What ends a watcher, and where its failure goes. */
export interface StopOptions {
  /** Ends the watcher when it aborts. */
  readonly signal?: AbortSignal
  /** Gets the error that ends a watcher with a callback. Without it, the error is a process warning. */
  readonly onError?: (error: unknown) => void
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw badArgument('signal', 'an AbortSignal', signal)
  }
}

export function checkStopOptions(options: StopOptions | undefined): StopOptions {
  const { signal, onError } = checkOptions('watch', options, ['signal', 'onError'])
  checkSignal(signal)
  return { signal, onError: checkOptionalFunction('onError', onError) }
}

/** Calls user code. What it throws is an uncaught exception, as from a timer, and stops no other watcher. */
export function notify<T>(callback: (value: T) => void, value: T): void {
  try {
    callback(value)
  } catch (error) {
    queueMicrotask(() => {
      throw error
    })
  }
}
