import { PulkaError } from '../../base/errors.js'
import type { Connection } from '../../native/connection.js'
import { MomentConnection } from '../../native/moment.js'

/** What stops each tree's timer. A tree has one, however often it is opened. */
const timers = new WeakMap<Connection, Map<string, { every: number; tree: number; stop(): void }>>()

export function sweepRegularly(connection: Connection, name: string, tree: number, every: number): void {
  if (connection instanceof MomentConnection) return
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
