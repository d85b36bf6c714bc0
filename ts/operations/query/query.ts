import { checkSynchronous } from '../../base/synchronous.js'
import type { EntityClass } from '../../entity/types.js'
import type { Patch } from '../../interfaces/argument-types.js'
import type { StopOptions } from '../../interfaces/listeners.js'
import type { Live } from '../../interfaces/live.js'
import { type AsyncOptions, type AsyncQuery, asyncQuery } from '../../interfaces/query/async.js'
import type { QueryRunner } from '../../interfaces/query/builder.js'
import { checkRemoveArguments, refuseUnset } from '../../interfaces/query/mistakes.js'
import {
  type Including,
  includeStep,
  type Members,
  QueryJoins,
  type Relatives,
  type Selecting,
} from '../../interfaces/query/relatives.js'
import type { KeepingOrder, MaybeSorted } from '../../interfaces/query/sorted-by.js'
import { ADD_STEP, ALL_ROWS, ASK, ASK_BYTES, type Ask, COUNT, FIRST, type Step } from '../../interfaces/query/steps.js'
import type { FieldOf } from '../../interfaces/query/totals.js'
import type { MoreValues, UnstatedValues, Widened } from '../../interfaces/query/values.js'
import type { Explanation } from '../../interfaces/reports.js'
import { transact } from '../../native/transaction.js'
import { removeEntities } from '../entities.js'
import { liveAnswer, liveResult } from '../live/computation.js'
import { liveView } from '../live/view.js'
import { watchResult } from '../live/watch.js'
import type { StoreHandle } from '../registry.js'
import { toBulkUpdater } from '../update.js'
import { pooledRunner } from './off-thread.js'
import { addStep, EVERYTHING } from './plan.js'
import type { Plan } from './request.js'
import { answer, answerBytes, count, explain, keysOf, stream, toArray } from './run.js'

/**
 * Some of a store's entities, in some order. It comes from `store.query()`. Each step returns a new query, and nothing
 * is read until you ask for a result. `Row` is what the result holds: entities, until `include` or `select` changes that.
 * `V` holds the types of the values that `include` has added.
 */
