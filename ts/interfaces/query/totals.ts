import { isPlainObject } from '../../base/values.js'
import type { EntityClass, FieldsOf } from '../../entity/types.js'
import type { Answer, Timing } from '../timing.js'
import { QueryBuilder } from './builder.js'
import { ASK, type Ask } from './steps.js'

/** Something that `include` can add to each row. `Value` is what the row then has. */
export interface Includable<Value = unknown> {
  /** For inference only. */
  readonly '~value': Value
}

/** What an aggregate gives: its value, a promise of that, or inside `include` a member. */
export type Total<T extends Timing | 'member', Value> = T extends Timing ? Answer<T, Value> : Includable<Value>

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

/** The calls that sum up a query's result. They take the rows that its `offset` and `limit` leave, and skip nulls. */
export abstract class QueryTotals<C extends EntityClass, T extends Timing | 'member'> extends QueryBuilder<C> {
  /** @internal */
  abstract [ASK](ask: Ask): unknown

  #ask<Value>(name: Ask['name'], ...args: unknown[]): Total<T, Value> {
    return this[ASK]({ name, args }) as Total<T, Value>
  }

  /**
   * The sum of a field, or 0 if there are no values. A sum of integers is exact: a field that is a `bigint` gives one,
   * and any other fails with `LIMIT_EXCEEDED` past `Number.MAX_SAFE_INTEGER`.
   *
   * @example
   * const years = users.query().sum('age')
   */
  sum<K extends NumberFieldOf<C>>(field: K): Total<T, Sum<FieldsOf<C>[K]>> {
    return this.#ask('sum', field)
  }

  /**
   * The mean of a field, or `null` if there are no values.
   *
   * @example
   * const meanAge = users.query().avg('age')
   */
  avg(field: NumberFieldOf<C>): Total<T, number | null> {
    return this.#ask('avg', field)
  }

  /**
   * The least value of a field, or `null` if there are no values.
   *
   * @example
   * const youngest = users.query().min('age')
   */
  min<K extends FieldOf<C>>(field: K): Total<T, FieldsOf<C>[K] | null> {
    return this.#ask('min', field)
  }

  /**
   * The greatest value of a field, or `null` if there are no values.
   *
   * @example
   * const oldest = users.query().max('age')
   */
  max<K extends FieldOf<C>>(field: K): Total<T, FieldsOf<C>[K] | null> {
    return this.#ask('max', field)
  }

  /**
   * Each value that a field has, once and in ascending order. A `null` is among them, and comes first.
   *
   * @example
   * const names = users.query().distinct('name')
   */
  distinct<K extends FieldOf<C>>(field: K): Total<T, FieldsOf<C>[K][]> {
    return this.#ask('distinct', field)
  }

  /**
   * One object for each combination of values that some fields have, with those values and the named aggregates. They
   * are sorted by the fields.
   *
   * @example
   * const byName = users.query().groupBy(['name'], { people: 'count', oldest: { max: 'age' } })
   */
  groupBy<By extends FieldOf<C>, const Aggregates extends Record<string, Aggregate<C>> = Record<never, never>>(
    fields: By | readonly By[],
    aggregates?: Aggregates,
  ): Total<T, Group<C, By, Aggregates>[]> {
    return this.#ask('groupBy', typeof fields === 'string' ? [fields] : copy(fields), copy(aggregates ?? {}))
  }
}

/** A client decodes the answer by these arguments when it arrives, and the caller may have changed its own by then. */
function copy(value: unknown, levels = 2): unknown {
  if (Array.isArray(value)) return [...value]
  if (levels === 0 || !isPlainObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, copy(item, levels - 1)]))
}
