import type { Reader } from '../../codecs/bytes/reader.js'
import type { EventListener, EventSource } from '../../interfaces/events.js'
import { checkSignal, notify, type StopOptions } from '../../interfaces/listeners.js'
import type { Connection } from '../../native/connection.js'
import { lease, release } from '../../native/scratch.js'
import { addPoll, wake } from '../../native/wakeups.js'

export interface Subscriber extends EventListener {
  /** Registers the native watcher under `id`. Without it, the subscription only has the polls, the signal and the close. */
  start?(id: number, wake: () => void): void
}

/** A native watcher, for as long as it lasts. */
export class Subscription implements EventSource {
  readonly #connection: Connection
  readonly #id: number
  #undo: (() => void)[] = []

  constructor(connection: Connection, signal: AbortSignal | undefined, subscriber: Subscriber) {
    checkSignal(signal)
    this.#connection = connection
    this.#id = connection.nextNumber()
    connection.assertOpen()
    if (signal?.aborted) return
    subscriber.start?.(this.#id, wake)
    const abort = (): void => subscriber.end('abort')
    signal?.addEventListener('abort', abort)
    this.#undo = [
      () => subscriber.start && connection.native.watchStop(connection.lastingId, this.#id),
      addPoll(() => subscriber.poll()),
      connection.beforeClose(() => subscriber.end('close')),
      () => signal?.removeEventListener('abort', abort),
    ]
  }

  get isActive(): boolean {
    return this.#undo.length > 0
  }

  take(read: (reader: Reader) => void): boolean {
    const scratch = lease()
    const reader = scratch.reply(this.#connection.native.watchTake(this.#connection.lastingId, this.#id, scratch.bytes))
    const any = reader.pos < reader.end
    while (reader.pos < reader.end) read(reader)
    release(scratch)
    return any
  }

  stop(): void {
    for (const undo of this.#undo.splice(0)) undo()
  }
}

export function reportEnd(error: unknown, onError: StopOptions['onError']): void {
  notify(onError ?? ((cause) => process.emitWarning(cause instanceof Error ? cause : String(cause))), error)
}
