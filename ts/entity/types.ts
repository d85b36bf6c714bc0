import type { StandardProps } from '../codecs/standard.js'
import type { Fields, FormOf, Infer, Input, Schema, StructInput, StructOutput } from '../codecs/types.js'

/**
 * An index: on a field, on several fields in order, on each item of a list, or on the words of some text.
 *
 * @example
 * Entity('city', { id: t.u32, name: t.string }, { indexes: { byName: { on: 'name', unique: true } } })
 */
export type IndexDeclaration<
  Field extends string = string,
  ListField extends string = Field,
  TextField extends string = Field,
> =
  | Field
  | readonly Field[]
  | {
      /** The field to index, or several fields to sort by in turn. */
      readonly on: Field | readonly Field[]
      /** An index has either `on` or `each`. */
      readonly each?: never
      /** Refuses two entities with the same value. A value that holds a `null` is never a duplicate. */
      readonly unique?: boolean
    }
  | {
      /** A `vec`, `array` or `set` field, whose items are indexed one by one. */
      readonly each: ListField
      /** An index has either `on` or `each`. */
      readonly on?: never
      /** Refuses two entities that have an item in common. */
      readonly unique?: boolean
    }
  | {
      /** The fields whose words `search` finds: strings, and options and lists of strings. */
      readonly search: TextField | readonly TextField[]
      /** How much a word counts in each field, from 0.001 to 1000. 1 by default. */
      readonly weights?: { readonly [Name in TextField]?: number }
      /** Makes a word find its other forms in this language, as `trips` finds `trip`. */
      readonly language?: Language
      /** A search index has no `on`. */
      readonly on?: never
      /** A search index has no `each`. */
      readonly each?: never
      /** A search index is never unique. */
      readonly unique?: never
    }

/** The languages whose words a search index can reduce to their stems. */
export type Language =
  | 'arabic'
  | 'danish'
  | 'dutch'
  | 'english'
  | 'finnish'
  | 'french'
  | 'german'
  | 'greek'
  | 'hungarian'
  | 'italian'
  | 'norwegian'
  | 'portuguese'
  | 'romanian'
  | 'russian'
  | 'spanish'
  | 'swedish'
  | 'tamil'
  | 'turkish'

/** Takes an entity of the version before, as a plain object, and gives the fields of the next. */
// biome-ignore lint/suspicious/noExplicitAny: the old schema is on disk, not in the program
export type Migration = (old: any) => object

/** The third argument of `Entity`. */
export interface EntityOptions<
  Key extends string | readonly string[] = string,
  Indexes = Record<string, IndexDeclaration>,
  Deadline extends string = string,
> {
  /** The field that identifies an entity, or several fields whose tuple does. `'id'` by default. */
  readonly key?: Key
  /** The indexes, by name. */
  readonly indexes?: Indexes
  /** Removes an entity once the date in the field `at` has come. With `null` there, it never expires. */
  readonly expire?: { readonly at: Deadline }
  /** The store's earlier name, or names. A store that is found under one of them is renamed. */
  readonly renamedFrom?: string | readonly string[]
  /** The earlier name, or names, of each field that has been renamed. */
  readonly renamed?: { readonly [field: string]: string | readonly string[] }
  /** The version of the fields, from 1. Raise it for a change that needs a migration. */
  readonly version?: number
  /** The migrations, by the version that each leads to. */
  readonly migrations?: { readonly [version: number]: Migration }
}

/**
 * What every entity has beside its fields. It exists only for the compiler, and is declared as a class so that a spread
 * copy of an entity does not count as one.
 */
export declare abstract class EntityInstance<Name extends string = string, Key extends Schema = Schema> {
  /** For inference only. */
  get '~entity'(): { readonly store: Name; readonly key: Key; readonly isClass: false }
}

/** Stands in for an entity wherever it is only pointed at. `User.ref(key)` makes one. */
export interface EntityRef<Name extends string = string, Key extends Schema = Schema>
  extends EntityInstance<Name, Key> {
  /** The name of the store. */
  readonly store: Name
  /** The key. */
  readonly key: Infer<Key>
}

/** The schema of a key: that of its field, or the tuple of its fields. */
type KeySchema<F extends Fields, Key> = Key extends readonly [...infer Names]
  ? Schema<
      { [K in keyof Names]: Infer<F[Names[K] & string]> },
      { readonly [K in keyof Names]: Exclude<Input<F[Names[K] & string]>, undefined> },
      { [K in keyof Names]: FormOf<F[Names[K] & string]> }
    >
  : F[Key & string]

