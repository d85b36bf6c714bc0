// Compile-time checks. Each is `unknown` where all is well, and otherwise a sentence. Intersected with
// a parameter's type, the sentence makes the call fail and appears in the compiler's message. A form
// that is not known, as with an annotated `Schema<T>`, passes here and is checked at definition.
import type { IntegerKind } from '../codecs/shape/shape.js'
import type { Fields, FormOf, TextForm } from '../codecs/types.js'
import type {
  EntityClass,
  EntityInstance,
  EntityOptions,
  IndexDeclaration,
  KeySchemaOf,
  Migration,
  SchemasOf,
} from './types.js'

type KeyForm = IntegerKind | 'string' | 'bytes' | 'date' | 'uuid' | readonly KeyForm[]

type OrderedForm = KeyForm | 'f32' | 'f64' | 'char' | 'bool' | 'enum' | { option: OrderedForm } | readonly OrderedForm[]

/** Replaces each form that is not known with `never`, which fits anywhere. */
type Known<Form> = unknown extends Form ? never : Form extends string ? Form : { [K in keyof Form]: Known<Form[K]> }

type Fits<Form, Wanted> = [Known<Form>] extends [Wanted] ? true : false

type Same<A, B> = true extends Fits<A, B> | Fits<B, A> ? true : false

type FieldsThatFit<F extends Fields, Wanted> = {
  [K in keyof F & string]: Fits<FormOf<F[K]>, Wanted> extends true ? K : never
}[keyof F & string]

/** The names of the fields that an index can sort by. */
export type IndexableField<F extends Fields> = FieldsThatFit<F, OrderedForm>

/** The names of the list fields whose items an `each` index can sort by. */
export type IndexableList<F extends Fields> = FieldsThatFit<F, { list: OrderedForm }>

/** The names of the fields that a search index can take. */
export type SearchableField<F extends Fields> = FieldsThatFit<F, TextForm>

/** The names of the fields that can say when an entity expires. */
type DeadlineField<F extends Fields> = FieldsThatFit<F, 'date' | { option: 'date' }>

export type CheckKey<F extends Fields, Key> = Key extends readonly (infer Name extends string)[]
  ? [Name] extends [FieldsThatFit<F, KeyForm>]
    ? unknown
    : `The key field '${Exclude<Name, FieldsThatFit<F, KeyForm>>}' must be an integer, a string, bytes, a date or a tuple of keys`
  : CheckKeyField<F, Key & string>

type CheckKeyField<F extends Fields, Key extends string> = Key extends keyof F
  ? Fits<FormOf<F[Key]>, KeyForm> extends true
    ? unknown
    : `The key field '${Key}' must be an integer, a string, bytes, a date or a tuple of keys`
  : `There is no field '${Key}' to be the key: add one, or name another with the option 'key'`

type Keyed = EntityClass | EntityInstance

type KeyFormOf<X extends Keyed> = FormOf<KeySchemaOf<X>>

type NameOf<X extends Keyed> = X['~entity']['store']

/** `A` and `B` are entity classes, entities or refs. */
export type CheckSibling<A extends Keyed, B extends Keyed> =
  Same<KeyFormOf<A>, KeyFormOf<B>> extends true
    ? unknown
    : `Siblings share a key, but the keys of '${NameOf<A>}' and '${NameOf<B>}' have different types`

export type CheckDistinct<A extends Keyed, B extends Keyed> = string extends NameOf<A> | NameOf<B>
  ? unknown
  : NameOf<A> extends NameOf<B>
    ? `'${NameOf<A>}' cannot be its own sibling`
    : unknown

/** Only a key that is made of fields may have more than two parts. An entity or a ref does not tell. */
export type LaterParts<Child> = Child extends { readonly '~entity': { readonly keyOption: string } } ? [] : unknown[]

/** `Parent` and `Child` are entity classes, entities or refs. */
export type CheckChild<Parent extends Keyed, Child extends Keyed> = (
  unknown extends KeyFormOf<Child>
    ? true
    : KeyFormOf<Child> extends readonly [infer First, unknown, ...LaterParts<Child>]
      ? Same<KeyFormOf<Parent>, First>
      : false
) extends true
  ? unknown
  : `The key of '${NameOf<Child>}' must be a tuple of two parts, the first being the key of '${NameOf<Parent>}'`

