// The watchers of stores and trees, in the database's own process and in a client.
import { checkCount, checkFlag, checkFunction, checkOptionalFunction, checkOptions } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import type { Reader } from '../codecs/bytes/reader.js'
import type { Writer } from '../codecs/bytes/writer.js'
import { toBytes } from '../codecs/encode.js'
import type { EntityClass, KeyOf } from '../entity/types.js'
import { type Decoder, readFramed, readOptional } from './frames.js'
import { notify, type StopOptions } from './listeners.js'

/** One committed change. */
export type WatchEvent<K, V> =
  | {
      /** A key was inserted or overwritten. */
      readonly type: 'insert'
      /** The key that was written. */
      readonly key: K
      /** Its new value. */
      readonly value: V
      /** With the option `previous`, its value before. It is `undefined` if there was none. */
      readonly previous?: V | undefined
    }
  | {
      /** A key was removed. */
      readonly type: 'remove'
      /** The key that was removed. */
      readonly key: K
      /** A removal has no value. */
      readonly value: undefined
      /** With the option `previous`, the value that was removed. */
      readonly previous?: V | undefined
    }

/** A committed change to a store. */
export type StoreEvent<C extends EntityClass> = WatchEvent<KeyOf<C>, InstanceType<C>>

/** The options of `watch` on a store or a tree. */
export interface WatchOptions<Prefix> extends StopOptions {
  /** Only the keys that start with this. */
  readonly prefix?: Prefix
  /**
   * How many unread events may wait, 65,536 by default. With more, or with over 64 MiB of them, the watcher ends with
   * `WATCH_OVERFLOW`.
   */
  readonly buffer?: number
  /** Gives each event the value before it, as `previous`. */
  readonly previous?: boolean
}

/** Which events the core is to keep. */
export interface EventOptions {
  readonly prefix: Uint8Array
  readonly buffer: number
  readonly previous: boolean
}

export interface EventListener {
  /** Called when there may be new events. */
  poll(): void
  /** The database is about to close, or the signal has aborted. */
  end(reason: 'close' | 'abort'): void
}

/** Where events come from. */
export interface EventSource {
  readonly isActive: boolean
  /** Hands each of the next unread events to `read`, and returns whether there were any. It throws what ends it. */
  take(read: (reader: Reader) => void): boolean
  stop(): void
}

export interface Watched<K, V, Prefix> {
  readonly key: Decoder<K>
  readonly value: Decoder<V>
  writePrefix(writer: Writer, prefix: Prefix): void
  subscribe(options: EventOptions, signal: AbortSignal | undefined, listener: EventListener): EventSource
  /** Has the listener polled in a later turn of the event loop. */
  pollLater(): void
  reportEnd(error: unknown, onError: StopOptions['onError']): void
}

type Listener<K, V> = (event: WatchEvent<K, V>) => void

const DEFAULT_BUFFER = 65_536
/** Limits the work of one turn, or a callback that writes what it watches would block the event loop. */
const PAGES_IN_A_TURN = 64

/** The events of one watcher. They stay in the core's bounded queue until they are fetched. */
class EventQueue<K, V> {
  readonly #watched: Watched<K, V, never>
  readonly #subscription: EventSource
  readonly #hasPrevious: boolean
  readonly #signal: AbortSignal | undefined
  #events: WatchEvent<K, V>[] = []
  #nextEvent = 0
  #failure: { error: unknown } | undefined

