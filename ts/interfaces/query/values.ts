// Values: the members of `include` that later steps can use like fields.

import { checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { keepRaw } from '../../base/reactivity.js'
import type { IntegerKind } from '../../codecs/shape/shape.js'
import type { FormOf, Schema } from '../../codecs/types.js'
import type { EntityClass, SchemasOf } from '../../entity/types.js'
import type { Arithmetic, Member } from './steps.js'

/** Something that `include` can add to each row. `Value` is what the row then has. */
export interface Includable<Value = unknown> {
  /** For inference only. */
  readonly '~value': Value
}

/** Any {@link Value} of type `T`. */
interface ValueOf<T = unknown> extends Includable<T> {
  /** For inference only. */
  readonly '~form': unknown
}

/** The stored type of a field, without its option. */
export type FormOfField<C extends EntityClass, K extends string> =
  FormOf<SchemasOf<C>[K]> extends { option: infer Item } ? Item : FormOf<SchemasOf<C>[K]>

/** An entity class as the steps after an `include` see it: the values among the members `M` are further fields. */
export type WithValues<C extends EntityClass, M> = [Extract<M[keyof M], ValueOf>] extends [never]
  ? C
  : C & { readonly '~entity': { readonly fields: SchemasOfValues<M> } }

/**
 * In place of a query's values, where its type does not say which it has. It has to be `any`: a function that takes and
 * returns a `Query<C, Row>` must give a result that fits the variable that its argument came from.
 */
// biome-ignore lint/suspicious/noExplicitAny: no other type is assignable in both directions
export type UnstatedValues = any

/** An entity class with the values `V` as further fields. */
export type Widened<C extends EntityClass, V> = unknown extends V
  ? C
  : C & { readonly '~entity': { readonly fields: V } }

/** The values `V`, and those among the members `M`. */
export type MoreValues<V, M> = [Extract<M[keyof M], ValueOf>] extends [never]
  ? V
  : unknown extends V
    ? SchemasOfValues<M>
    : V & SchemasOfValues<M>

/** The values among some members, as fields. */
type SchemasOfValues<M> = {
  readonly [K in keyof M as M[K] extends ValueOf ? K : never]: M[K] extends ValueOf<infer T>
    ? Schema<T, T, M[K]['~form']>
    : never
}

/** What a calculation takes. */
type Numeric = number | bigint | null

/** The type of an operand, which is a value or a literal. */
type TypeOfOperand<O> = O extends ValueOf<infer T> ? T : O

/** How a number counts in a calculation. Without a known form, it may be an integer or not. */
type NumberKind<T, Form> = [NonNullable<T>] extends [bigint]
  ? 'bigint'
  : unknown extends Form
    ? 'integer' | 'float'
    : Form extends IntegerKind
      ? 'integer'
      : 'float'

/** How an operand counts in a calculation. */
type KindOfOperand<O> = O extends ValueOf<infer T> ? NumberKind<T, O['~form']> : NumberKind<O, 'f64'>

/** The result of a calculation with numbers of two kinds. */
type Promoted<A, B> = A extends 'float' ? number : B extends 'float' ? number : 'bigint' extends A | B ? bigint : number

/** `null`, if a type has it. */
type NullOf<T> = null extends T ? null : never

/** What `plus`, `minus` and `times` give. */
type Calculated<T, Form, O> = Value<
  Promoted<NumberKind<T, Form>, KindOfOperand<NonNullable<O>>> | NullOf<T | TypeOfOperand<O>>,
  'f64'
>

/** What `orElse` takes in place of a value of type `T`. */
type Fallback<T> = [T] extends [Numeric] ? number | bigint | ValueOf<Numeric> : NonNullable<T> | ValueOf<T | null>

/** What `orElse` gives. */
type WithFallback<T, Form, O> = [T] extends [Numeric]
  ? Value<
      Promoted<NumberKind<T, Form>, KindOfOperand<O>> | (NullOf<T> & NullOf<TypeOfOperand<O>>),
      NumberKind<T, Form> | KindOfOperand<O> extends 'integer' ? 'int' : 'f64'
    >
  : Value<NonNullable<T> | (NullOf<T> & NullOf<TypeOfOperand<O>>), Form>

/** What `value` takes. */
export type Literal = Numeric | string | boolean | Date | Uint8Array

/** The type of a literal's value: `number`, and not `1`. */
export type TypeOfLiteral<L> = L extends number
  ? number
  : L extends bigint
    ? bigint
    : L extends string
      ? string
      : L extends boolean
        ? boolean
        : L

/** On a value, and on a query on relatives: what it stands for, as data. */
export const MEMBER: unique symbol = Symbol('member')
/** On the same: how many functions of `include` and `whereHas` were running when its entity was handed out. */
export const LEVEL: unique symbol = Symbol('level')

/** A literal, which has no level, fits every entity. */
export function commonLevel(first: number | undefined, second: number | undefined): number | undefined {
  if (first === undefined || second === undefined || first === second) return first ?? second
  throw new PulkaError(
    'INVALID_VALUE',
    'A value of an outer entity cannot be used inside the include of its relatives. Reach it from the relative, with reference or parent',
  )
}

/**
 * A member of `include` that later steps can use like a field: a field, an aggregate of relatives, or a calculation.
 * An operand is a value or a literal, and a `null` one gives `null`. The result is what JavaScript's numbers give. But a
 * `bigint` with another, or with an integer field, gives an exact `bigint`, which must fit a `t.i128`.
 *
 * @example
 * users.query().include((user) => ({ months: user.field('age').times(12) })).where({ months: { gt: 200 } })
 */
export class Value<
  // biome-ignore lint/suspicious/noTsIgnore: whether this is an error depends on the user's compiler
  /** @ts-ignore It only gives its type. */
  out T = unknown,
  // biome-ignore lint/suspicious/noTsIgnore: whether this is an error depends on the user's compiler
  /** @ts-ignore It only gives its type. */
  out Form = unknown,
> {
  static {
    keepRaw(Value)
  }

  /** For inference only. */
  declare readonly '~value': T
  /** For inference only. */
  declare readonly '~form': Form
  /** @internal */
  readonly [MEMBER]: Member
  /** @internal */
  readonly [LEVEL]: number | undefined

  /** @internal */
  constructor(member: Member, level?: number) {
    this[MEMBER] = member
    this[LEVEL] = level
  }

  /** This number plus another. */
  plus<O extends Numeric | ValueOf<Numeric>>(this: ValueOf<Numeric>, other: O): Calculated<T, Form, O> {
    return combine('plus', this, other)
  }

  /** This number minus another. */
  minus<O extends Numeric | ValueOf<Numeric>>(this: ValueOf<Numeric>, other: O): Calculated<T, Form, O> {
    return combine('minus', this, other)
  }

  /** This number times another. */
  times<O extends Numeric | ValueOf<Numeric>>(this: ValueOf<Numeric>, other: O): Calculated<T, Form, O> {
    return combine('times', this, other)
  }

  /** This number divided by another, or `null` if that is zero. It is never a `bigint`. */
  dividedBy(this: ValueOf<Numeric>, other: Numeric | ValueOf<Numeric>): Value<number | null, 'f64'> {
    return combine('dividedBy', this, other)
  }

  /** This number with so many decimals, none by default. Halves go away from zero, and -2 rounds to hundreds. */
  round(this: ValueOf<Numeric>, digits = 0): Value<T, 'f64'> {
    return derive(this, (of) => ({ op: 'round', of, digits }))
  }

  /** This number without its sign. */
  abs(this: ValueOf<Numeric>): Value<T, 'f64'> {
    return derive(this, (of) => ({ op: 'abs', of }))
  }

  /** This value, or another of its type where this one is `null`. Numbers of two types mix as they do in `plus`. */
  orElse<O extends Fallback<T>>(other: O): WithFallback<T, Form, O> {
    return combine('orElse', this, other)
  }

  /**
   * The first moment of the period that this date is in. A week starts on Monday.
   *
   * @example
   * class Sale extends Entity('sale', { id: t.u32, at: t.date }) {}
   * db.store(Sale).query().include((sale) => ({ month: sale.field('at').startOf('month', { timeZone: 'Europe/Oslo' }) }))
   */
  startOf(
    this: ValueOf<Date | null>,
    period: 'year' | 'quarter' | 'month' | 'week' | 'day' | 'hour',
    options?: {
      /** A name such as `'Europe/Oslo'`, or an offset such as `'+05:30'`. `'UTC'` by default. */
      readonly timeZone?: string
    },
  ): Value<T, 'date'> {
    const { timeZone = 'UTC' } = checkOptions('startOf', options, ['timeZone'])
    return derive(this, (of) => ({ op: 'startOf', of, period, timeZone }))
  }
}

/** A query on relatives is taken too, so that the check of the query can say what is wrong with it. */
function asValue(operand: unknown): Value {
  return MEMBER in Object(operand) ? (operand as Value) : new Value({ op: 'literal', value: operand })
}

function derive(from: unknown, make: (of: Member) => Member): never {
  const { [MEMBER]: member, [LEVEL]: level } = asValue(from)
  return new Value(make(member), level) as never
}

function combine(op: Arithmetic | 'orElse', first: unknown, second: unknown): never {
  const [of, other] = [asValue(first), asValue(second)]
  return new Value({ op, of: of[MEMBER], other: other[MEMBER] }, commonLevel(of[LEVEL], other[LEVEL])) as never
}
