import { refusePromise } from '../../base/synchronous.js'
import { collect, iterate, type Scan } from '../../native/pages.js'
import { bytesOf, lease, readFramed, release, type Scratch } from '../../native/scratch.js'
import { writeCount } from '../../native/wakeups.js'
import type { Reader } from '../../schema/bytes/reader.js'
import type { StoreHandle } from '../registry.js'
import { type Clause, ClauseTag } from './clauses.js'
import type { Plan } from './plan.js'

class StoreScan<T> implements Scan<T> {
  readonly #handle: StoreHandle<T>
  readonly #request: Clause
  readonly #skip: number

  constructor(handle: StoreHandle<T>, request: Clause, skip: number) {
    this.#handle = handle
    this.#request = request
    this.#skip = skip
  }

  fetch(scratch: Scratch, after: Uint8Array | undefined, rows: number, bytes: number): number {
    this.#request(scratch)
    if (after !== undefined) {
      scratch.u8(ClauseTag.afterValue)
      scratch.raw(after)
    }
    const { connection, schemaId } = this.#handle
    return connection.native.page(
      connection.id,
      schemaId,
      scratch.bytes,
      scratch.pos,
      after ? 0 : this.#skip,
      rows,
      bytes,
    )
  }

  read(reader: Reader): T {
    return readFramed(this.#handle.codec, reader)
  }
}

function requestOf(plan: Plan): Clause {
  return (scratch) => {
    for (const clause of plan.clauses) scratch.raw(clause)
    if (plan.reverse) scratch.u8(ClauseTag.reverse)
  }
}

/** The entities that meet one clause, in key order. */
export function fetchAll<T>(handle: StoreHandle<T>, clause: Clause, limit: number): T[] {
  return collect(new StoreScan(handle, clause, 0), limit)
}

export function toArray<T>(handle: StoreHandle<T>, plan: Plan, limit = plan.limit): T[] {
  handle.connection.assertOpen()
  if (plan.filters.length > 0) return [...stream(handle, { ...plan, limit })]
  return collect(new StoreScan(handle, requestOf(plan), plan.offset), limit)
}

export function stream<T>(handle: StoreHandle<T>, plan: Plan): IterableIterator<T> {
  handle.connection.assertOpen()
  if (plan.filters.length > 0 || plan.byIndex) return streamFiltered(handle, plan)
  return iterate(new StoreScan(handle, requestOf(plan), plan.offset), plan.limit)
}

/** Applies the filters. If the loop changes an entity so that it moves ahead in the index, it is not given again. */
function* streamFiltered<T>(handle: StoreHandle<T>, plan: Plan): Generator<T, undefined, undefined> {
  const { keyCodec, keyField } = handle.definition
  const identify = (key: unknown): string =>
    Buffer.from(bytesOf((scratch) => keyCodec.write(scratch, key))).toString('latin1')
  const maybeMoved = new Set<string>()
  const coreSkips = plan.filters.length === 0 ? plan.offset : 0
  let [skip, left] = [plan.offset - coreSkips, plan.limit]
  if (left === 0) return
  for (const entity of iterate(new StoreScan(handle, requestOf(plan), coreSkips), Infinity)) {
    const key = (entity as Record<string, unknown>)[keyField]
    if (maybeMoved.size > 0 && maybeMoved.has(identify(key))) continue
    const writes = writeCount()
    if (plan.filters.every((test) => refusePromise('A filter', test(entity))) && skip-- <= 0) {
      yield entity
      if (--left === 0) return
    }
    if (plan.byIndex && writes !== writeCount()) maybeMoved.add(identify(key))
  }
}

export function count(handle: StoreHandle, plan: Plan): number {
  if (plan.filters.length > 0) {
    let counted = 0
    for (const _ of stream(handle, plan)) counted++
    return counted
  }
  const { connection, schemaId } = handle
  const scratch = lease()
  requestOf(plan)(scratch)
  const counted = connection.native.count(connection.id, schemaId, scratch.bytes, scratch.pos, plan.offset + plan.limit)
  release(scratch)
  return Math.max(0, counted - plan.offset)
}
