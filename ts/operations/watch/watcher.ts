import { type EventOptions, type Watched, watchEvents } from '../../interfaces/events.js'
import type { Connection } from '../../native/connection.js'
import { wake } from '../../native/wakeups.js'
import { reportEnd, Subscription } from './subscription.js'

/** A store or a tree of this process. */
export interface NativeWatched<K, V, Prefix> extends Pick<Watched<K, V, Prefix>, 'key' | 'value' | 'writePrefix'> {
  readonly connection: Connection
  start(id: number, wake: () => void, options: EventOptions): void
}

/** The body of `store.watch` and `tree.watch`, in all their forms. */
export function watch<K, V, Prefix>(
  { connection, start, ...codecs }: NativeWatched<K, V, Prefix>,
  first: unknown,
  second: unknown,
): unknown {
  const subscribe: Watched<K, V, Prefix>['subscribe'] = (options, signal, listener) =>
    new Subscription(connection, signal, { ...listener, start: (id, wake) => start(id, wake, options) })
  return watchEvents({ ...codecs, subscribe, pollLater: wake, reportEnd }, first as never, second as never)
}