export class Query<
    C extends EntityClass,
    Row = InstanceType<C>,
    // biome-ignore lint/suspicious/noTsIgnore: whether this is an error depends on the user's compiler
    /** @ts-ignore A query with more values can stand for one with fewer. */
    out V = UnstatedValues,
  >
  extends QueryJoins<C, 'sync', Widened<C, V>>
  implements QueryRunner<C, 'sync', Row>, Iterable<Row>
{
  readonly #handle: StoreHandle<InstanceType<C>>
  readonly #plan: Plan

  /** @internal */
  constructor(handle: StoreHandle<InstanceType<C>>, plan: Plan = EVERYTHING) {
    super(handle)
    this.#handle = handle
    this.#plan = plan
  }

  /** @internal */
  [ADD_STEP](step: Step): this {
    return new Query(this.#handle, addStep(this.#handle, this.#plan, step)) as this
  }

  /** @internal */
  [ASK](ask: Ask): unknown {
    const kept = liveResult(this.#handle, this.#plan, ask)
    return kept ? kept.decode() : answer(this.#handle, this.#plan, ask)
  }

  /** @internal */
  [ASK_BYTES](ask: Ask): Uint8Array {
    return liveAnswer(this.#handle, this.#plan, ask) ?? answerBytes(this.#handle, this.#plan, ask)
  }

  /**
   * Adds members to each row: its relatives, or a {@link Value}, which later steps can use like a field. All are read in
   * one call, as of one moment. They are never stored, so an entity can be saved with them.
   *
   * @example
   * const authors = users.query().include((user) => ({
   *   profile: user.sibling(Profile),
   *   latest: user.children(Note).reverse().limit(3),
   *   noteCount: user.children(Note).count(),
   * }))
   */
  include<M extends Members, Order = never>(
    this: MaybeSorted<Order>,
    members: (entity: NoInfer<Relatives<Widened<C, V>>>) => M,
  ): KeepingOrder<Query<C, Including<Row, M>, MoreValues<V, M>>, Order>
  include(members: (entity: never) => Members): unknown {
    return this[ADD_STEP](includeStep(members))
  }

  /**
   * Gives plain objects with only these fields, and any included members, in place of entities.
   *
   * @example
   * const choices = users.query().select('email', 'name').toArray()
   */
  select<K extends FieldOf<Widened<C, V>>, Order = never>(
    this: MaybeSorted<Order>,
    ...fields: K[]
  ): KeepingOrder<Query<C, Selecting<Widened<C, V>, Row, K>, V>, Order>
  select(...fields: string[]): unknown {
    return this[ADD_STEP]({ name: 'select', args: fields })
  }

  /**
   * Keeps the entities that pass a test. It runs after all other conditions, on decoded entities.
   *
   * @example
   * users.query().filter((user) => user.name.includes('a'))
   */
  filter(test: (entity: Row) => unknown): this {
    const checked = checkSynchronous('A filter', test) as Plan['filters'][number]
    return new Query(this.#handle, { ...this.#plan, filters: [...this.#plan.filters, checked] }) as this
  }

  /** Iterates over the result, reading as it goes. The loop may write, and later steps see those writes. */
  [Symbol.iterator](): IterableIterator<Row> {
    return stream(this.#handle, this.#plan) as IterableIterator<Row>
  }

  /**
   * Runs the query, and returns the whole result.
   *
   * @example
   * const notes = db.store(Note).query().childOf(ada).toArray()
   */
  toArray(): Row[] {
    const kept = liveResult(this.#handle, this.#plan, ALL_ROWS)
    return (kept ? kept.decode() : toArray(this.#handle, this.#plan)) as Row[]
  }

  /**
   * The first entity of the result, or `undefined` if it is empty.
   *
   * @example
   * const user = users.query().range({ prefix: 'ada@' }).first()
   */
  first(): Row | undefined {
    const kept = liveResult(this.#handle, this.#plan, FIRST)
    if (kept) return (kept.decode() ?? undefined) as Row | undefined
    return toArray(this.#handle, this.#plan, Math.min(1, this.#plan.limit))[0] as Row | undefined
  }

  /**
   * The number of entities in the result. Without a `filter`, none of them is decoded.
   *
   * @example
   * const noteCount = db.store(Note).query().childOf(ada).count()
   */
  count(): number {
    const kept = liveResult(this.#handle, this.#plan, COUNT)
    return kept ? (kept.decode() as number) : count(this.#handle, this.#plan)
  }

  /**
   * Runs the call that follows on another thread, so that the event loop goes on, and gives a promise. It reads the last
   * commit as of that call, and does not see an open transaction. With a `filter`, it rejects with `INVALID_VALUE`.
   *
   * @example
   * const byName = await users.query().async().groupBy(['name'], { people: 'count' })
   * const adults = await users.query().where({ age: { gte: 18 } }).async({ signal: AbortSignal.timeout(500) }).toArray()
   */
  async(options?: AsyncOptions): AsyncQuery<Widened<C, V>, Row> {
    return asyncQuery(this.#handle, pooledRunner(this.#handle, this.#plan), options)
  }

  /**
   * Runs the query, and says how it found its rows.
   *
   * @example
   * const { index, tested, sorted } = users.query().where({ age: 36 }).explain()
   */
  explain(): Explanation {
    return explain(this.#handle, this.#plan)
  }

  /**
   * Updates every entity of the result in one commit, and returns their number.
   *
   * @example
   * users.query().filter((user) => user.name === '').update({ name: 'Anonymous' })
   */
  update(patch: Patch<C>): number {
    refuseUnset('update', this.#handle.definition.name, this.#plan.unset)
    const update = toBulkUpdater(this.#handle, patch)
    return transact(this.#handle.connection, () => update(keysOf(this.#handle, this.#plan)))
  }

  /**
   * Removes every entity of the result in one commit, with all that their relations cascade to. It returns the size of
   * the result, which does not count cascades.
   *
   * @example
   * db.store(Note).query().relatedTo(tag).remove()
   */
  remove(): number
  remove(...given: unknown[]): number {
    const handle = this.#handle
    checkRemoveArguments(given)
    refuseUnset('remove', handle.definition.name, this.#plan.unset)
    return transact(handle.connection, () => {
      const entities = keysOf(this.#handle, this.#plan).map((key) => ({ handle, key }))
      removeEntities(handle.connection, entities)
      return entities.length
    })
  }

  /**
   * Calls `onResult` with the result now, and again after commits that change it, at most once in
   * a turn of the event loop. It returns the function that stops it.
   *
   * @example
   * const stop = db.store(Note).query().childOf(ada).watch((notes) => console.log(notes.length))
   */
  watch(onResult: (result: Row[]) => void, options?: StopOptions): () => void {
    return watchResult(this.#handle, this.#plan, onResult as (result: unknown[]) => void, options)
  }

  /**
   * The result, kept up to date as by `db.live`.
   *
   * @example
   * const { subscribe, getSnapshot } = db.store(Note).query().childOf(ada).live()
   */
  live(): Live<readonly Row[]> {
    return liveView(this.#handle.connection, () => this.toArray())
  }
}