/** The class that `Entity` returns, for yours to extend. */
export interface EntityBase<Name extends string, F extends Fields, Key extends string | readonly string[], Indexes> {
  /** Builds an entity without saving it. Options and defaults are filled in; values are checked when it is saved. */
  new (fields: StructInput<F>): StructOutput<F> & EntityInstance<Name, KeySchema<F, Key>>

  /**
   * Makes a ref from a key, without reading the entity. Pass it wherever a call only needs to identify the entity.
   *
   * @example
   * db.children(User.ref('ada@example.com'), Note)
   */
  ref(key: Exclude<Input<KeySchema<F, Key>>, undefined>): EntityRef<Name, KeySchema<F, Key>>

  /** The Standard Schema interface. A valid value comes back as an instance. */
  readonly '~standard': StandardProps<StructInput<F>, StructOutput<F> & EntityInstance<Name, KeySchema<F, Key>>>

  /** For inference only. */
  readonly '~entity': {
    readonly store: Name
    readonly fields: F
    readonly keyField: Key extends readonly (infer Name)[] ? Name : Key
    readonly keyOption: Key
    readonly key: KeySchema<F, Key>
    readonly indexes: Indexes
  }
}

/** Any entity class. */
export interface EntityClass {
  /** Builds an entity without saving it. */
  // biome-ignore lint/suspicious/noExplicitAny: only `any` lets every constructor match, and `InstanceType` work
  new (...args: any[]): EntityInstance
  /** For inference only. */
  readonly '~entity': {
    readonly store: string
    readonly fields: Fields
    readonly keyField: string
    readonly keyOption?: string | readonly string[]
    readonly key: Schema
    readonly indexes: unknown
  }
}

/** The schemas of an entity class's fields. */
export type SchemasOf<C extends EntityClass> = C['~entity']['fields']

/** The schema of the key of an entity class, an entity or a ref. */
export type KeySchemaOf<C extends EntityClass | EntityInstance> = C['~entity']['key']

/** What `save` and `new` accept. */
export type InputOf<C extends EntityClass> = StructInput<SchemasOf<C>>

/** An entity's fields as a plain object. */
export type FieldsOf<C extends EntityClass> = StructOutput<SchemasOf<C>>

/** The name of the key field, or of each of the key's fields. */
export type KeyFieldOf<C extends EntityClass> = C['~entity']['keyField']

/** The key, as it is read. */
export type KeyOf<C extends EntityClass> = Infer<KeySchemaOf<C>>

/** The key, as it may be given. */
export type KeyInputOf<C extends EntityClass> = Exclude<Input<KeySchemaOf<C>>, undefined>

/** What `C.ref(key)` returns. */
export type Ref<C extends EntityClass = EntityClass> = EntityRef<C['~entity']['store'], KeySchemaOf<C>>

/** An entity, or a ref to one. */
export type Pointer<C extends EntityClass = EntityClass> = InstanceType<C> | Ref<C>

/** The key of an entity or a ref, as it is read. */
export type KeyOfPointer<P extends EntityInstance> = Infer<KeySchemaOf<P>>

/** The names of the indexes. */
export type IndexNameOf<C extends EntityClass> = unknown extends C['~entity']['indexes']
  ? string
  : keyof C['~entity']['indexes'] & string

/** What an index is searched by: its field, a tuple of its fields, or for `each` one item. */
export type IndexValueOf<C extends EntityClass, Name extends string> = Name extends keyof C['~entity']['indexes']
  ? IndexValue<SchemasOf<C>, C['~entity']['indexes'][Name]>
  : unknown

type IndexValue<F extends Fields, D> = D extends { readonly each: infer Field extends string }
  ? NonNullable<FieldInput<F, Field>> extends Iterable<infer Item>
    ? Exclude<Item, undefined>
    : never
  : D extends { readonly on: infer On }
    ? IndexValue<F, On>
    : D extends readonly [infer Only]
      ? FieldInput<F, Only>
      : D extends readonly unknown[]
        ? { readonly [K in keyof D]: FieldInput<F, D[K]> }
        : FieldInput<F, D>

type FieldInput<F extends Fields, Field> = Field extends keyof F ? Exclude<Input<F[Field]>, undefined> : never
