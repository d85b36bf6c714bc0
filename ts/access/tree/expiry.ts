import { checkCount, checkFlag, checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import type { Connection } from '../../native/connection.js'

/** Makes a tree's entries expire. Time is `Date.now()`. */
export interface ExpireOptions {
  /** An entry's lifetime, in milliseconds. */
  readonly after: number
  /** Whether overwriting an entry starts its lifetime again. */
  readonly extendOnUpdate?: boolean
  /** Whether `get` starts its lifetime again, which makes `get` a write. */
  readonly extendOnFetch?: boolean
  /** Sweeps every so many milliseconds. The timer does not keep the process alive. */
  readonly sweepEvery?: number
}

/** About 3,000 years, so that a deadline is always a valid date. */
const LONGEST_LIFETIME = 1e14
const LONGEST_TIMER = 2 ** 31 - 1

export function readExpiry(given: ExpireOptions): Required<Omit<ExpireOptions, 'sweepEvery'>> & ExpireOptions {
  const options = checkOptions('expire', given, ['after', 'extendOnUpdate', 'extendOnFetch', 'sweepEvery'])
  const { sweepEvery } = options
  return {
    after: Math.min(checkCount('expire.after', options.after, 1), LONGEST_LIFETIME),
    extendOnUpdate: checkFlag('extendOnUpdate', options.extendOnUpdate),
    extendOnFetch: checkFlag('extendOnFetch', options.extendOnFetch),
    sweepEvery: sweepEvery === undefined ? undefined : Math.min(checkCount('sweepEvery', sweepEvery, 1), LONGEST_TIMER),
  }
}

/** What stops each tree's timer. A tree has one, however often it is opened. */
const timers = new WeakMap<Connection, Map<string, { every: number; tree: number; stop(): void }>>()

export function sweepRegularly(connection: Connection, name: string, tree: number, every: number): void {
  const running = timers.get(connection) ?? new Map()
  timers.set(connection, running)
  if (running.get(name)?.every === every && running.get(name).tree === tree) return
  running.get(name)?.stop()
  const timer = setInterval(() => {
    try {
      connection.native.treeSweep(connection.id, tree, Date.now())
    } catch (error) {
      // Expired entries stay hidden, so after any other failure the next sweep will do.
      if (error instanceof PulkaError && error.code === 'CLOSED') stop()
    }
  }, every)
  timer.unref?.()
  const stop = (): void => {
    clearInterval(timer)
    running.delete(name)
    forget()
  }
  const forget = connection.beforeClose(stop)
  running.set(name, { every, tree, stop })
}
