// The calls that run a query.

import type { Reader } from '../../codecs/bytes/reader.js'
import { namesOf } from '../../entity/key-fields.js'
import { copyOrigins } from '../../entity/origins.js'
import { answerReader, selectionOf, setMember } from '../../interfaces/query/decode.js'
import { membersOf } from '../../interfaces/query/members.js'
import { ALL_ROWS, type Ask } from '../../interfaces/query/steps.js'
import type { Explanation } from '../../interfaces/reports.js'
import { collect } from '../../native/pages.js'
import { bytesOf, lease, release } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import { explaining, explanationOf, slowQueriesOf } from '../explaining.js'
import type { StoreHandle } from '../registry.js'
import { keysClause } from './clauses.js'
import { type Plan, writeClauses, writeRequest, writeWindow } from './request.js'
import { entitiesOf, keyOf, scanOf } from './scan.js'

const lengthOf = (list: readonly unknown[]): number => list.length

export function keysOf(handle: StoreHandle, plan: Plan): unknown[] {
  const slow = slowQueriesOf(handle)
  return slow ? slow.time(handle, plan, () => readKeys(handle, plan), lengthOf) : readKeys(handle, plan)
}

function readKeys(handle: StoreHandle, plan: Plan): unknown[] {
  if (plan.filters.length > 0) return Array.from(entitiesOf(handle, plan, false), (entity) => keyOf(handle, entity))
  const clauses = plan.clauses.filter(([tag]) => tag !== ClauseTag.member)
  const shape = [{ name: 'select', args: namesOf(handle.definition.key) }] as const
  const rows = askCore(handle, { ...plan, clauses, shape }, ALL_ROWS, answerReader(handle, shape, ALL_ROWS))
  return (rows as unknown[]).map((row) => keyOf(handle, row))
}

/** A plan with the same result that the core can run alone: it names the entities that pass the filters. */
export function withoutFilters(handle: StoreHandle, plan: Plan): Plan {
  return plan.filters.length === 0 ? plan : withKeys(handle, plan, keysOf(handle, plan))
}

/** A plan whose result is the entities with these keys, which its filters and its window have let through. */
export function withKeys(handle: StoreHandle, plan: Plan, keys: readonly unknown[]): Plan {
  // Without an offset or a limit, the core would aggregate in key order.
  const limit = plan.offset > 0 || plan.limit < Infinity ? keys.length : Infinity
  return { ...plan, clauses: [bytesOf(keysClause(handle, keys)), ...plan.clauses], filters: [], offset: 0, limit }
}

/** Runs the query in one call, and gives `read` the answer. */
function ask<T>(handle: StoreHandle, plan: Plan, asked: Ask, read: (reader: Reader) => T): T {
  const [whole, slow] = [withoutFilters(handle, plan), slowQueriesOf(handle)]
  return slow
    ? slow.time(handle, whole, () => askCore(handle, whole, asked, read))
    : askCore(handle, whole, asked, read)
}

function askCore<T>(handle: StoreHandle, plan: Plan, asked: Ask, read: (reader: Reader) => T): T {
  const { connection, definition, schemaId } = handle
  const scratch = lease()
  writeRequest(scratch, definition, plan, asked)
  const result = read(scratch.reply(connection.native.answer(connection.id, schemaId, scratch.bytes, scratch.pos)))
  release(scratch)
  return result
}

export function answer(handle: StoreHandle, plan: Plan, asked: Ask): unknown {
  return ask(handle, plan, asked, (reader) => answerReader(handle, plan.shape, asked)(reader))
}

export function answerBytes(handle: StoreHandle, plan: Plan, asked: Ask): Uint8Array {
  return ask(handle, plan, asked, (reader) => reader.copy(0, reader.end))
}

export function toArray(handle: StoreHandle, plan: Plan, limit = plan.limit): unknown[] {
  handle.connection.assertOpen()
  if (plan.shape.length > 0) return answer(handle, { ...plan, limit }, ALL_ROWS) as unknown[]
  const slow = slowQueriesOf(handle)
  return slow ? slow.time(handle, plan, () => readAll(handle, plan, limit), lengthOf) : readAll(handle, plan, limit)
}

function readAll(handle: StoreHandle, plan: Plan, limit: number): unknown[] {
  if (plan.filters.length > 0) return [...entitiesOf(handle, { ...plan, limit }, false)]
  return collect(scanOf(handle, plan, plan.offset), limit)
}

/** The rows for a loop. */
export function stream<T>(handle: StoreHandle<T>, plan: Plan): IterableIterator<T> {
  const [untimed, selection] = [entitiesOf(handle, plan, true), selectionOf(plan.shape)]
  const entities = slowQueriesOf(handle)?.timeLoop(handle, plan, untimed) ?? untimed
  if (selection === undefined) return entities
  return picked(entities, [...selection, ...membersOf(plan.shape).map(([name]) => name)]) as IterableIterator<T>
}

function* picked(entities: Iterable<unknown>, names: readonly string[]): Generator<unknown, undefined, undefined> {
  for (const entity of entities) {
    const row = {}
    for (const name of names) setMember(row, name, (entity as Record<string, unknown>)[name])
    copyOrigins(entity as object, row)
    yield row
  }
}

export function count(handle: StoreHandle, plan: Plan): number {
  const slow = slowQueriesOf(handle)
  return slow ? slow.time(handle, plan, () => countRows(handle, plan), Number) : countRows(handle, plan)
}

function countRows(handle: StoreHandle, plan: Plan): number {
  if (plan.filters.length > 0) {
    let counted = 0
    for (const _ of entitiesOf(handle, plan, false)) counted++
    return counted
  }
  const { connection, schemaId } = handle
  const scratch = lease()
  writeClauses(scratch, plan)
  const counted = connection.native.count(connection.id, schemaId, scratch.bytes, scratch.pos, plan.offset + plan.limit)
  release(scratch)
  return Math.max(0, counted - plan.offset)
}

/** The same filter, but the queries that it runs stay out of the explanation. */
function unexplained(filter: (entity: unknown) => unknown): (entity: unknown) => unknown {
  const never = (): boolean => false
  return (entity) => explaining(() => filter(entity), never)[0]
}

export function explain(handle: StoreHandle, plan: Plan): Explanation {
  const { connection, schemaId } = handle
  /** It gives the size of the result, unless the core knows it. */
  const run = (): number | undefined => {
    if (plan.filters.length > 0) return countRows(handle, { ...plan, filters: plan.filters.map(unexplained) })
    const scratch = lease()
    writeClauses(scratch, plan)
    writeWindow(scratch, plan)
    connection.native.explain(connection.id, schemaId, scratch.bytes, scratch.pos)
    return void release(scratch)
  }
  const [rows, ms, noted] = explaining(run, () => true)
  return explanationOf(noted, plan, ms, rows)
}
