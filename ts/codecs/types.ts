// The types of schemas. The code is in `schema.ts`, which needs the codecs, and the codecs need only these types.
import type { ScalarKind } from './shape/shape.js'
import type { StandardProps } from './standard.js'

/**
 * The type of a stored value. Build one with {@link t}.
 *
 * `T` is what is read and `In` is what may be written; left out, that is `T` too. `Form` lets the
 * compiler tell apart types that JavaScript does not, such as `u16` and `u32`.
 *
 * @example
 * import type { Schema } from 'pulka'
 * interface Folder { name: string; folders: Folder[] }
 * const folder: Schema<Folder> = t.struct({ name: t.string, folders: t.vec(t.lazy(() => folder)) })
 */
export declare class Schema<out T = unknown, out In = unknown, out Form = unknown> {
  /** For inference only. */
  readonly '~types': { readonly output: T; readonly input: In; readonly form: Form }
  /** @internal */
  readonly node: SchemaNode

  /** The Standard Schema interface, which lets form and RPC libraries validate with this schema. */
  get '~standard'(): StandardProps<In, T>

  /**
   * The same type, which may be left out on input. A function is called for each use; any other value is copied.
   *
   * @example
   * t.struct({ tags: t.vec(t.string).default([]), created: t.date.default(() => new Date()) })
   */
  default<S extends Schema>(this: S, value: DefaultOf<S> | (() => DefaultOf<S>)): Schema<T, Input<S> | undefined, Form>

  /**
   * The same type, with a rule of your own. Every write runs `test` on the value as it would be read, and a value that
   * fails is `INVALID_VALUE`. `expected` completes the words "expected …" in the message.
   *
   * @example
   * t.struct({ quantity: t.u16.check((n) => n > 0, 'at least 1') })
   */
  check<S extends Schema>(this: S, test: (value: Infer<S>) => unknown, expected?: string): S

  /**
   * The same type, for a field of an entity that `fresh` sets: when an insert leaves it out, and when a later write
   * leaves it out or unchanged. A date that is still the one that was read counts as unchanged, however old it is.
   *
   * @example
   * Entity('page', { id: t.u32, updatedAt: t.date.onUpdate(() => new Date()) })
   */
  onUpdate<S extends Schema>(this: S, fresh: () => DefaultOf<S>): Schema<T, Input<S> | undefined, Form>

  /**
   * A UUID that may be left out on input, and is then a new one of version 7. Those sort by the time of their making.
   *
   * @example
   * Entity('page', { id: t.uuid.generated(), title: t.string })
   */
  generated<S extends Schema<string, unknown, 'uuid'>>(this: S): Schema<T, string | undefined, Form>

  /**
   * The same string, or option or list of strings, compared as people read it in conditions, orders, groups and indexes.
   * No stored byte changes.
   *
   * @example
   * t.struct({ email: t.string.collate('caseless'), title: t.string.collate('natural') })
   */
  collate<S extends Schema<unknown, unknown, TextForm>>(this: S, collation: Collation): S
}

/**
 * How strings compare. `'caseless'` ignores case and Unicode normalization. `'natural'` also ignores accents, and orders
 * as people do: `apple, Émile, v2, v10, Zod`.
 */
export type Collation = 'caseless' | 'natural'

/** The stored type of a string, and of an option or a list of strings. */
export type TextForm = 'string' | { option: TextForm } | { list: TextForm }

/** What a schema's default may be: any input but `undefined`. */
type DefaultOf<S extends Schema> = Exclude<Input<S>, undefined>

/** Names with their schemas, in the order of the bytes. */
export type Members = readonly (readonly [name: string, schema: Schema])[]

/** A type that has bytes of its own. */
export type TypeNode =
  | { readonly kind: ScalarKind }
  | { readonly kind: 'string'; readonly collation: Collation }
  | { readonly kind: 'option'; readonly item: Schema }
  | { readonly kind: 'vec'; readonly item: Schema }
  | { readonly kind: 'set'; readonly item: Schema }
  | { readonly kind: 'array'; readonly item: Schema; readonly length: number }
  | { readonly kind: 'tuple'; readonly parts: readonly Schema[] }
  | { readonly kind: 'map'; readonly key: Schema; readonly value: Schema }
  | { readonly kind: 'struct'; readonly members: Members }
  | { readonly kind: 'enum'; readonly names: readonly string[] }
  | { readonly kind: 'union'; readonly members: Members }

/** What a schema is made of: a type, or a wrapper that changes no byte. */
export type SchemaNode =
  | TypeNode
  | {
      readonly kind: 'default'
      readonly inner: () => Schema
      readonly fresh: () => unknown
      readonly isConstant?: boolean
      readonly isRenewed?: true
    }
  | CheckNode
  | { readonly kind: 'lazy'; readonly inner: () => Schema }

/** A rule of the user's. */
export interface CheckNode {
  readonly kind: 'check'
  readonly inner: () => Schema
  readonly test: (value: unknown) => unknown
  readonly expected: string
}

/** The type that a schema reads. */
export type Infer<S extends Schema> = S['~types']['output']

/** The type that a schema accepts: options and defaults may be left out, and a `bigint` may be a number. */
export type Input<S extends Schema> = unknown extends S['~types']['input'] ? Infer<S> : S['~types']['input']

/** The stored type of a schema, as far as keys and indexes depend on it. `unknown` where it is not known. */
export type FormOf<S extends Schema> = S['~types']['form']

/** The fields of a struct or an entity, or the variants of an enum. */
export type Fields = { readonly [name: string]: Schema }

/** What `t.json` reads. */
export type JsonValue = string | number | boolean | null | JsonValue[] | { [name: string]: JsonValue }

/** What `t.json` accepts. An interface never matches an index signature, so objects are checked when they are written. */
export type JsonInput = string | number | boolean | null | object

type Flatten<T> = { [K in keyof T]: T[K] } & {}

/** The object that some fields read as. */
export type StructOutput<F extends Fields> = { -readonly [K in keyof F]: Infer<F[K]> } & {}

/** The object that some fields accept. */
export type StructInput<F extends Fields> = Flatten<
  { -readonly [K in keyof F as undefined extends Input<F[K]> ? never : K]: Input<F[K]> } & {
    -readonly [K in keyof F as undefined extends Input<F[K]> ? K : never]?: Input<F[K]>
  }
>

/** What an enum with data reads as. */
export type VariantOutput<F extends Fields> = { [K in keyof F]: { type: K; value: Infer<F[K]> } }[keyof F]

/** What an enum with data accepts. */
export type VariantInput<F extends Fields> = {
  [K in keyof F]: undefined extends Input<F[K]>
    ? { type: K; value?: Input<F[K]> }
    : FormOf<F[K]> extends 'unit'
      ? { type: K; value?: null }
      : { type: K; value: Input<F[K]> }
}[keyof F]

/** The start of a key: of a string or bytes, their start; of a tuple, its leading parts or just the first. */
export type KeyPrefix<K> = K extends readonly [infer First, ...unknown[]]
  ? Exclude<KeyPrefix<First>, readonly unknown[]> | LeadingParts<K>
  : K

type LeadingParts<K> = K extends readonly [infer First, ...infer Rest]
  ? readonly [] | readonly [KeyPrefix<First>] | readonly [First, ...LeadingParts<Rest>]
  : readonly []