  constructor(watched: Watched<K, V, never>, options: WatchOptions<never>, onNews: () => void) {
    const prefix =
      options.prefix === undefined ? new Uint8Array() : toBytes({ write: watched.writePrefix }, options.prefix)
    const buffer = Math.min(checkCount('buffer', options.buffer ?? DEFAULT_BUFFER, 1), 2 ** 32 - 1)
    this.#watched = watched
    this.#hasPrevious = checkFlag('previous', options.previous)
    this.#signal = options.signal
    this.#subscription = watched.subscribe({ prefix, buffer, previous: this.#hasPrevious }, options.signal, {
      poll: onNews,
      end: (reason) => {
        // What was committed before a close is still delivered.
        if (reason === 'close') {
          while (this.fetch());
          this.#subscription.stop()
        } else {
          this.stop()
        }
        queueMicrotask(onNews)
      },
    })
  }

  get isActive(): boolean {
    return this.#subscription.isActive
  }

  /** Fetches a page of events from the core, and returns whether there was one. */
  fetch(): boolean {
    if (!this.isActive) return false
    try {
      return this.#subscription.take((reader) => {
        const key = readFramed(this.#watched.key, reader)
        const hasValue = reader.bytes[reader.pos] === 1
        const type = hasValue ? 'insert' : 'remove'
        const value = readOptional(this.#watched.value, reader)
        const previous = readOptional(this.#watched.value, reader)
        this.#events.push(
          (this.#hasPrevious ? { type, key, value, previous } : { type, key, value }) as WatchEvent<K, V>,
        )
      })
    } catch (error) {
      this.#failure = { error }
      this.#subscription.stop()
      return false
    }
  }

  /** The next event of those already fetched. */
  shift(): WatchEvent<K, V> | undefined {
    // A close removes the abort listener but may leave events to deliver, so check the signal here.
    if (this.#signal?.aborted) this.stop()
    if (this.#nextEvent < this.#events.length) return this.#events[this.#nextEvent++]
    this.#events = []
    this.#nextEvent = 0
    return undefined
  }

  /** The error that ended the watcher. It is given once. */
  takeFailure(): { error: unknown } | undefined {
    const failure = this.#failure
    this.#failure = undefined
    return failure
  }

  stop(): void {
    this.#subscription.stop()
    this.#events = []
    this.#failure = undefined
  }
}

function withCallback<K, V>(
  watched: Watched<K, V, never>,
  options: WatchOptions<never>,
  listener: Listener<K, V>,
): () => void {
  const queue: EventQueue<K, V> = new EventQueue(watched, options, () => {
    for (let pages = 0, more = true; more; pages++) {
      if (pages === PAGES_IN_A_TURN) return watched.pollLater()
      more = queue.fetch()
      for (let event = queue.shift(); event !== undefined; event = queue.shift()) notify(listener, event)
    }
    const failure = queue.takeFailure()
    if (failure) watched.reportEnd(failure.error, options.onError)
  })
  return () => queue.stop()
}

function asIterator<K, V>(
  watched: Watched<K, V, never>,
  options: WatchOptions<never>,
): AsyncIterableIterator<WatchEvent<K, V>> {
  type Step = IteratorResult<WatchEvent<K, V>, undefined>
  const waiting: { resolve(step: Step): void; reject(error: unknown): void }[] = []
  const serve = (): void => {
    while (waiting.length > 0) {
      let event = queue.shift()
      if (event === undefined) {
        queue.fetch()
        event = queue.shift()
      }
      if (event === undefined && queue.isActive) return
      const [{ resolve, reject }] = waiting.splice(0, 1)
      const failure = event === undefined && queue.takeFailure()
      if (failure) reject(failure.error)
      else resolve(event === undefined ? { done: true, value: undefined } : { done: false, value: event })
    }
  }
  const queue: EventQueue<K, V> = new EventQueue(watched, options, serve)
  return {
    next: () =>
      new Promise<Step>((resolve, reject) => {
        waiting.push({ resolve, reject })
        serve()
      }),
    async return(): Promise<Step> {
      queue.stop()
      serve()
      return { done: true, value: undefined }
    },
    [Symbol.asyncIterator]() {
      return this
    },
  }
}

/** The body of `store.watch` and `tree.watch`, in all their forms. */
export function watchEvents<K, V, Prefix>(
  watched: Watched<K, V, Prefix>,
  first: WatchOptions<Prefix> | Listener<K, V> | undefined,
  second: Listener<K, V> | undefined,
): AsyncIterableIterator<WatchEvent<K, V>> | (() => void) {
  if (typeof first === 'function' && second !== undefined) {
    throw new PulkaError('INVALID_VALUE', 'watch takes its options first, and then the callback')
  }
  const [given, listener] = typeof first === 'function' ? [undefined, first] : [first, second]
  const options = checkOptions('watch', given, [
    'prefix',
    'signal',
    'buffer',
    'previous',
    'onError',
  ]) as WatchOptions<never>
  checkOptionalFunction('onError', options.onError)
  return listener === undefined
    ? asIterator(watched, options)
    : withCallback(watched, options, checkFunction('The callback of watch', listener))
}
