// Transactions that wait for their turn in the event loop, and so never block it.
import { clearTimeout, setTimeout } from 'node:timers'
import { PulkaError } from '../base/errors.js'
import { onAbort } from '../base/signal.js'
import type { Ending } from '../interfaces/live.js'
import type { Connection } from './connection.js'
import { refusalCount } from './guard.js'
import { completeTransaction, isInTransaction } from './transaction.js'

/** Another thread's writes stand back for longer than this once an attempt has failed. */
const RETRY_MS = 2
/** After this long, the rest of a queue waits for the next turn of the event loop. */
const SLICE_MS = 8

/** How a transaction waits. */
export interface WaitOptions {
  /** Gives up the wait. A transaction that has begun is not stopped. */
  readonly signal?: AbortSignal
  /**
   * That the body does nothing but read and write the database, so that it may be rolled back and run again. It is then
   * tried while an import commits, and waits for that only if it meets it. While it does, later ones overtake it.
   * Any other body runs once, and so not before the import has ended.
   */
  readonly isRepeatable?: boolean
}

/** What an attempt has come to: the body has run to its end, or what it waits for. */
type Attempt = 'settled' | 'writer' | 'import'

interface Waiter {
  readonly isRepeatable: boolean
  attempt(): Attempt
  fail(error: unknown): void
}

/** The waiting transactions of one open database, oldest first. */
class Queue {
  readonly waiters = new Set<Waiter>()
  #timer: NodeJS.Timeout | undefined

  constructor(connection: Connection) {
    connection.beforeClose(() => {
      if (!isInTransaction()) this.#serve(Number.POSITIVE_INFINITY)
      clearTimeout(this.#timer)
      for (const waiter of this.waiters) {
        waiter.fail(new PulkaError('CLOSED', 'The database was closed before this write had its turn'))
      }
    })
  }

  add(waiter: Waiter): void {
    this.waiters.add(waiter)
    this.#serveSoon()
  }

  #serveSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      this.#serve(performance.now() + SLICE_MS)
      if (this.waiters.size > 0) this.#serveSoon()
    }, RETRY_MS)
  }

  #serve(until: number): void {
    let isHeldUp = false
    for (const waiter of this.waiters) {
      if (isHeldUp && !waiter.isRepeatable) continue
      const outcome = waiter.attempt()
      if (outcome === 'writer' || performance.now() > until) return
      isHeldUp ||= outcome === 'import' && !waiter.isRepeatable
    }
  }
}

const queues = new WeakMap<Connection, Queue>()

/**
 * Runs `body` as a transaction of its own once it need not wait: for another thread's transaction, a migration, an
 * import or the disk. That may be at once. Several run in the order of their calls. A close rejects those that are left.
 */
export function whenWritable<T>(connection: Connection, body: () => T, options: WaitOptions = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    startWhenWritable(connection, body, options, (ending) =>
      'error' in ending ? reject(ending.error) : resolve(ending.value),
    )
  })
}

/** As `whenWritable`, but it calls `settle` the moment that the outcome is known, which may be within this call. */
export function startWhenWritable<T>(
  connection: Connection,
  body: () => T,
  { signal, isRepeatable = false }: WaitOptions,
  settle: (ending: Ending<T>) => void,
): void {
  let queue = queues.get(connection)
  let besideImport = isRepeatable
  const abort = (): void => waiter.fail(signal?.reason)
  let forgetSignal = (): void => {}
  const end = (ending: Ending<T>): Attempt => {
    queue?.waiters.delete(waiter)
    forgetSignal()
    settle(ending)
    return 'settled'
  }
  const waiter: Waiter = {
    isRepeatable,
    fail: (error) => void end({ error }),
    attempt() {
      const refusals = refusalCount()
      let value: T
      try {
        if (!connection.native.tryBegin(connection.id, besideImport)) return besideImport ? 'writer' : 'import'
        forgetSignal()
        value = completeTransaction(connection, () => {
          const result = body()
          // The body has caught a refusal, so what it wrote afterwards rests on an error that it should not have seen.
          if (refusalCount() !== refusals) throw new PulkaError('LOCKED', 'An import is committing')
          return result
        })
      } catch (error) {
        if (!besideImport || refusalCount() === refusals) return end({ error })
        besideImport = false
        forgetSignal = onAbort(signal, abort)
        return 'import'
      }
      return end({ value })
    },
  }
  try {
    connection.assertOpen()
    signal?.throwIfAborted()
  } catch (error) {
    waiter.fail(error)
    return
  }
  if (!queue?.waiters.size && !isInTransaction() && waiter.attempt() === 'settled') return
  if (queue === undefined) {
    queue = new Queue(connection)
    queues.set(connection, queue)
  }
  forgetSignal = onAbort(signal, abort)
  queue.add(waiter)
}

/** For pulka's own work, which may as well come later. While the writer is busy too, it cannot tell, and says no. */
export function isImportCommitting({ native, id }: Connection): boolean {
  const canBegin = (besideImport: boolean): boolean => {
    const hasBegun = native.tryBegin(id, besideImport)
    if (hasBegun) native.rollBack(id)
    return hasBegun
  }
  return !canBegin(false) && canBegin(true)
}
