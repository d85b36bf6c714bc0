// Reading a result a page at a time.

import { refusePromise } from '../../base/synchronous.js'
import type { Reader } from '../../codecs/bytes/reader.js'
import { spellKey } from '../../codecs/keys/spelling.js'
import { keyIn } from '../../entity/key-fields.js'
import { readFramed } from '../../interfaces/frames.js'
import { type Read, rowReader } from '../../interfaces/query/decode.js'
import { collect, iterate, iterateSorted, type Scan } from '../../native/pages.js'
import { bytesOf, type Scratch } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import { writeCount } from '../../native/wakeups.js'
import type { StoreHandle } from '../registry.js'
import { type Clause, keysClause } from './clauses.js'
import { type Plan, writeClauses } from './request.js'

/** How many rows a loop over a sorted result reads at first. */
const FIRST_SORTED_ROWS = 256

class StoreScan<T> implements Scan<T> {
  readonly #handle: StoreHandle<T>
  readonly #request: Clause
  readonly #skip: number
  readonly #readRow: Read | undefined

  constructor(handle: StoreHandle<T>, request: Clause, skip: number, readRow?: Read) {
    this.#handle = handle
    this.#request = request
    this.#skip = skip
    this.#readRow = readRow
  }

  fetch(scratch: Scratch, after: Uint8Array | undefined, rows: number, bytes: number): number {
    this.#request(scratch)
    if (after !== undefined) {
      scratch.u8(ClauseTag.afterValue)
      scratch.raw(after)
    }
    const { connection, schemaId } = this.#handle
    const skip = after ? 0 : this.#skip
    return connection.native.page(connection.id, schemaId, scratch.bytes, scratch.pos, skip, rows, bytes)
  }

  read(reader: Reader): T {
    return this.#readRow ? (this.#readRow(reader) as T) : readFramed(this.#handle.codec, reader)
  }
}

/** Its rows are whole entities, with their included members. */
export function scanOf<T>(handle: StoreHandle<T>, plan: Plan, skip: number): Scan<T> {
  const includes = plan.shape.length > 0 ? plan.shape.filter(({ name }) => name === 'include') : plan.shape
  const readRow = includes.length > 0 ? rowReader(handle, includes) : undefined
  return new StoreScan(handle, (scratch) => writeClauses(scratch, plan), skip, readRow)
}

/** The entities that meet one clause, in key order. */
export function fetchAll<T>(handle: StoreHandle<T>, clause: Clause, limit: number): T[] {
  return collect(new StoreScan(handle, clause, 0), limit)
}

export function keyOf({ definition }: StoreHandle, entity: unknown): unknown {
  return keyIn(definition.key, entity)
}

/** Whether the clause works out a whole set of entities, which a write to any one of them may change for the others. */
function isWholeSet([tag]: Uint8Array): boolean {
  return tag === ClauseTag.search || tag === ClauseTag.hierarchy
}

function isAfter([tag]: Uint8Array): boolean {
  const { afterValue, afterKey, afterFields, afterMember } = ClauseTag
  return tag === afterValue || tag === afterKey || tag === afterFields || tag === afterMember
}

/** The result as whole entities. `mayWrite` says whether the caller may write before it has taken them all. */
export function entitiesOf<T>(handle: StoreHandle<T>, plan: Plan, mayWrite: boolean): IterableIterator<T> {
  handle.connection.assertOpen()
  if (plan.filters.length > 0 || plan.byFields) return streamFiltered(handle, plan, mayWrite)
  return candidates(handle, plan, plan.offset, plan.limit, mayWrite)
}

function candidates<T>(
  handle: StoreHandle<T>,
  plan: Plan,
  skip: number,
  limit: number,
  mayWrite: boolean,
): IterableIterator<T> {
  const [scan, hasWholeSet] = [scanOf(handle, plan, skip), plan.clauses.some(isWholeSet)]
  if (!hasWholeSet && plan.sortFields === 0) return iterate(scan, limit)
  // Working that set out again for each row would take too long.
  const kept = plan.clauses.filter((clause) => !isWholeSet(clause) && !isAfter(clause))
  const readAgain = (entity: T): T | undefined => {
    const clauses = [bytesOf(keysClause(handle, [keyOf(handle, entity)])), ...kept]
    return collect(scanOf(handle, { ...plan, clauses }, 0), 1)[0]
  }
  // A write changes every score, and may move a subtree or change a relative's value. A later page would then not go
  // on where this one ends.
  const mayShift = mayWrite && (hasWholeSet || plan.choosesByRelatives)
  const firstRows = plan.filters.length > 0 ? FIRST_SORTED_ROWS : Math.min(FIRST_SORTED_ROWS, plan.limit)
  return iterateSorted(scan, limit, mayShift ? Infinity : firstRows, readAgain)
}

/** Applies the filters. If the loop changes an entity so that it moves ahead in the order, it is not given again. */
function* streamFiltered<T>(handle: StoreHandle<T>, plan: Plan, mayWrite: boolean): Generator<T, undefined, undefined> {
  const identify = (key: unknown): string => spellKey(handle.definition.keyCodec, key)
  const maybeMoved = new Set<string>()
  const coreSkips = plan.filters.length === 0 ? plan.offset : 0
  let [skip, left] = [plan.offset - coreSkips, plan.limit]
  if (left === 0) return
  for (const entity of candidates(handle, plan, coreSkips, Infinity, mayWrite)) {
    const key = keyOf(handle, entity)
    if (maybeMoved.size > 0 && maybeMoved.has(identify(key))) continue
    const writes = writeCount()
    if (plan.filters.every((test) => refusePromise('A filter', test(entity))) && skip-- <= 0) {
      yield entity
      if (--left === 0) return
    }
    if (plan.byFields && writes !== writeCount()) maybeMoved.add(identify(key))
  }
}
