// The types of `where({ … })`, `orderBy({ … })` and `search`.

import type { FormOf, JsonInput, JsonValue } from '../../codecs/types.js'
import type { EntityClass, FieldsOf, SchemasOf } from '../../entity/types.js'

/** A value to compare with a field of type `T`. */
type Operand<T> = T extends bigint
  ? bigint | number
  : T extends Date | Uint8Array
    ? T
    : T extends Set<infer Item>
      ? ReadonlySet<Operand<Item>>
      : T extends Map<infer Key, infer Value>
        ? ReadonlyMap<Operand<Key>, Operand<Value>>
        : T extends object
          ? { readonly [K in keyof T]: Operand<T[K]> }
          : T

/** A list of values. */
type Values<V> = readonly V[] | ReadonlySet<V>

/** The operators of every field. */
interface Equality<V, Not = V> {
  /** It is this value. */
  readonly equals?: V
  /** It is not this value, or does not meet these operators. */
  readonly not?: Not
  /** It is one of these values. */
  readonly in?: Values<V>
  /** It is none of these values. */
  readonly notIn?: Values<V>
}

/** The operators of a field that has an order. A null meets none of them. */
interface Comparisons<V> {
  /** It is greater than this. */
  readonly gt?: V
  /** It is greater than or equal to this. */
  readonly gte?: V
  /** It is less than this. */
  readonly lt?: V
  /** It is less than or equal to this. */
  readonly lte?: V
}

/** The operators of a string or of bytes. A null meets none of them. */
interface TextOperators<V> {
  /** It starts with this. */
  readonly prefix?: V
  /** It ends with this. */
  readonly suffix?: V
  /** This is somewhere in it. */
  readonly contains?: V
}

/** The operators of a list or a set. A null meets none of them. */
interface ListOperators<Item> {
  /** It has this item. */
  readonly has?: Item
  /** It has at least one of these items. */
  readonly hasAny?: Values<Item>
  /** It has each of these items. */
  readonly hasAll?: Values<Item>
  /** Whether it has no items. */
  readonly isEmpty?: boolean
}

/** The ways to combine conditions. */
interface Logic<W> {
  /** Each of these holds. */
  readonly AND?: W | readonly W[]
  /** At least one of these holds. */
  readonly OR?: readonly W[]
  /** This does not hold. Of a list, none does. */
  readonly NOT?: W | readonly W[]
}

/** The values that are not plain objects, and so can stand in place of operators. */
type Bare = string | number | bigint | boolean | null | Date | Uint8Array | readonly unknown[] | Collection

/** A set or a map. */
type Collection = ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>

/** The operators that depend on a field's type, which `V` is without its null. */
type OperatorsOf<V> = [V] extends [Uint8Array]
  ? Comparisons<V> & TextOperators<V>
  : [V] extends [string]
    ? Comparisons<V> & (string extends V ? TextOperators<string> : unknown)
    : [V] extends [readonly (infer Item)[]]
      ? number extends V['length']
        ? ListOperators<Operand<Item>>
        : Comparisons<Operand<V>>
      : [V] extends [Set<infer Item>]
        ? ListOperators<Operand<Item>>
        : [V] extends [Collection]
          ? unknown
          : Comparisons<Operand<V>>

/** The operators of a field that is no struct. */
type Operators<T> = Equality<Operand<T>> & OperatorsOf<NonNullable<T>>

/** The operators of a struct, and of an enum with data. */
type ObjectEquality<T> = Equality<Operand<T>, Operand<T> | Equality<Operand<T>>>

/** What a field of type `T` must meet: a value, or operators. */
type FieldCondition<T, Form = unknown> = unknown extends T
  ? unknown
  : JsonValue extends T
    ? string | number | boolean | null | Equality<JsonInput>
    : [T] extends [Bare]
      ? Operand<T> | (Equality<Operand<T>, Operand<T> | Operators<T>> & OperatorsOf<NonNullable<T>>)
      : Form extends 'union' | { option: 'union' }
        ? Extract<T, null> | ObjectEquality<T>
        : Extract<T, null> | StructCondition<T>

/** What a struct must meet. */
type StructCondition<T> = { readonly [K in keyof NonNullable<T>]?: FieldCondition<NonNullable<T>[K]> } & {
  readonly [K in Exclude<keyof Equality<T>, keyof NonNullable<T>>]?: ObjectEquality<T>[K]
} & { readonly [K in Exclude<keyof Logic<unknown>, keyof NonNullable<T>>]?: Logic<StructCondition<T>>[K] }

/**
 * A condition on the fields of an entity. Each field takes a value or operators, and all must hold. `AND`, `OR` and
 * `NOT` combine further conditions.
 *
 * @example
 * import type { Where } from 'pulka'
 * const young: Where<typeof User> = { age: { lt: 30 }, OR: [{ name: 'Ada' }, { name: { prefix: 'G' } }] }
 */
export type Where<C extends EntityClass> = {
  readonly [K in keyof SchemasOf<C>]?: FieldCondition<FieldsOf<C>[K], FormOf<SchemasOf<C>[K]>>
} & { readonly [K in Exclude<keyof Logic<unknown>, keyof SchemasOf<C>>]?: Logic<Where<C>>[K] }

/** A condition on the properties of a plain row, such as a group. */
export type RowCondition<Row> = { readonly [K in keyof Row]?: FieldCondition<Row[K]> } & {
  readonly [K in Exclude<keyof Logic<unknown>, keyof Row>]?: Logic<RowCondition<Row>>[K]
}

/** A direction for each of some fields. The arrays of a `t.json` are left out, or the compiler would follow them without end. */
export type Directions<T> = {
  readonly [K in keyof T]?:
    | 'asc'
    | 'desc'
    | ([T[K]] extends [Bare] ? never : Directions<Exclude<NonNullable<T[K]>, Bare>>)
}

/**
 * The fields to sort by, in turn, each `'asc'` or `'desc'`. A struct takes the same for its own fields.
 *
 * @example
 * import type { OrderBy } from 'pulka'
 * const oldestFirst: OrderBy<typeof User> = { age: 'desc', name: 'asc' }
 */
export type OrderBy<C extends EntityClass> = Directions<FieldsOf<C>>

/** The names of an entity's search indexes. */
export type SearchNameOf<C extends EntityClass, Indexes = C['~entity']['indexes']> = unknown extends Indexes
  ? string
  : {
      [K in keyof Indexes & string]: Indexes[K] extends { readonly search: string | readonly string[] } ? K : never
    }[keyof Indexes & string]

/** The options of `search` and `highlight`. */
export interface SearchOptions {
  /** Whether an entity needs all the words, any of them, or all in a row. `'all'` by default. */
  readonly match?: 'all' | 'any' | 'phrase'
  /** Whether the last word also finds longer words that start with it. `true` by default. */
  readonly prefix?: boolean
  /** Whether a word of 4 letters or more may have a typo, and one of 8 or more two. `false` by default. */
  readonly fuzzy?: boolean
}
