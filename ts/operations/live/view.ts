import { checkSynchronous, refusePromise } from '../../base/synchronous.js'
import { type Live, Publisher } from '../../interfaces/live.js'
import { RowPool, withPool } from '../../interfaces/query/row-identity.js'
import type { Connection } from '../../native/connection.js'
import { Computation } from './computation.js'
import { readInner, running } from './running.js'

const WHAT = 'The function of a live result'

/** The body of `db.live`. With no listener it tracks nothing, and keeps only its last result and that run's rows. */
export function liveView<T>(connection: Connection, given: () => T): Live<T> {
  const checked = checkSynchronous(WHAT, given)
  const pool = new RowPool()
  const read = (): T => refusePromise(WHAT, checked())
  connection.assertOpen()
  const isOpen = (): boolean => connection.id !== 0
  /** It is set while there is a listener. */
  let computation: Computation<T> | undefined
  /** The computation that gave the present result. It may have stopped since. */
  let latest: Computation<T> | undefined
  /** The database's count of commits when the result was last brought up to date. */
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
    if (!isOpen()) return () => {}
    computation = latest = begin()
    seen = connection.native.commitCount(connection.id)
    computation.refresh()
    return () => {
      computation?.stop()
      computation = undefined
    }
  })

  function getSnapshot(): T {
    if (running && isOpen()) return readInner(running, read)
    // After a close the last result stays. If there never was one, `commitCount` throws `CLOSED`.
    const commits = !isOpen() && seen !== undefined ? seen : connection.native.commitCount(connection.id)
    if (commits !== seen || (isOpen() && latest?.mayLagBehindOthers)) {
      latest = computation ?? begin()
      seen = commits
      latest.refresh()
      if (latest !== computation) latest.stop()
    }
    return publisher.getSnapshot() as T
  }
  return { subscribe: publisher.subscribe, getSnapshot }
}
