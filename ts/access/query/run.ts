import { settled } from '../../base/synchronous.js'
import { collect, iterate, type Scan } from '../../native/pages.js'
import { bytesOf, framed, lease, release, type Scratch } from '../../native/scratch.js'
import { writeCount } from '../../native/wakeups.js'
import type { Reader } from '../../schema/bytes/reader.js'
import type { Bound } from '../registry.js'
import { type Clause, Tag } from './clauses.js'
import type { Plan } from './plan.js'

class StoreScan<T> implements Scan<T> {
  readonly #bound: Bound<T>
  readonly #request: Clause
  readonly #skip: number

  constructor(bound: Bound<T>, request: Clause, skip: number) {
    this.#bound = bound
    this.#request = request
    this.#skip = skip
  }

  fetch(scratch: Scratch, after: Uint8Array | undefined, rows: number, bytes: number): number {
    this.#request(scratch)
    if (after !== undefined) {
      scratch.u8(Tag.afterValue)
      scratch.raw(after)
    }
    const { connection, revision } = this.#bound
    return connection.native.page(
      connection.id,
      revision,
      scratch.bytes,
      scratch.pos,
      after ? 0 : this.#skip,
      rows,
      bytes,
    )
  }

  read(reader: Reader): T {
    return framed(this.#bound.codec, reader)
  }
}

function requestOf(plan: Plan): Clause {
  return (scratch) => {
    for (const clause of plan.clauses) scratch.raw(clause)
    if (plan.reverse) scratch.u8(Tag.reverse)
  }
}

/** The entities that meet one clause, in key order. */
export function fetchAll<T>(bound: Bound<T>, clause: Clause, limit: number): T[] {
  return collect(new StoreScan(bound, clause, 0), limit)
}

export function toArray<T>(bound: Bound<T>, plan: Plan): T[] {
  bound.connection.assertOpen()
  if (plan.filters.length > 0) return [...stream(bound, plan)]
  return collect(new StoreScan(bound, requestOf(plan), plan.offset), plan.limit)
}

export function stream<T>(bound: Bound<T>, plan: Plan): IterableIterator<T> {
  bound.connection.assertOpen()
  if (plan.filters.length > 0 || plan.byIndex) return sift(bound, plan)
  return iterate(new StoreScan(bound, requestOf(plan), plan.offset), plan.limit)
}

/** Applies the filters, and gives no entity twice even if the loop moves it ahead in the index. */
function* sift<T>(bound: Bound<T>, plan: Plan): Generator<T, undefined, undefined> {
  const { keyCodec, keyField } = bound.definition
  const identify = (key: unknown): string =>
    Buffer.from(bytesOf((scratch) => keyCodec.write(scratch, key))).toString('latin1')
  const maybeMoved = new Set<string>()
  const coreSkips = plan.filters.length === 0 ? plan.offset : 0
  let [skip, left] = [plan.offset - coreSkips, plan.limit]
  if (left === 0) return
  for (const entity of iterate(new StoreScan(bound, requestOf(plan), coreSkips), Infinity)) {
    const key = (entity as Record<string, unknown>)[keyField]
    if (maybeMoved.size > 0 && maybeMoved.has(identify(key))) continue
    const writes = writeCount()
    if (plan.filters.every((test) => settled('A filter', test(entity))) && skip-- <= 0) {
      yield entity
      if (--left === 0) return
    }
    if (plan.byIndex && writes !== writeCount()) maybeMoved.add(identify(key))
  }
}

export function count(bound: Bound, plan: Plan): number {
  if (plan.filters.length > 0) {
    let counted = 0
    for (const _ of stream(bound, plan)) counted++
    return counted
  }
  const { connection, revision } = bound
  const scratch = lease()
  requestOf(plan)(scratch)
  const counted = connection.native.count(connection.id, revision, scratch.bytes, scratch.pos, plan.offset + plan.limit)
  release(scratch)
  return Math.max(0, counted - plan.offset)
}
