// Removing the entities that have expired: when asked, and by a timer.
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import { yieldToEventLoop } from '../native/pace.js'
import { lease, release } from '../native/scratch.js'
import { transact } from '../native/transaction.js'
import { rowQuery } from './plain-rows.js'
import { type StoreHandle, writeLocated } from './registry.js'
import { Subscription } from './watch/subscription.js'

/** The entities in one commit, not counting cascades. */
const BATCH = 2000
/** So that many entities which expire one after another share a commit. */
const SHORTEST_WAIT = 1000
/** A timer stands still while the machine sleeps. And what a relation blocks is tried again this often. */
const LONGEST_WAIT = 60_000

/** Each step is a commit, and gives the number of entities that it removed from their own store. */
function* sweepSteps(handles: readonly StoreHandle[]): Generator<number> {
  const now = new Date(Date.now())
  // One that is blocked may be free once the others have gone.
  for (let isWorthAnother = true; isWorthAnother; ) {
    let [removed, blocked] = [0, 0]
    for (const handle of handles) {
      for (let skipped = 0, found = BATCH; found === BATCH; ) {
        const step = transact(handle.connection, () => removeSome(handle, now, skipped))
        found = step.found
        skipped += found - step.removed
        blocked += found - step.removed
        removed += step.removed
        yield step.removed
      }
    }
    isWorthAnother = removed > 0 && blocked > 0
  }
}

function byDeadline(handle: StoreHandle, bound: { lte: Date } | { gt: Date }) {
  const at = handle.definition.expiresAt!
  return rowQuery(handle)
    .where({ [at]: bound })
    .orderBy({ [at]: 'asc' })
}

function removeSome(handle: StoreHandle, now: Date, skipped: number): { found: number; removed: number } {
  const { connection, definition } = handle
  const rows = byDeadline(handle, { lte: now })
    .offset(skipped)
    .limit(BATCH)
    .select(...namesOf(definition.key))
    .toArray()
  if (rows.length === 0) return { found: 0, removed: 0 }
  const scratch = lease()
  for (const row of rows) writeLocated(scratch, { handle, key: keyIn(definition.key, row) })
  const removed = connection.native.removeUnblocked(connection.id, scratch.bytes, scratch.pos)
  release(scratch)
  return { found: rows.length, removed }
}

export function sweepStore(handle: StoreHandle): number {
  const { name: store, expiresAt } = handle.definition
  if (expiresAt === undefined) {
    const message = `The entities of ${quote(store)} do not expire. Declare { expire: { at: 'a date field' } }`
    throw new PulkaError('INVALID_SCHEMA', message, { store })
  }
  return [...sweepSteps([handle])].reduce((sum, removed) => sum + removed, 0)
}

/** Sweeps some stores of one open database whenever an entity is due. While none will ever be, nothing wakes. */
export class Sweeper {
  readonly #handles: readonly StoreHandle[]
  readonly #subscription: Subscription
  #timer: NodeJS.Timeout | undefined
  /** When the timer ends. It is 0 during a sweep. */
  #wakesAt = Number.POSITIVE_INFINITY
  #lastSweep = new Date(0)

  constructor(handles: readonly StoreHandle[]) {
    const { connection } = handles[0]
    const stores = handles.map(({ schemaId }) => schemaId)
    this.#handles = handles
    this.#subscription = new Subscription(connection, undefined, {
      start: (id, wake) => connection.native.watchChanges(connection.id, id, wake, stores, false),
      poll: () =>
        this.#guarded(() => this.#subscription.take((news) => void news.take(news.end - news.pos)) && this.#plan()),
      end: () => this.#stop(),
    })
  }

  sweepSync(): void {
    this.#begin()
    this.#guarded(() => [...sweepSteps(this.#handles)])
    this.#end()
  }

  /** Lets the event loop run between its commits. */
  async sweep(): Promise<void> {
    const steps = sweepSteps(this.#handles)
    this.#begin()
    while (this.#subscription.isActive && this.#guarded(() => steps.next())?.done === false) await yieldToEventLoop()
    this.#end()
  }

  #begin(): void {
    clearTimeout(this.#timer)
    ;[this.#wakesAt, this.#lastSweep] = [0, new Date(Date.now())]
  }

  #end(): void {
    this.#wakesAt = Number.POSITIVE_INFINITY
    if (this.#subscription.isActive) this.#guarded(() => this.#plan())
  }

  #plan(): void {
    // No deadline could make it sooner.
    if (this.#wakesAt <= Date.now() + SHORTEST_WAIT) return
    for (const handle of this.#handles) {
      const at = handle.definition.expiresAt!
      const next = byDeadline(handle, { gt: this.#lastSweep }).select(at).first()
      if (next) this.#wakeWithin((next[at] as Date).getTime() - Date.now())
      if (byDeadline(handle, { lte: this.#lastSweep }).select(at).first()) this.#wakeWithin(LONGEST_WAIT)
    }
  }

  #wakeWithin(milliseconds: number): void {
    const wait = Math.min(Math.max(milliseconds, SHORTEST_WAIT), LONGEST_WAIT)
    if (Date.now() + wait >= this.#wakesAt) return
    clearTimeout(this.#timer)
    this.#wakesAt = Date.now() + wait
    this.#timer = setTimeout(() => void this.sweep(), wait)
    this.#timer.unref?.()
  }

  /** Nobody waits for this work. After a full disk or the like it is tried again, and until then the entities stay. */
  #guarded<T>(work: () => T): T | undefined {
    try {
      return work()
    } catch (error) {
      if (!(error instanceof PulkaError)) throw error
      if (error.code === 'CLOSED' || error.code === 'SCHEMA_MISMATCH') this.#stop()
      else this.#wakeWithin(LONGEST_WAIT)
      return undefined
    }
  }

  #stop(): void {
    clearTimeout(this.#timer)
    this.#subscription.stop()
  }
}
