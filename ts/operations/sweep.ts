// Removing the entities that have expired.

import { haveSameBytes } from '../base/bytes.js'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import { ALL_ROWS, ASK_BYTES } from '../interfaces/query/steps.js'
import { lease, release } from '../native/scratch.js'
import { transact } from '../native/transaction.js'
import { addStep, EVERYTHING } from './query/plan.js'
import { writeClauses } from './query/request.js'
import { type StoreHandle, writeLocated } from './registry.js'
import { type Row, rowQuery } from './stored-classes.js'

/** The entities in one commit, not counting cascades. */
const BATCH = 2000

/** The expired entities that a sweep had to leave in one store. */
export interface Blocked {
  readonly count: number
  /** Their keys and dates. */
  readonly bytes: Uint8Array
}

/** The keys and dates of the entities whose date is within a bound, earliest first. */
function byDeadline(handle: StoreHandle, bound: { lte: Date } | { gt: Date }) {
  const at = handle.definition.expiresAt!
  return rowQuery(handle)
    .where({ [at]: bound })
    .orderBy({ [at]: 'asc' })
    .select(...new Set([...namesOf(handle.definition.key), at]))
}

/** The first time after `now` at which an entity expires, or `Infinity`. */
export function nextDeadline(handle: StoreHandle, now: Date): number {
  const date = byDeadline(handle, { gt: now }).first()?.[handle.definition.expiresAt!] as Date | undefined
  return date?.getTime() ?? Number.POSITIVE_INFINITY
}

/** Whether a sweep could remove more than the last one did: some entities have expired, and not just those it left. */
export function hasOthersExpired(handle: StoreHandle, now: Date, blocked: Blocked | undefined): boolean {
  const expired = byDeadline(handle, { lte: now })
  if (expired.first() === undefined) return false
  return !blocked || !haveSameBytes(expired.limit(blocked.count + 1)[ASK_BYTES](ALL_ROWS), blocked.bytes)
}

/** Removes what it can of some rows. It returns how many expired entities of the first store went, cascades included. */
function removeUnblocked(stores: readonly (readonly [StoreHandle, Row[]])[], now: Date): number {
  const [[first], scratch] = [stores[0], lease()]
  const expired = addStep(first, EVERYTHING, { name: 'where', args: [{ [first.definition.expiresAt!]: { lte: now } }] })
  scratch.frame({ write: () => writeClauses(scratch, expired) }, undefined)
  for (const [handle, rows] of stores) {
    for (const row of rows) writeLocated(scratch, { handle, key: keyIn(handle.definition.key, row) })
  }
  const { native, id } = first.connection
  const removed = native.removeUnblocked(id, first.schemaId, scratch.bytes, scratch.pos)
  release(scratch)
  return removed
}

function* removeInBatches(handle: StoreHandle, now: Date): Generator<number> {
  const expired = byDeadline(handle, { lte: now }).limit(BATCH)
  // It looks before it writes, so that with nothing to do it waits for no other thread's transaction.
  for (let rest = expired; rest.first() !== undefined; ) {
    yield transact(handle.connection, () => {
      const rows = rest.toArray()
      if (rows.length > 0) rest = expired.after(rows.at(-1) as never)
      return removeUnblocked([[handle, rows]], now)
    })
  }
}

/** Entities that block each other can only go together, whichever batches and stores they are in. */
function removeTogether(handles: readonly StoreHandle[], now: Date): [removed: number, left: Blocked[]] {
  const queries = handles.map((handle) => byDeadline(handle, { lte: now }))
  if (queries.every((query) => query.first() === undefined)) return [0, []]
  return transact(handles[0].connection, () => [
    removeUnblocked(
      handles.map((handle, at) => [handle, queries[at].toArray()]),
      now,
    ),
    queries.map((query) => ({ count: query.count(), bytes: query[ASK_BYTES](ALL_ROWS) })),
  ])
}

/**
 * Removes the expired entities, with the same outcome as if they all went in one commit. It yields a count after each
 * commit, and returns what relations have blocked in each store. With one store, the counts add up to its entities that went.
 */
export function* sweepSteps(handles: readonly StoreHandle[], now: Date): Generator<number, Blocked[]> {
  for (;;) {
    let hasRemoved = false
    for (const handle of handles) {
      for (const removed of removeInBatches(handle, now)) {
        hasRemoved ||= removed > 0
        yield removed
      }
    }
    try {
      const [removed, left] = removeTogether(handles, now)
      yield removed
      return left
    } catch (error) {
      // The rest is too much for one commit, but the batches that went may have freed others.
      if (!(hasRemoved && error instanceof PulkaError && error.code === 'LIMIT_EXCEEDED')) throw error
    }
  }
}

export function sweepStore(handle: StoreHandle): number {
  const { name: store, expiresAt } = handle.definition
  if (expiresAt === undefined) {
    const message = `The entities of ${quote(store)} do not expire. Declare { expire: { at: 'a date field' } }`
    throw new PulkaError('INVALID_SCHEMA', message, { store })
  }
  return [...sweepSteps([handle], new Date(Date.now()))].reduce((sum, removed) => sum + removed, 0)
}
