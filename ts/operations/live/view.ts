import { checkSynchronous, refusePromise } from '../../base/synchronous.js'
import { type Live, Publisher } from '../../interfaces/live.js'
import { RowPool, withPool } from '../../interfaces/query/row-identity.js'
import type { Connection } from '../../native/connection.js'
import { Computation } from './computation.js'
import { readInner, running } from './running.js'

const WHAT = 'The function of a live result'

/** The body of `db.live`. Only while it has a listener does it hold more than its last result and that run's rows. */
export function liveView<T>(connection: Connection, given: () => T): Live<T> {
  const [checked, pool] = [checkSynchronous(WHAT, given), new RowPool()]
  const read = (): T => refusePromise(WHAT, checked())
  connection.assertOpen()
  let computation: Computation<T> | undefined
  /** What gave the result. It may have stopped since. */
  let latest: Computation<T> | undefined
  /** The count of commits as of which the result is known. */
  let seen: number | undefined

  const begin = (): Computation<T> =>
    new Computation(connection, () => withPool(pool, read), {
      onRun(ending) {
        if ('value' in ending) pool.endRun()
        publisher.set(ending)
      },
      report: () => publisher.tell(),
    })
  const publisher: Publisher<T> = new Publisher(() => {
    if (connection.id === 0) return () => {}
    computation = latest = begin()
    seen = connection.native.commitCount(connection.id)
    computation.refresh()
    return () => {
      computation?.stop()
      computation = undefined
    }
  })

  function getSnapshot(): T {
    if (running && connection.id !== 0) return readInner(running, read)
    const commits = connection.id === 0 && seen !== undefined ? seen : connection.native.commitCount(connection.id)
    if (commits !== seen || (connection.id !== 0 && latest?.mayLagBehindOthers)) {
      latest = computation ?? begin()
      seen = commits
      latest.refresh()
      if (latest !== computation) latest.stop()
    }
    return publisher.getSnapshot() as T
  }
  return { subscribe: publisher.subscribe, getSnapshot }
}
