import { isPlainObject, tagOf, timeOf } from '../../base/values.js'
import type { EntityClass, FieldsOf } from '../../entity/types.js'
import type { Answer, Timing } from '../timing.js'
import { QueryBuilder } from './builder.js'
import type { Directions, RowCondition } from './conditions.js'
import { ASK, type Ask } from './steps.js'
import type { FormOfField, Includable, Value } from './values.js'

/** Inside `include`, a query is a member. One that starts from another relative is `null` where that is missing. */
export type Membership = 'member' | 'optional member'

/** `null`, for a member that may be. */
export type Missing<T> = T extends 'optional member' ? null : never

/** What `distinct` and `groupBy` give: the result, a promise of that, or inside `include` a member. */
export type Total<T extends Timing | Membership, Result> = T extends Timing
  ? Answer<T, Result>
  : Includable<Result | Missing<T>>

/** What an aggregate gives: the result, a promise of that, or inside `include` a value. */
export type TotalValue<T extends Timing | Membership, Result, Form = unknown> = T extends Timing
  ? Answer<T, Result>
  : Value<Result | Missing<T>, Form>

/** The name of a field. */
export type FieldOf<C extends EntityClass> = keyof FieldsOf<C> & string

/** The name of a field that holds a number, a `bigint`, or an option of either. */
export type NumberFieldOf<C extends EntityClass> = {
  [K in FieldOf<C>]: unknown extends FieldsOf<C>[K] ? K : FieldsOf<C>[K] extends number | bigint | null ? K : never
}[FieldOf<C>]

/** The sum of a field of type `V`. */
export type Sum<V> = NonNullable<V> extends bigint ? bigint : number

/**
 * What `groupBy` computes for each group: the count of its rows, or an aggregate of one field. `{ count: field }` counts
 * the values that are not null.
 */
export type Aggregate<C extends EntityClass> =
  | 'count'
  | { readonly count: FieldOf<C> }
  | { readonly sum: NumberFieldOf<C> }
  | { readonly avg: NumberFieldOf<C> }
  | { readonly min: FieldOf<C> }
  | { readonly max: FieldOf<C> }

/** The value of an aggregate. */
type Aggregated<F, A> = A extends { readonly sum: infer K extends keyof F }
  ? Sum<F[K]>
  : A extends { readonly min: infer K extends keyof F } | { readonly max: infer K extends keyof F }
    ? F[K] | null
    : A extends { readonly avg: unknown }
      ? number | null
      : number

/** One result of `groupBy`: the group's fields, and its aggregates. */
export type Group<C extends EntityClass, By extends FieldOf<C>, Aggregates> = {
  -readonly [K in By | keyof Aggregates]: K extends keyof Aggregates
    ? Aggregated<FieldsOf<C>, Aggregates[K]>
    : FieldsOf<C>[K & By]
} & {}

/** What `groupBy` groups by: a field, or each different element of a list. */
export type Grouping<C extends EntityClass> =
  | FieldOf<C>
  | { readonly each: { [K in FieldOf<C>]: [ElementOf<FieldsOf<C>[K]>] extends [never] ? never : K }[FieldOf<C>] }

/** The elements of a list or a set. */
type ElementOf<List> = unknown extends List
  ? unknown
  : List extends readonly (infer Item)[] | ReadonlySet<infer Item>
    ? Item
    : never

/** One result of a `groupBy` with `{ each }`. */
export type GroupOfElements<C extends EntityClass, By, Aggregates> = {
  -readonly [K in
    | (By extends { readonly each: infer List } ? List & string : By & string)
    | keyof Aggregates]: K extends keyof Aggregates
    ? Aggregated<FieldsOf<C>, Aggregates[K]>
    : K extends By
      ? FieldsOf<C>[K & string]
      : ElementOf<FieldsOf<C>[K & string]>
} & {}

/** The third argument of `groupBy`, which chooses among the groups `G`. */
export interface GroupOptions<G> {
  /** Keeps the groups whose fields and aggregates meet a condition, as `where` takes one. */
  readonly having?: RowCondition<G>
  /** Sorts by fields and aggregates. Ties go by the fields of the group. */
  readonly orderBy?: Directions<G>
  /** Skips so many groups. */
  readonly offset?: number
  /** Keeps at most so many groups. */
  readonly limit?: number
}

/** The calls that sum up a query's result. They take the rows that its `offset` and `limit` leave, and skip nulls. */
export abstract class QueryTotals<
  C extends EntityClass,
  T extends Timing | Membership,
  W extends EntityClass = C,
