import { quote, show } from '../base/values.js'
import { invalidSchema } from './fault.js'
import { MAX_VALUE_BYTES } from './limits.js'
import { checkMemberName, membersOf } from './members.js'
import { checkOptionItem, hasLazy } from './node.js'
import { createSchema, requireSchema } from './schema.js'
import type { ScalarKind } from './shape/shape.js'
import type {
  Fields,
  FormOf,
  Infer,
  Input,
  JsonInput,
  JsonValue,
  Schema,
  StructInput,
  StructOutput,
  VariantInput,
  VariantOutput,
} from './types.js'

/** The type of {@link t}. */
export interface SchemaBuilders {
  /** Rust's `bool`. */
  readonly bool: Schema<boolean, boolean, 'bool'>
  /** Rust's `String`. A lone surrogate is refused. */
  readonly string: Schema<string, string, 'string'>
  /** Rust's `char`: a string of one code point. */
  readonly char: Schema<string, string, 'char'>
  /** Rust's `()`: always `null`, in no bytes. */
  readonly unit: Schema<null, null, 'unit'>
  /** An integer from 0 to 255. */
  readonly u8: Schema<number, number, 'u8'>
  /** An integer from 0 to 65,535. */
  readonly u16: Schema<number, number, 'u16'>
  /** An integer from 0 to 4,294,967,295. */
  readonly u32: Schema<number, number, 'u32'>
  /** An unsigned 64-bit `bigint`. A safe integer is accepted as input. */
  readonly u64: Schema<bigint, bigint | number, 'u64'>
  /** An unsigned 128-bit `bigint`. A safe integer is accepted as input. */
  readonly u128: Schema<bigint, bigint | number, 'u128'>
  /** An integer from -128 to 127. */
  readonly i8: Schema<number, number, 'i8'>
  /** An integer from -32,768 to 32,767. */
  readonly i16: Schema<number, number, 'i16'>
  /** An integer from -2,147,483,648 to 2,147,483,647. */
  readonly i32: Schema<number, number, 'i32'>
  /** A signed 64-bit `bigint`. A safe integer is accepted as input. */
  readonly i64: Schema<bigint, bigint | number, 'i64'>
  /** A signed 128-bit `bigint`. A safe integer is accepted as input. */
  readonly i128: Schema<bigint, bigint | number, 'i128'>
  /** Any safe integer, as a `number`. It is stored as Rust's `i64`. As a key, `saveNext` numbers it from 1. */
  readonly int: Schema<number, number, 'int'>
  /** A number, stored as the nearest 32-bit float. A finite number too large for one is refused. */
  readonly f32: Schema<number, number, 'f32'>
  /** Any JavaScript number. */
  readonly f64: Schema<number, number, 'f64'>
  /** Rust's `Vec<u8>`. A `Buffer` is accepted as input. */
  readonly bytes: Schema<Uint8Array, Uint8Array, 'bytes'>
  /** A valid `Date`, stored as `i64` milliseconds. */
  readonly date: Schema<Date, Date, 'date'>
  /** Rust's `uuid::Uuid`: a string with hyphens, which is read in lower case. */
  readonly uuid: Schema<string, string, 'uuid'>
  /** Any JSON value, stored as a `String`. What JSON would drop or change is refused. */
  readonly json: Schema<JsonValue, JsonInput, 'json'>

  /**
   * Rust's `Option<T>`: a value or `null`. It may be left out on input.
   *
   * @example
   * t.struct({ bio: t.option(t.string) })
   */
  option<S extends Schema>(item: S): Schema<Infer<S> | null, Input<S> | null | undefined, { option: FormOf<S> }>

  /**
   * Rust's `Vec<T>`: an array of any length.
   *
   * @example
   * t.vec(t.string)
   */
  vec<S extends Schema>(item: S): Schema<Infer<S>[], readonly Input<S>[], { list: FormOf<S> }>

  /**
   * Rust's `[T; N]`: an array of one length.
   *
   * @example
   * t.array(t.f32, 3)
   */
  array<S extends Schema>(item: S, length: number): Schema<Infer<S>[], readonly Input<S>[], { list: FormOf<S> }>

  /**
   * A Rust tuple: an array with a type for each position.
   *
   * @example
   * t.tuple(t.string, t.u32)
   */
  tuple<P extends Schema[]>(
    ...parts: P
  ): Schema<
    { [K in keyof P]: Infer<P[K]> },
    Readonly<{ [K in keyof P]: Input<P[K]> }>,
    { [K in keyof P]: FormOf<P[K]> }
  >

  /**
   * A `Map`, stored in the order of Rust's `BTreeMap`.
   *
   * @example
   * t.map(t.string, t.u32)
   */
  map<K extends Schema, V extends Schema>(
    key: K,
    value: V,
  ): Schema<Map<Infer<K>, Infer<V>>, ReadonlyMap<Input<K>, Input<V>>, 'map'>

