import { checkRemoveArguments, refuseUnset } from '../../api/mistakes.js'
import { QueryBuilder, type QueryRunner } from '../../api/query.js'
import { ADD_STEP, type Step } from '../../api/steps.js'
import type { Patch } from '../../api/types.js'
import type { StopOptions } from '../../api/watch.js'
import { checkSynchronous } from '../../base/synchronous.js'
import type { EntityClass } from '../../entity/types.js'
import { transact } from '../../native/transaction.js'
import { removeEntities, toUpdater, updateEntity } from '../entities.js'
import type { StoreHandle } from '../registry.js'
import { watchResult } from './live.js'
import { addStep, EVERYTHING, type Plan } from './plan.js'
import { count, stream, toArray } from './run.js'

/**
 * Some of a store's entities, in some order. It comes from `store.query()`. Each step returns a new query, and nothing
 * is read until you ask for a result. The order is that of `orderBy`, else of the first `where`, else of the key.
 */
export class Query<C extends EntityClass>
  extends QueryBuilder<C>
  implements QueryRunner<C, 'sync'>, Iterable<InstanceType<C>>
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

  /**
   * Keeps the entities that pass a test. It runs after all other conditions, on decoded entities.
   *
   * @example
   * users.query().filter((user) => user.name.includes('a'))
   */
  filter(test: (entity: InstanceType<C>) => unknown): Query<C> {
    const checked = checkSynchronous('A filter', test) as Plan['filters'][number]
    return new Query(this.#handle, { ...this.#plan, filters: [...this.#plan.filters, checked] })
  }

  /** Iterates over the result, reading as it goes. The loop may write, and later steps see those writes. */
  [Symbol.iterator](): IterableIterator<InstanceType<C>> {
    return stream(this.#handle, this.#plan)
  }

  /**
   * Runs the query, and returns the whole result.
   *
   * @example
   * const notes = db.store(Note).query().childOf(ada).toArray()
   */
  toArray(): InstanceType<C>[] {
    return toArray(this.#handle, this.#plan)
  }

  /**
   * The first entity of the result, or `undefined` if it is empty.
   *
   * @example
   * const user = users.query().range({ prefix: 'ada@' }).first()
   */
  first(): InstanceType<C> | undefined {
    return toArray(this.#handle, this.#plan, Math.min(1, this.#plan.limit))[0]
  }

  /**
   * The number of entities in the result. Without a `filter`, none of them is decoded.
   *
   * @example
   * const noteCount = db.store(Note).query().childOf(ada).count()
   */
  count(): number {
    return count(this.#handle, this.#plan)
  }

  /**
   * Updates every entity of the result in one commit, and returns their number.
   *
   * @example
   * users.query().filter((user) => user.name === '').update({ name: 'Anonymous' })
   */
  update(patch: Patch<C>): number {
    refuseUnset('update', this.#handle.definition.name, this.#plan.unset)
    const next = toUpdater(this.#handle, patch)
    return transact(
      this.#handle.connection,
      () => this.#keys().filter((key) => updateEntity(this.#handle, key, next)).length,
    )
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
      const entities = this.#keys().map((key) => ({ handle, key }))
      removeEntities(handle.connection, entities)
      return entities.length
    })
  }

  #keys(): unknown[] {
    const { keyField } = this.#handle.definition
    return Array.from(this, (entity) => (entity as Record<string, unknown>)[keyField])
  }

  /**
   * Calls `onResult` with the result now, and again after commits that change it, at most once in
   * a turn of the event loop. It returns the function that stops it.
   *
   * @example
   * const stop = db.store(Note).query().childOf(ada).watch((notes) => console.log(notes.length))
   */
  watch(onResult: (result: InstanceType<C>[]) => void, options?: StopOptions): () => void {
    return watchResult(this.#handle, this.#plan, onResult, options)
  }
}
