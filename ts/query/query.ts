import { checkCount } from '../arguments.js'
import type { LinkFilter } from '../database/links.js'
import type { Bound } from '../database/registry.js'
import { checkSynchronous, transact } from '../database/transaction.js'
import type { EntityClass, IndexNameOf, IndexValueOf, KeyInputOf, Pointer } from '../entity/types.js'
import { bytesOf } from '../native/scratch.js'
import { keepRaw } from '../reactivity.js'
import type { KeyPrefix } from '../schema/types.js'
import { show } from '../schema/values.js'
import { patcher, removeEntities, updateEntity } from '../store/operations.js'
import type { ChildOf, Patch } from '../store/types.js'
import type { StopOptions } from '../watch/callbacks.js'
import type { Bounds } from './bounds.js'
import {
  afterClause,
  type Clause,
  childrenClause,
  indexNamed,
  keysClause,
  rangeClause,
  relatedClause,
  Tag,
  whereClause,
} from './clauses.js'
import { watchResult } from './live.js'
import { count, type Plan, stream, toArray } from './run.js'
import { checkRemoveArguments, isUnset, refuseUnset, warnOfDirection, warnOfSecondOrder } from './slips.js'

/** A value of an index, or for a compound one its leading fields. */
export type Leading<V> = V extends readonly [...infer Rest, unknown]
  ? Rest extends []
    ? V
    : V | Leading<Readonly<Rest>>
  : V

/** What `where` takes for an index: one value, or bounds. */
export type Wanted<C extends EntityClass, Name extends IndexNameOf<C>> =
  Leading<IndexValueOf<C, Name>> | Bounds<Leading<IndexValueOf<C, Name>>>

/**
 * Some of a store's entities, in some order. Each method returns a new query, and nothing is read
 * until one is finished. The order is that of `orderBy`, else of the first `where`, else of the key.
 */
export class Query<C extends EntityClass> implements Iterable<InstanceType<C>> {
  static {
    keepRaw(Query)
  }

  readonly #bound: Bound<InstanceType<C>>
  readonly #plan: Plan

  /** @internal */
  constructor(bound: Bound<InstanceType<C>>, plan: Plan) {
    this.#bound = bound
    this.#plan = plan
  }

  #with(change: Partial<Plan>): Query<C> {
    return new Query(this.#bound, { ...this.#plan, ...change })
  }

  /** Encodes at once, so that a bad argument fails here and a later change to it has no effect. */
  #add(clause: Clause, byIndex = this.#plan.byIndex): Query<C> {
    return new Query(this.#bound, { ...this.#plan, clauses: [...this.#plan.clauses, bytesOf(clause)], byIndex })
  }

  /**
   * Keeps the entities whose key is within bounds.
   *
   * @example
   * db.store(Tag).query().range({ gte: 10, lt: 20 })
   */
  range(bounds: Bounds<KeyInputOf<C>, KeyPrefix<KeyInputOf<C>>>): Query<C> {
    const query = this.#add(rangeClause(this.#bound, bounds))
    return isUnset(bounds) ? query.#with({ unset: 'range(…)' }) : query
  }

  /**
   * Keeps the entities that have one of these keys.
   *
   * @example
   * db.store(Tag).query().keys([3, 1, 2])
   */
  keys(keys: Iterable<KeyInputOf<C>>): Query<C> {
    return this.#add(keysClause(this.#bound, keys))
  }

  /**
   * Keeps the children of an entity.
   *
   * @example
   * db.store(Note).query().childOf(ada)
   */
  childOf<P extends Pointer>(parent: P & ChildOf<P, C>): Query<C> {
    return this.#add(childrenClause(this.#bound, parent))
  }

  /**
   * Keeps what `db.related(other, …)` gives: the entities that a link or a reference joins to `other`.
   *
   * @example
   * db.store(Note).query().relatedTo(tag, { name: 'topic' })
   */
  relatedTo(other: Pointer, filter?: LinkFilter): Query<C> {
    const located = this.#bound.registry.locate(other)
    return this.#add(relatedClause(located, filter)).#with({ related: [...this.#plan.related, located.bound.revision] })
  }

  /**
   * Keeps the entities whose value in an index equals `wanted`, or lies within its bounds.
   *
   * @example
   * class Person extends Entity('person', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
   * db.store(Person).query().where('byAge', { gte: 18 })
   */
  where<Name extends IndexNameOf<C>>(index: Name, wanted: Wanted<C, Name>): Query<C> {
    const query = this.#add(whereClause(this.#bound, index, wanted), true)
    return isUnset(wanted) ? query.#with({ unset: `where(${show(index)}, …)` }) : query
  }