  /**
   * A `Set`, stored in the order of Rust's `BTreeSet`.
   *
   * @example
   * t.set(t.string)
   */
  set<S extends Schema>(item: S): Schema<Set<Infer<S>>, ReadonlySet<Input<S>>, { list: FormOf<S> }>

  /**
   * A Rust struct: an object with these fields and no others, stored in this order.
   *
   * @example
   * t.struct({ x: t.f64, y: t.f64 })
   */
  struct<F extends Fields>(fields: F): Schema<StructOutput<F>, StructInput<F>, 'struct'>

  /**
   * A fieldless Rust enum: one of some strings.
   *
   * @example
   * t.enum(['draft', 'published'])
   */
  enum<const Name extends string>(names: readonly Name[]): Schema<Name, Name, 'enum'>

  /**
   * A Rust enum with data, as `{ type, value }`. The `value` of a `t.unit` variant may be left out on input.
   *
   * @example
   * t.enum({ Cash: t.unit, Card: t.struct({ last4: t.string }) })
   */
  enum<F extends Fields>(variants: F): Schema<VariantOutput<F>, VariantInput<F>, 'union'>

  /**
   * A schema that is looked up on first use, so that a type can contain itself.
   *
   * @example
   * import type { Schema } from 'pulka'
   * interface Step { text: string; next: Step | null }
   * const step: Schema<Step> = t.struct({ text: t.string, next: t.option(t.lazy(() => step)) })
   */
  lazy<S extends Schema>(get: () => S): Schema<Infer<S>, Input<S>, FormOf<S>>
}

const SCALARS: readonly ScalarKind[] = [
  ...(['u8', 'u16', 'u32', 'u64', 'u128', 'i8', 'i16', 'i32', 'i64', 'i128', 'int', 'f32', 'f64'] as const),
  ...(['bool', 'char', 'string', 'bytes', 'date', 'uuid', 'json', 'unit'] as const),
]

/** By function, so that `t.lazy(make)` inside `make` closes a cycle. */
const lazyTargets = new WeakMap<object, Schema>()

const containers = {
  option(given: unknown): Schema {
    const item = requireSchema(given, 'The item of t.option()')
    if (!hasLazy(item)) checkOptionItem(item)
    return createSchema({ kind: 'option', item })
  },

  vec: (item: unknown): Schema => createSchema({ kind: 'vec', item: requireSchema(item, 'The item of t.vec()') }),

  set: (item: unknown): Schema => createSchema({ kind: 'set', item: requireSchema(item, 'The item of t.set()') }),

  array(item: unknown, length: number): Schema {
    if (!Number.isInteger(length) || length < 0 || length > MAX_VALUE_BYTES) {
      throw invalidSchema(`The length of t.array() must be from 0 to ${MAX_VALUE_BYTES}, but is ${show(length)}`)
    }
    return createSchema({ kind: 'array', item: requireSchema(item, 'The item of t.array()'), length })
  },

  tuple: (...parts: unknown[]): Schema =>
    createSchema({ kind: 'tuple', parts: parts.map((part) => requireSchema(part, 'Each part of t.tuple()')) }),

  map: (key: unknown, value: unknown): Schema =>
    createSchema({
      kind: 'map',
      key: requireSchema(key, 'The key of t.map()'),
      value: requireSchema(value, 'The value of t.map()'),
    }),

  struct: (fields: unknown): Schema => createSchema({ kind: 'struct', members: membersOf(fields, 'field') }),

  enum(variants: unknown): Schema {
    const members = Array.isArray(variants) ? undefined : membersOf(variants, 'variant')
    const names =
      members?.map(([name]) => name) ?? Array.from(variants as unknown[], (n) => checkMemberName(n, 'variant'))
    if (names.length === 0) throw invalidSchema('t.enum() needs at least one variant')
    const unseen = new Set(names)
    const repeated = names.find((name) => !unseen.delete(name))
    if (repeated !== undefined) throw invalidSchema(`t.enum() lists the variant ${quote(repeated)} twice`)
    return createSchema(members ? { kind: 'union', members } : { kind: 'enum', names })
  },

  lazy(get: unknown): Schema {
    if (typeof get !== 'function') throw invalidSchema(`t.lazy() takes a function, but was given ${show(get)}`)
    const inner = (): Schema => {
      if (!lazyTargets.has(get)) lazyTargets.set(get, requireSchema(get(), 'The result of the function of t.lazy()'))
      return lazyTargets.get(get)!
    }
    return createSchema({ kind: 'lazy', inner })
  },
}

/**
 * The schema types. The bytes of each equal what bincode 1.3 writes for the matching Rust type.
 *
 * @example
 * const point = t.struct({ x: t.f64, y: t.f64, label: t.option(t.string) })
 */
export const t = Object.freeze({
  ...Object.fromEntries(SCALARS.map((kind) => [kind, createSchema({ kind })])),
  ...containers,
}) as unknown as SchemaBuilders