> extends QueryBuilder<C, W> {
  /** @internal */
  abstract [ASK](ask: Ask): unknown

  #ask(name: Ask['name'], ...args: unknown[]): never {
    return this[ASK]({ name, args }) as never
  }

  /**
   * The sum of a field, or 0 if there are no values. A sum of integers is exact: a field that is a `bigint` gives one,
   * and any other fails with `LIMIT_EXCEEDED` past `Number.MAX_SAFE_INTEGER`.
   *
   * @example
   * const years = users.query().sum('age')
   */
  sum<K extends NumberFieldOf<W>>(field: K): TotalValue<T, Sum<FieldsOf<W>[K]>, FormOfField<W, K>> {
    return this.#ask('sum', field)
  }

  /**
   * The mean of a field, or `null` if there are no values.
   *
   * @example
   * const meanAge = users.query().avg('age')
   */
  avg(field: NumberFieldOf<W>): TotalValue<T, number | null, 'f64'> {
    return this.#ask('avg', field)
  }

  /**
   * The least value of a field, or `null` if there are no values.
   *
   * @example
   * const youngest = users.query().min('age')
   */
  min<K extends FieldOf<W>>(field: K): TotalValue<T, FieldsOf<W>[K] | null, FormOfField<W, K>> {
    return this.#ask('min', field)
  }

  /**
   * The greatest value of a field, or `null` if there are no values.
   *
   * @example
   * const oldest = users.query().max('age')
   */
  max<K extends FieldOf<W>>(field: K): TotalValue<T, FieldsOf<W>[K] | null, FormOfField<W, K>> {
    return this.#ask('max', field)
  }

  /**
   * Each value that a field has, once and in ascending order. A `null` is among them, and comes first.
   *
   * @example
   * const names = users.query().distinct('name')
   */
  distinct<K extends FieldOf<W>>(field: K): Total<T, FieldsOf<W>[K][]> {
    return this.#ask('distinct', field)
  }

  /**
   * One object for each combination of values that some fields have, with those values and the named aggregates. They
   * are sorted by the fields, unless the options give another order.
   *
   * @example
   * const byName = users.query().groupBy(['name'], { people: 'count', oldest: { max: 'age' } })
   * const commonest = users.query().groupBy(['name'], { people: 'count' }, { orderBy: { people: 'desc' }, limit: 10 })
   */
  groupBy<By extends FieldOf<W>, const Aggregates extends Record<string, Aggregate<W>> = Record<never, never>>(
    fields: By | readonly By[],
    aggregates?: Aggregates,
    options?: NoInfer<GroupOptions<Group<W, By, Aggregates>>>,
  ): Total<T, Group<W, By, Aggregates>[]>
  /**
   * With `{ each: list }` among the fields, a row counts once for each different element of that list.
   *
   * @example
   * class Post extends Entity('post', { id: t.u32, tags: t.vec(t.string) }) {}
   * const tagCloud = db.store(Post).query().groupBy([{ each: 'tags' }], { posts: 'count' })
   */
  groupBy<const By extends Grouping<W>, const Aggregates extends Record<string, Aggregate<W>> = Record<never, never>>(
    fields: By | readonly By[],
    aggregates?: Aggregates,
    options?: NoInfer<GroupOptions<GroupOfElements<W, By, Aggregates>>>,
  ): Total<T, GroupOfElements<W, By, Aggregates>[]>
  groupBy(fields: unknown, aggregates?: unknown, options?: unknown): never {
    const by = typeof fields === 'string' || isPlainObject(fields) ? [fields] : fields
    return this.#ask('groupBy', ...(copy([by, aggregates ?? {}, options]) as unknown[]))
  }
}

/** More than any valid argument has, so the query's check refuses what is left uncopied. */
const MOST_COPIED_LEVELS = 256

/** A client and a live result read the arguments again later, and the caller may have changed its own by then. */
function copy(value: unknown, levels = MOST_COPIED_LEVELS, copies = new Map<unknown, unknown>()): unknown {
  if (typeof value !== 'object' || levels === 0) return value
  if (copies.has(value)) return copies.get(value)
  const inner = (item: unknown): unknown => copy(item, levels - 1, copies)
  let made: unknown = value
  // Entered first as itself, which ends the walk if it contains itself.
  copies.set(value, value)
  if (Array.isArray(value)) made = value.map(inner)
  else if (isPlainObject(value)) made = Object.fromEntries(Object.entries(value).map(inner) as [string, unknown][])
  else if (tagOf(value) === 'Set') made = new Set(Array.from(value as Set<unknown>, inner))
  else if (tagOf(value) === 'Date') made = new Date(timeOf(value))
  copies.set(value, made)
  return made
}
