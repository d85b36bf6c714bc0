// Follows what a live result reads of other databases than its own.
import type { Connection } from '../../native/connection.js'
import { noticingCalls } from '../../native/guard.js'
import { Moment } from '../../native/moment.js'
import { type Dependent, Follower, type ReadSet } from './follower.js'

/** This thread's open databases, by the number that the addon knows each by. */
const open = new Map<unknown, Connection>()

export function makeFollowable(connection: Connection): void {
  open.set(connection.id, connection)
  connection.beforeClose(() => open.delete(connection.lastingId))
}

const commitsOf = ({ native, id }: Connection): number => native.commitCount(id)
const folderOf = ({ native, id }: Connection): string => native.folder(id)

interface Other {
  readonly follower: Follower
  readonly readSet: ReadSet
  /** Its count of commits when its news were last fetched. */
  commits: number
}

export class OtherDatabases {
  readonly #own: Connection
  readonly #dependent: Dependent
  readonly #others = new Map<Connection, Other>()

  constructor(own: Connection, dependent: Dependent) {
    this.#own = own
    this.#dependent = dependent
  }

  /** Whether one has had a commit since its news were fetched. It still answers after `stop`. */
  get haveCommits(): boolean {
    for (const [connection, { commits }] of this.#others) {
      if (connection.id !== 0 && commitsOf(connection) !== commits) return true
    }
    return false
  }

  /** Fetches the news. If anything that was read has changed, it forgets all of it and returns `true`. */
  takeChange(): boolean {
    let hasChanged = false
    for (const [connection, other] of this.#others) {
      if (connection.id === 0) continue
      other.commits = commitsOf(connection)
      // Only the news are wanted, not the moment.
      other.follower.atPresent(() => {})
      hasChanged ||= other.readSet.isStale
    }
    if (hasChanged) {
      this.stop()
      this.#others.clear()
    }
    return hasChanged
  }

  /** Follows each database from the first call that `body` makes on it. */
  during(body: () => void): void {
    if (open.size < 2) return void body()
    const met = new Set<unknown>([this.#own.id])
    const entered: Moment[] = []
    const notice = (db: unknown): void => {
      const connection = met.has(db) ? undefined : open.get(db)
      if (connection === undefined) return
      met.add(db)
      // The opens of one folder share their reads, which are then followed already.
      if (this.#own.id === 0 || folderOf(connection) === folderOf(this.#own)) return
      const present = new Moment(connection)
      present.enter(this.#join(connection).readSet.following)
      entered.push(present)
    }
    try {
      noticingCalls(notice, body)
    } finally {
      for (const present of entered) present.leave()
    }
  }

  #join(connection: Connection): Other {
    let other = this.#others.get(connection)
    if (other === undefined) {
      const follower = Follower.join(connection, this.#dependent)
      other = { follower, readSet: follower.begin(this.#dependent), commits: commitsOf(connection) }
      this.#others.set(connection, other)
    }
    return other
  }

  stop(): void {
    for (const { follower, readSet } of this.#others.values()) {
      follower.forget(readSet)
      follower.quit(this.#dependent)
    }
  }
}
