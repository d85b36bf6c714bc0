// Asks the core which tracked reads the latest commits have affected (the "news"). One follower serves all the live
// results of an open database, so that a commit costs one poll for them all.

import { Buffer } from 'node:buffer'
import { spellBytes } from '../../base/bytes.js'
import type { Reader } from '../../codecs/bytes/reader.js'
import type { Connection } from '../../native/connection.js'
import { type Following, Moment } from '../../native/moment.js'
import { lease, release } from '../../native/scratch.js'
import { wake } from '../../native/wakeups.js'
import { Subscription } from '../watch/subscription.js'

/** With more changed rows waiting, a read set drops them and counts as stale. Only a paused result gets this many. */
const MOST_WAITING_ROWS = 1 << 16

/** The live result that a read set belongs to. */
export interface Dependent {
  /** Takes the place of `MOST_WAITING_ROWS`. */
  readonly mostRows?: number
  /** Updates its result as of `moment`, unless it is paused. */
  catchUp(moment: Moment): void
  /** Tells its listeners. It is called once every dependent has caught up, since a listener may write. */
  report(): void
}

export interface ChangedRow {
  readonly before: Uint8Array | undefined
  readonly now: Uint8Array | undefined
}

/** A group of reads that the core tracks together, and what commits have done to them since. */
export interface ReadSet {
  readonly following: Following
  readonly dependent: Dependent
  /** Whether something that it read has changed, and `rows` does not say what. */
  isStale: boolean
  /** For the read set of a memo's query: the rows that have changed, by their spelled key. */
  rows: Map<string, ChangedRow>
}

const followers = new WeakMap<Connection, Follower>()

export class Follower {
  readonly #connection: Connection
  readonly #subscription: Subscription
  readonly #readSets = new Map<number, ReadSet>()
  readonly #dependents = new Set<Dependent>()
  readonly #affected = new Set<Dependent>()
  #id = 0
  #moment: Moment | undefined

  private constructor(connection: Connection) {
    this.#connection = connection
    this.#subscription = new Subscription(connection, undefined, {
      start: (id, wake) => {
        this.#id = id
        connection.native.follow(connection.id, id, wake)
      },
      poll: () => this.#poll(),
      end: () => this.#end(),
    })
  }

  static join(connection: Connection, dependent: Dependent): Follower {
    const follower = followers.get(connection) ?? new Follower(connection)
    followers.set(connection, follower)
    follower.#dependents.add(dependent)
    return follower
  }

  quit(dependent: Dependent): void {
    this.#affected.delete(dependent)
    if (this.#dependents.delete(dependent) && this.#dependents.size === 0) this.#end()
  }

  #end(): void {
    this.#subscription.stop()
    followers.delete(this.#connection)
    for (const all of [this.#dependents, this.#affected, this.#readSets]) all.clear()
  }

  begin(dependent: Dependent): ReadSet {
    const id = this.#connection.nextNumber()
    const readSet: ReadSet = { following: [this.#id, id], dependent, isStale: false, rows: new Map() }
    this.#readSets.set(id, readSet)
    return readSet
  }

  forget({ following: [, id] }: ReadSet): void {
    if (this.#readSets.delete(id)) this.#connection.native.followerForget(this.#connection.lastingId, this.#id, id)
  }

  /** Opens a moment, takes in the news of every commit before it, and runs `body` with it. */
  atPresent<T>(body: (moment: Moment) => T): T {
    if (this.#moment) return body(this.#moment)
    const moment = new Moment(this.#connection, (id) => this.#fetchNews(id))
    this.#moment = moment
    try {
      return body(moment)
    } finally {
      this.#moment = undefined
      moment.close()
      if (this.#affected.size > 0) wake()
    }
  }

  #fetchNews(moment: number): void {
    const { native, id } = this.#connection
    const scratch = lease()
    const news = scratch.reply(native.followerTake(id, this.#id, moment, scratch.bytes))
    while (news.pos < news.end) {
      const readSetId = readNumber(news)
      const readSet = this.#readSets.get(readSetId)
      const hasRows = news.bytes[news.pos++] === 1
      if (hasRows) readRows(news, readSet?.rows ?? new Map())
      if (readSet === undefined) {
        // A live result was stopped by its own function, whose later reads made the core track this set again.
        native.followerForget(id, this.#id, readSetId)
        continue
      }
      this.#affected.add(readSet.dependent)
      readSet.isStale ||= !hasRows || readSet.rows.size > (readSet.dependent.mostRows ?? MOST_WAITING_ROWS)
      if (readSet.isStale) readSet.rows.clear()
    }
    release(scratch)
  }

  #poll(): void {
    const { native, id } = this.#connection
    if (this.#affected.size === 0 && !native.followerHasNews(id, this.#id)) return
    const dependents = this.atPresent((moment) => {
      const affected = [...this.#affected]
      this.#affected.clear()
      for (const dependent of affected) if (this.#dependents.has(dependent)) dependent.catchUp(moment)
      return affected
    })
    for (const dependent of dependents) if (this.#dependents.has(dependent)) dependent.report()
  }
}

const readNumber = (news: Reader): number => news.view.getUint32(news.take(4), true)

/** Steps over a frame, and returns where its content starts. */
const skipFrame = (news: Reader): number => news.take(readNumber(news))

function readValue(news: Reader): Uint8Array | undefined {
  if (news.bytes[news.pos++] === 0) return undefined
  const start = skipFrame(news)
  // Node cuts a short buffer from a pool, which is far quicker than allocating one. These never leave the thread.
  const value = Buffer.allocUnsafe(news.pos - start)
  value.set(news.bytes.subarray(start, news.pos))
  return value
}

function readRows(news: Reader, rows: ReadSet['rows']): void {
  for (let left = readNumber(news); left > 0; left--) {
    const key = spellBytes(news.bytes, skipFrame(news), news.pos)
    const [before, now, known] = [readValue(news), readValue(news), rows.get(key)]
    rows.set(key, { before: known ? known.before : before, now })
  }
}
