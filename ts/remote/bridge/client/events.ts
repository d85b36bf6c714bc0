import { type Reader, readerOf } from '../../../codecs/bytes/reader.js'
import { type EventListener, type EventSource, type Watched, watchEvents } from '../../../interfaces/events.js'
import { checkSignal, notify } from '../../../interfaces/listeners.js'
import type { EventsRequest } from '../protocol.js'
import type { Channel } from './channel.js'

/** The pages of a watcher in the other process. It sends the next when this one has been taken. */
class RemoteEvents implements EventSource {
  isActive = false
  readonly #channel: Channel
  readonly #pages: Uint8Array[] = []
  #id = 0
  #failure: unknown
  #forgetSignal = (): void => {}

  constructor(channel: Channel, request: EventsRequest, signal: AbortSignal | undefined, listener: EventListener) {
    checkSignal(signal)
    this.#channel = channel
    if (signal?.aborted) return
    const receive = (page: unknown): void => {
      this.#pages.push(page as Uint8Array)
      listener.poll()
    }
    const fail = (error: unknown, isOrderly?: boolean): void => {
      if (!isOrderly) this.#failure = error
      listener.end('close')
    }
    this.#id = channel.send({ type: 'events', value: request }, { receive, fail })
    this.isActive = true
    const abort = (): void => listener.end('abort')
    signal?.addEventListener('abort', abort)
    this.#forgetSignal = () => signal?.removeEventListener('abort', abort)
  }

  take(read: (reader: Reader) => void): boolean {
    const page = this.#pages.shift()
    if (page === undefined) {
      if (this.#failure) throw this.#failure
      return false
    }
    this.#channel.tell({ type: 'next', value: this.#id })
    for (const reader = readerOf(page); reader.pos < reader.end; ) read(reader)
    return true
  }

  stop(): void {
    this.isActive = false
    this.#forgetSignal()
    if (this.#channel.forget(this.#id)) this.#channel.tell({ type: 'unwatch', value: this.#id })
  }
}

/** The body of a client's `store.watch` and `tree.watch`. */
export function watchRemote<K, V>(
  channel: Channel,
  of: EventsRequest['of'],
  codecs: Pick<Watched<K, V, unknown>, 'key' | 'value' | 'writePrefix'>,
  first: unknown,
  second: unknown,
): unknown {
  let poll = (): void => {}
  const watched: Watched<K, V, unknown> = {
    ...codecs,
    subscribe(options, signal, listener) {
      poll = listener.poll
      return new RemoteEvents(channel, { of, ...options }, signal, listener)
    },
    pollLater: () => setTimeout(poll),
    reportEnd: (error, onError) => notify(onError ?? console.error, error),
  }
  return watchEvents(watched, first as never, second as never)
}