  /**
   * Keeps the entities that pass a test. It runs after all other conditions, on decoded entities.
   *
   * @example
   * users.query().filter((user) => user.name.includes('a'))
   */
  filter(test: (entity: InstanceType<C>) => unknown): Query<C> {
    return this.#with({ filters: [...this.#plan.filters, checkSynchronous('A filter', test)] })
  }

  /**
   * Orders upwards by one index, and then by key. {@link reverse} turns the order round.
   *
   * @example
   * class Person extends Entity('person', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
   * const youngest = db.store(Person).query().orderBy('byAge').first()
   */
  orderBy(index: IndexNameOf<C>): Query<C>
  orderBy(index: string, ...more: unknown[]): Query<C> {
    const { connection, definition } = this.#bound
    const { id } = indexNamed(this.#bound, index)
    warnOfDirection(connection, definition.name, index, more)
    warnOfSecondOrder(connection, definition.name, this.#plan.order, index)
    return this.#add((scratch) => {
      scratch.u8(Tag.order)
      scratch.u32(id)
    }, true).#with({ order: index })
  }

  /**
   * Turns the order round. `offset`, `limit` and `after` apply to the turned order.
   *
   * @example
   * const newest = db.store(Tag).query().reverse().first()
   */
  reverse(): Query<C> {
    return this.#with({ reverse: !this.#plan.reverse })
  }

  /**
   * Skips some entities. It takes time in proportion to them, which {@link after} does not.
   *
   * @example
   * users.query().offset(20).limit(10)
   */
  offset(count: number): Query<C> {
    return this.#with({ offset: Math.min(checkCount('An offset', count), Number.MAX_SAFE_INTEGER) })
  }

  /**
   * Stops after some entities.
   *
   * @example
   * users.query().limit(10)
   */
  limit(count: number): Query<C> {
    return this.#with({ limit: checkCount('A limit', count) })
  }

  /**
   * Starts after an entity's place in the order, whether or not it is still there.
   *
   * @example
   * const nextPage = users.query().after(ada).limit(10).toArray()
   */
  after(entity: Pointer<C>): Query<C> {
    return this.#add(afterClause(this.#bound, entity))
  }

  /** The result, lazily. The loop may write, and sees its writes further on. */
  [Symbol.iterator](): IterableIterator<InstanceType<C>> {
    return stream(this.#bound, this.#plan)
  }

  /**
   * The whole result.
   *
   * @example
   * const notes = db.store(Note).query().childOf(ada).toArray()
   */
  toArray(): InstanceType<C>[] {
    return toArray(this.#bound, this.#plan)
  }

  /**
   * The first entity of the result.
   *
   * @example
   * const user = users.query().range({ prefix: 'ada@' }).first()
   */
  first(): InstanceType<C> | undefined {
    return toArray(this.#bound, { ...this.#plan, limit: Math.min(1, this.#plan.limit) })[0]
  }

  /**
   * The size of the result. Without a `filter`, no entity is decoded.
   *
   * @example
   * const noteCount = db.store(Note).query().childOf(ada).count()
   */
  count(): number {
    return count(this.#bound, this.#plan)
  }

  /**
   * Updates every entity of the result in one commit, and returns how many that were.
   *
   * @example
   * users.query().filter((user) => user.name === '').update({ name: 'Anonymous' })
   */
  update(patch: Patch<C>): number {
    refuseUnset('update', this.#bound.definition.name, this.#plan.unset)
    const next = patcher(this.#bound, patch)
    return transact(
      this.#bound.connection,
      () => this.#keys().filter((key) => updateEntity(this.#bound, key, next)).length,
    )
  }

  /**
   * Removes the result as one set under the deletion rule. It returns the size of the result, not
   * counting what cascades took.
   *
   * @example
   * db.store(Note).query().relatedTo(tag).remove()
   */
  remove(): number
  remove(...given: unknown[]): number {
    const bound = this.#bound
    checkRemoveArguments(given)
    refuseUnset('remove', bound.definition.name, this.#plan.unset)
    return transact(bound.connection, () => {
      const entities = this.#keys().map((key) => ({ bound, key }))
      removeEntities(bound.connection, entities)
      return entities.length
    })
  }

  #keys(): unknown[] {
    const { keyField } = this.#bound.definition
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
    return watchResult(this.#bound, this.#plan, onResult, options)
  }
}
