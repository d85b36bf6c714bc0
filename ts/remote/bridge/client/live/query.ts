import { checkFunction } from '../../../../base/arguments.js'
import { PulkaError } from '../../../../base/errors.js'
import { checkStopOptions, notify, type StopOptions } from '../../../../interfaces/listeners.js'
import type { Ending } from '../../../../interfaces/live.js'
import { RowPool, withPool } from '../../../../interfaces/query/row-identity.js'
import type { Answer, Read } from '../../protocol.js'
import type { Channel } from '../channel.js'
import { Feed, valueIn } from './feed.js'
import { Source } from './sources.js'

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
  read: Read,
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
    feed.stop()
  }
  const fail = (error: unknown): void => {
    stop()
    if (!(hasResult && error instanceof PulkaError && error.code === 'CLOSED')) notify(onError, error)
  }
  const receive = ([answer]: readonly Answer[]): void => {
    try {
      const result = convert(valueIn(answer))
      feed.next()
      hasResult = true
      notify(onResult, result)
    } catch (error) {
      fail(error)
    }
  }
  const feed: Feed = new Feed(channel, [read], { receive, fail })
  signal?.addEventListener('abort', stop)
  return stop
}

export function liveQuery<T>(channel: Channel, read: Read, convert: (reply: unknown) => T[]): LiveResult<T> {
  const pool = new RowPool()
  const publish = (ending: Ending<T[]>): void => {
    pool.endRun()
    source.publish(ending)
  }
  const share = (reply: unknown): T[] => withPool(pool, () => convert(reply))
  const source: Source<T[]> = new Source(() =>
    watchQuery(channel, read, share, (value) => publish({ value }), { onError: (error) => publish({ error }) }),
  )
  return { subscribe: source.subscribe, getSnapshot: source.getSnapshot }
}
