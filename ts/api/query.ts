import { checkCount, checkIterable } from '../base/arguments.js'
import { keepRaw } from '../base/reactivity.js'
import type { EntityDefinition } from '../entity/definition.js'
import type { EntityClass, IndexNameOf, IndexValueOf, InputOf, KeyInputOf, Pointer } from '../entity/types.js'
import { withWriter } from '../schema/bytes/writer.js'
import type { KeyPrefix } from '../schema/types.js'
import type { Answer, Timing } from './answer.js'
import type { Bounds } from './bounds.js'
import { warnOfDirection } from './mistakes.js'
import type { LinkFilter } from './relations.js'
import { ADD_STEP, EntityArgument, type Step } from './steps.js'
import type { ChildOf } from './types.js'
import type { StopOptions } from './watch.js'

/** A value of an index, or for a compound one its leading fields. */
export type Leading<V> = V extends readonly [...infer Rest, unknown]
  ? Rest extends []
    ? V
    : V | Leading<Readonly<Rest>>
  : V

/** What `where` takes for an index: one value, or bounds. */
export type Wanted<C extends EntityClass, Name extends IndexNameOf<C>> =
  Leading<IndexValueOf<C, Name>> | Bounds<Leading<IndexValueOf<C, Name>>>

/** The calls that run a query, in a `Query` and a `RemoteQuery`. */
export interface QueryRunner<C extends EntityClass, T extends Timing> {
  toArray(): Answer<T, InstanceType<C>[]>
  first(): Answer<T, InstanceType<C> | undefined>
  count(): Answer<T, number>
  update(patch: Partial<InputOf<C>>): Answer<T, number>
  remove(): Answer<T, number>
  watch(onResult: (result: InstanceType<C>[]) => void, options?: StopOptions): () => void
}

/** The store that a query reads. */
export interface QuerySubject {
  readonly definition: EntityDefinition
  /** The open database or the client. Each gets a warning only once. */
  readonly connection: object
}

/**
 * The steps that narrow, order and page a query. Each returns a new query and reads nothing. The order is that of
 * `orderBy`, else of the first `where`, else of the key.
 */
export abstract class QueryBuilder<C extends EntityClass> {
  static {
    keepRaw(QueryBuilder)
  }

  readonly #subject: QuerySubject

  /** @internal */
  constructor(subject: QuerySubject) {
    this.#subject = subject
  }

  /** @internal This query with one more step. It copies the arguments, so that changing them later has no effect. */
  abstract [ADD_STEP](step: Step): this

  /**
   * Keeps the entities whose key is within bounds.
   *
   * @example
   * db.store(Tag).query().range({ gte: 10, lt: 20 })
   */
  range(bounds: Bounds<KeyInputOf<C>, KeyPrefix<KeyInputOf<C>>>): this {
    return this[ADD_STEP]({ name: 'range', args: [bounds] })
  }

  /**
   * Keeps the entities that have one of these keys.
   *
   * @example
   * db.store(Tag).query().keys([3, 1, 2])
   */
  keys(keys: Iterable<KeyInputOf<C>>): this {
    const list = [...checkIterable('The argument of keys', keys)]
    checkKeys(this.#subject.definition, list)
    return this[ADD_STEP]({ name: 'keys', args: [list] })
  }

  /**
   * Keeps the children of an entity.
   *
   * @example
   * db.store(Note).query().childOf(ada)
   */
  childOf<P extends Pointer>(parent: P & ChildOf<P, C>): this {
    return this[ADD_STEP]({ name: 'childOf', args: [new EntityArgument(parent, 'key')] })
  }

  /**
   * Keeps what `db.related(other, …)` gives: the entities that a link or a reference joins to `other`.
   *
   * @example
   * db.store(Note).query().relatedTo(tag, { name: 'topic' })
   */
  relatedTo(other: Pointer, filter?: LinkFilter): this {
    return this[ADD_STEP]({ name: 'relatedTo', args: [new EntityArgument(other, 'key'), filter] })
  }

  /**
   * Keeps the entities whose value in an index equals `wanted`, or lies within its bounds.
   *
   * @example
   * class Person extends Entity('person', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
   * db.store(Person).query().where('byAge', { gte: 18 })
   */
  where<Name extends IndexNameOf<C>>(index: Name, wanted: Wanted<C, Name>): this {
    return this[ADD_STEP]({ name: 'where', args: [index, wanted] })
  }

  /**
   * Sorts by one index in ascending order, and then by key. {@link reverse} makes the order descending.
   *
   * @example
   * class Person extends Entity('person', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
   * const youngest = db.store(Person).query().orderBy('byAge').first()
   */
  orderBy(index: IndexNameOf<C>): this
  orderBy(index: string, ...more: unknown[]): this {
    const query = this[ADD_STEP]({ name: 'orderBy', args: [index] })
    warnOfDirection(this.#subject.connection, this.#subject.definition.name, index, more)
    return query
  }

  /**
   * Reverses the order. `offset`, `limit` and `after` apply to the reversed order.
   *
   * @example
   * const newest = db.store(Tag).query().reverse().first()
   */
  reverse(): this {
    return this[ADD_STEP]({ name: 'reverse', args: [] })
  }

  /**
   * Skips the first `count` entities. Its time grows with `count`, so prefer {@link after} for deep pages.
   *
   * @example
   * users.query().offset(20).limit(10)
   */
  offset(count: number): this {
    return this[ADD_STEP]({ name: 'offset', args: [checkCount('An offset', count)] })
  }

  /**
   * Keeps at most `count` entities.
   *
   * @example
   * users.query().limit(10)
   */
  limit(count: number): this {
    return this[ADD_STEP]({ name: 'limit', args: [checkCount('A limit', count)] })
  }

  /**
   * Starts after an entity's place in the order. It works even if that entity has since been removed.
   *
   * @example
   * const nextPage = users.query().after(ada).limit(10).toArray()
   */
  after(entity: Pointer<C>): this {
    return this[ADD_STEP]({ name: 'after', args: [new EntityArgument(entity, 'fields')] })
  }
}

/** Lets a client refuse a bad key as `INVALID_KEY` before it tries to send it. */
function checkKeys({ keyCodec }: EntityDefinition, keys: readonly unknown[]): void {
  withWriter((unused) => {
    for (const key of keys) {
      keyCodec.write(unused, key)
      unused.pos = 0
    }
  })
}
