// Fetches the core's news for all the live results of one open database, so that a commit costs one poll for them all.

import { spellBytes } from '../../base/bytes.js'
import type { Reader } from '../../codecs/bytes/reader.js'
import { readFramed, readOptional } from '../../interfaces/frames.js'
import { bytesCodec } from '../../interfaces/tree-codecs.js'
import type { Connection } from '../../native/connection.js'
import { type Following, Moment } from '../../native/moment.js'
import { lease, release } from '../../native/scratch.js'
import { wake } from '../../native/wakeups.js'
import { Subscription } from '../watch/subscription.js'

/** Only a result that is held back gets this many. */
const MOST_WAITING_ROWS = 1 << 16

export interface Owner {
  /** Brings itself up to the moment, if it wants to. */
  catchUp(moment: Moment): void
  /** Called after all have caught up. It may write. */
  report(): void
}

export interface ChangedRow {
  readonly before: Uint8Array | undefined
  readonly now: Uint8Array | undefined
}

/** Some reads that the core follows, and the news of them. */
export interface Reading {
  readonly following: Following
  readonly owner: Owner
  isStale: boolean
  /** For a reading with criteria, the rows that have changed, by their spelled key. */
  readonly rows: Map<string, ChangedRow>
}

const followers = new WeakMap<Connection, Follower>()

export class Follower {
  readonly #connection: Connection
  readonly #subscription: Subscription
  readonly #readings = new Map<number, Reading>()
  readonly #owners = new Set<Owner>()
  readonly #concerned = new Set<Owner>()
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

  static join(connection: Connection, owner: Owner): Follower {
    const follower = followers.get(connection) ?? new Follower(connection)
    followers.set(connection, follower)
    follower.#owners.add(owner)
    return follower
  }

  quit(owner: Owner): void {
    this.#concerned.delete(owner)
    if (this.#owners.delete(owner) && this.#owners.size === 0) this.#end()
  }

  #end(): void {
    this.#subscription.stop()
    followers.delete(this.#connection)
    for (const all of [this.#owners, this.#concerned, this.#readings]) all.clear()
  }

  begin(owner: Owner): Reading {
    const id = this.#connection.nextNumber()
    const reading: Reading = { following: [this.#id, id], owner, isStale: false, rows: new Map() }
    this.#readings.set(id, reading)
    return reading
  }

  forget({ following: [, id] }: Reading): void {
    if (this.#readings.delete(id)) this.#connection.native.followerForget(this.#connection.lastingId, this.#id, id)
  }

  /** Fetches the news, and gives `body` the moment up to which they go. */
  atPresent<T>(body: (moment: Moment) => T): T {
    if (this.#moment) return body(this.#moment)
    const moment = new Moment(this.#connection, (id) => this.#fetchNews(id))
    this.#moment = moment
    try {
      return body(moment)
    } finally {
      this.#moment = undefined
      moment.close()
      if (this.#concerned.size > 0) wake()
    }
  }

  #fetchNews(moment: number): void {
    const [{ native, id }, scratch] = [this.#connection, lease()]
    const news = scratch.reply(native.followerTake(id, this.#id, moment, scratch.bytes))
    while (news.pos < news.end) {
      const number = readNumber(news)
      const [reading, hasRows] = [this.#readings.get(number), news.bytes[news.pos++] === 1]
      if (hasRows) readRows(news, reading?.rows ?? new Map())
      if (reading === undefined) {
        // Its function stopped its own live result, and then read on.
        native.followerForget(id, this.#id, number)
        continue
      }
      this.#concerned.add(reading.owner)
      reading.isStale ||= !hasRows || reading.rows.size > MOST_WAITING_ROWS
      if (reading.isStale) reading.rows.clear()
    }
    release(scratch)
  }

  #poll(): void {
    const { native, id } = this.#connection
    if (this.#concerned.size === 0 && !native.followerHasNews(id, this.#id)) return
    const owners = this.atPresent((moment) => {
      const concerned = [...this.#concerned]
      this.#concerned.clear()
      for (const owner of concerned) if (this.#owners.has(owner)) owner.catchUp(moment)
      return concerned
    })
    for (const owner of owners) if (this.#owners.has(owner)) owner.report()
  }
}

const readNumber = (news: Reader): number => news.view.getUint32(news.take(4), true)

function readRows(news: Reader, rows: Reading['rows']): void {
  for (let left = readNumber(news); left > 0; left--) {
    const key = spellBytes(readFramed(bytesCodec, news))
    const [before, now] = [readOptional(bytesCodec, news), readOptional(bytesCodec, news)]
    rows.set(key, { before: rows.has(key) ? rows.get(key)!.before : before, now })
  }
}
