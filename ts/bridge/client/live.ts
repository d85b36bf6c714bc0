import { checkStopOptions, notify, type StopOptions } from '../../api/watch.js'
import { checkFunction } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import type { WireQuery } from '../protocol.js'
import type { Channel } from './channel.js'

/** A query's result as an external store. Both members keep their identity and need no `this`. */
export interface LiveResult<T> {
  /** The query runs while there is a listener. It returns the function that removes this one. */
  readonly subscribe: (listener: () => void) => () => void
  /**
   * The latest result, or `undefined` before the first. It is the same array until the result
   * changes. If the query has failed, it throws the error.
   */
  readonly getSnapshot: () => readonly T[] | undefined
}

/** As in the main process, a close after the first result ends the watcher without an error. */
export function watchQuery<T>(
  channel: Channel,
  query: WireQuery,
  convert: (reply: unknown) => T[],
  onResult: (result: T[]) => void,
  options: StopOptions | undefined,
): () => void {
  checkFunction('The callback of watch', onResult)
  const { signal, onError = (error) => console.error(error) } = checkStopOptions(options)
  if (signal?.aborted) return () => {}
  let hasResult = false
  const stop = (): void => {
    signal?.removeEventListener('abort', stop)
    if (channel.forget(id)) channel.send({ type: 'unwatch', value: id })
  }
  const fail = (error: unknown): void => {
    stop()
    if (!(hasResult && error instanceof PulkaError && error.code === 'CLOSED')) notify(onError, error)
  }
  const receive = (reply: unknown): void => {
    try {
      channel.send({ type: 'next', value: id })
      hasResult = true
      notify(onResult, convert(reply))
    } catch (error) {
      fail(error)
    }
  }
  const id = channel.send({ type: 'watch', value: query }, { receive, fail })
  signal?.addEventListener('abort', stop)
  return stop
}

export function liveResult<T>(
  watch: (onResult: (result: T[]) => void, options: StopOptions) => () => void,
): LiveResult<T> {
  const listeners = new Set<() => void>()
  let snapshot: () => T[] | undefined = () => undefined
  let stop: (() => void) | undefined

  const publish = (next: typeof snapshot): void => {
    snapshot = next
    for (const listener of [...listeners]) notify(listener, undefined)
  }
  const onError = (error: unknown): void =>
    publish(() => {
      throw error
    })

  return {
    subscribe(listener) {
      checkFunction('A listener', listener)
      stop ??= watch((result) => publish(() => result), { onError })
      // A function of its own, so that one listener can subscribe twice.
      const entry = (): void => listener()
      listeners.add(entry)
      return () => {
        if (!listeners.delete(entry) || listeners.size > 0) return
        stop?.()
        stop = undefined
      }
    },
    getSnapshot: () => snapshot(),
  }
}
