import { PulkaError } from '../base/errors.js'
import { type Reader, readerOf } from '../codecs/bytes/reader.js'
import { bytesCodec } from '../interfaces/tree-codecs.js'
import { Connection } from './connection.js'
import type { GuardedAddon } from './guard.js'
import { lease } from './scratch.js'

/** For a live result: the numbers under which the core records what it reads. */
export type Following = readonly [follower: number, reader: number]

const NOBODY: Following = [0, 0]

let liveDepth = 0

/** Whether this thread is reading for a live result. */
export function isInLiveRun(): boolean {
  return liveDepth > 0
}

/** The database as of one commit. */
export class Moment {
  readonly #connection: Connection
  readonly #id: number
  #isForLiveResult = true

  /**
   * `open` creates the moment in the addon, under the given number. Without `open`, it stands for the present: reads and
   * writes go on as usual, and entering it only has the reads recorded.
   */
  constructor(connection: Connection, open?: (id: number) => void) {
    this.#connection = connection
    this.#id = open ? connection.nextNumber() : 0
    open?.(this.#id)
  }

  /**
   * The latest commit, within the limits of a snapshot. Given a store's schema id, it keeps only that store and the
   * links, and has no limit.
   */
  static open(connection: Connection, store = 0): Moment {
    const moment = new Moment(connection, (id) => connection.native.momentOpen(connection.id, id, store))
    moment.#isForLiveResult = false
    return moment
  }

  /** Until `leave`, this thread reads as of the moment, and cannot write. */
  enter([follower, reader]: Following = NOBODY): void {
    this.#connection.native.momentEnter(this.#connection.id, this.#id, follower, reader)
    if (this.#isForLiveResult) liveDepth++
  }

  leave(): void {
    if (this.#isForLiveResult) liveDepth--
    this.#connection.native.momentLeave(this.#connection.lastingId)
  }

  within<T>(body: () => T, following?: Following): T {
    this.enter(following)
    try {
      return body()
    } finally {
      this.leave()
    }
  }

  /**
   * Call it in a transaction. It gives the framed keys that this and the commits since the moment have written in a store,
   * or for 0 among the links. It gives `undefined` if they are not known, or are more than `most`.
   */
  writtenKeys(store: number, most: number): Reader | undefined {
    const [{ native, id }, scratch] = [this.#connection, lease()]
    const keys = scratch.finish(bytesCodec, native.writtenSince(id, this.#id, store, most, scratch.bytes))
    return keys && readerOf(keys)
  }

  /** The addon closes all moments with their database. */
  close(): void {
    if (this.#connection.id !== 0) this.#connection.native.momentClose(this.#connection.id, this.#id)
  }
}

const READS: ReadonlySet<string> = new Set<keyof GuardedAddon>([
  ...(['get', 'getMany', 'has', 'page', 'count', 'answer', 'explain', 'highlight'] as const),
  ...(['answerWithin', 'pooledStart'] as const),
  ...(['links', 'isLinked', 'planRemoval', 'catalog', 'folder'] as const),
  ...(['openTree', 'treeGet', 'treePage', 'treeCount', 'treeDeadline', 'treeExpired'] as const),
])

function readsAsOf(moment: Moment, native: GuardedAddon, isEntered: () => boolean): GuardedAddon {
  const calls = Object.entries(native).map(([name, call]) => [
    name,
    (db: number, ...rest: unknown[]): unknown => {
      if (db === 0) throw new PulkaError('CLOSED', 'The snapshot is closed')
      if (!READS.has(name)) throw new PulkaError('FORBIDDEN', 'A snapshot can only be read')
      const read = (): unknown => (call as (...args: unknown[]) => unknown)(db, ...rest)
      return isEntered() ? read() : moment.within(read)
    },
  ])
  return Object.fromEntries(calls)
}

const forgotten = new FinalizationRegistry<Moment>((moment) => moment.close())

/** A connection through which the layers above read a moment as they would the database. */
export class MomentConnection extends Connection {
  readonly #moment: Moment

  /** While `isEntered`, reads need not enter the moment: a live result that takes a snapshot already reads that commit. */
  constructor(parent: Connection, store?: number, isEntered = (): boolean => false) {
    const moment = Moment.open(parent, store)
    super(parent.id, readsAsOf(moment, parent.native, isEntered))
    this.reviveKey = parent.reviveKey
    this.#moment = moment
    forgotten.register(this, moment)
  }

  override assertOpen(): void {
    if (this.id === 0) throw new PulkaError('CLOSED', 'The snapshot is closed')
  }

  override closeSync(): void {
    this.id = 0
    this.#moment.close()
  }
}