type FieldForm<C extends EntityClass, Field extends string> = FormOf<SchemasOf<C>[Field]>

type WithoutOption<Form> = Form extends { option: infer Item } ? Item : Form

export type CheckReference<
  From extends EntityClass,
  Field extends string,
  To extends EntityClass,
> = string extends Field
  ? unknown
  : [Field, From['~entity']['keyOption']] extends [From['~entity']['keyOption'], Field]
    ? `The key field '${Field}' cannot be a reference: declare a sibling instead`
    : Same<WithoutOption<FieldForm<From, Field>>, KeyFormOf<To>> extends true
      ? unknown
      : `The field '${Field}' must have the type of the key of '${NameOf<To>}', or be an option of it`

export type CheckBreakLink<From extends EntityClass, Field extends string> =
  Fits<FieldForm<From, Field>, { option: unknown }> extends true
    ? unknown
    : { readonly onDelete?: 'cascade' | 'error' | `'breakLink' sets '${Field}' to null, so it must be an option` }

/** Some names. The wrapper keeps "no names" apart from `never`, which the compiler treats specially. */
interface Names<Name> {
  readonly field: Name
}

/** What `migration()` returns. It keeps the types of its fields and of its result, for `Entity` to check. */
export interface TypedMigration<From = Fields, Result = object> extends Migration {
  /** For inference only. */
  readonly '~from'?: Names<keyof From>
  /** For inference only. */
  readonly '~returns'?: ReturnedNames<From, Result>
}

/**
 * The fields that a result is sure to have. An instance of a class has none for sure, since its methods and getters look
 * like fields.
 */
type NamesIn<Result> =
  Result extends Record<string, unknown>
    ? Names<keyof { [K in keyof Result & string as Record<never, never> extends Pick<Result, K> ? never : K]: true }>
    : Names<never>

/** In code that is generic over `From`, the compiler takes this for no names, so the check passes. */
type ReturnedNames<From, Result> = From extends unknown
  ? string extends keyof From
    ? Names<never>
    : NamesIn<Result>
  : never

/** The names that some migrations start from. `Otherwise` stands for those of a plain function, which does not say. */
type StartingNames<Step, Otherwise> = Step extends Migration & { readonly '~from'?: Names<infer Name> }
  ? unknown extends Name
    ? Otherwise
    : Name
  : never

/** Takes a plain function, and a `migration()` that returns only these fields. */
interface Returning<Name> extends Migration {
  readonly '~returns'?: Names<Name>
}

/**
 * A migration may return only fields that the entity has or has had: `Declared` are its fields and their earlier names. A
 * plain function could take any field, so beside one only the migration to the present version is checked.
 */
type CheckMigrations<Steps, Version extends number, Declared> = {
  readonly [version: number]: Returning<Declared | StartingNames<Steps[keyof Steps], string>>
} & {
  readonly [V in number extends Version ? never : Version]?: Returning<
    Declared | StartingNames<Steps[keyof Steps], never>
  >
}

/**
 * `EntityOptions`, checked against the fields `F`. The checks are in an interface's members, because the compiler works
 * those out only for the options that are given.
 */
export interface CheckedOptions<
  Key extends string | readonly string[] = string,
  Indexes = Record<string, IndexDeclaration>,
  F extends Fields = Fields,
  Version extends number = number,
  EarlierName extends string = string,
  Steps = Record<number, Migration>,
> extends EntityOptions<Key, Indexes> {
  /** Removes an entity once the date in the field `at` has come. With `null` there, it never expires. */
  readonly expire?: { readonly at: NoInfer<DeadlineField<F>> }
  /** The earlier name, or names, of each field that has been renamed. */
  readonly renamed?: { readonly [field: string]: Noted<EarlierName> | readonly Noted<EarlierName>[] }
  /** The version of the fields, from 1. Raise it for a change that needs a migration. */
  readonly version?: Version
  /** The migrations, by the version that each leads to. */
  readonly migrations?: Steps & NoInfer<CheckMigrations<Steps, Version, keyof F | EarlierName>>
}

/** Any string, from which `Name` is inferred. */
type Noted<Name extends string> = Name | (string & {})
