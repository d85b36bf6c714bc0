// The comparison cannot tell when a conditional type has only gained a case. Each such difference is listed here as
// it is reported, so a further change of the same type fails again. `../types` holds what the release's programs infer.

const CHECKED_MIGRATIONS =
  'EntityOptions.migrations was { readonly [version: number]: Migration; }, and is Steps & NoInfer<CheckMigrations<Steps, Version, keyof F | EarlierName>>'

export const WIDENED = {
  // The option `key` may be a list of fields. For one field, each of these gives what it gave.
  'types-e013d60.txt': [
    'ChildOf was [ infer First, Part ], and is [ infer First, Part, ...PartsAfter<Child, Part> ]',
    'CheckKey was string, and is nothing',
    'CheckKey was keyof F, and is readonly (infer Name extends string)[]',
    'CheckKey was Fits<FormOf<F[Key]>, KeyForm>, and is [ Name ]',
    'CheckKey was true, and is [ FieldsThatFit<F, KeyForm> ]',
    'CheckKey was Key, and is Exclude<Name, FieldsThatFit<F, KeyForm>>',
    // biome-ignore lint/suspicious/noTemplateCurlyInString: it quotes a type
    "CheckKey was `There is no field '${Key}' to be the key: add one, or name another with the option 'key'`, and is CheckKeyField<F, Key & string>",
    // `../types/migrations.ts` has the migrations that must still compile.
    CHECKED_MIGRATIONS,
    'EntityBase.ConstructSignature was F[Key], and is KeySchema<F, Key>',
    'EntityBase.ref was F[Key], and is KeySchema<F, Key>',
    "EntityBase.'~standard' was F[Key], and is KeySchema<F, Key>",
    "EntityBase.'~entity'.keyField was Key, and is Key extends readonly (infer Name)[] ? Name : Key",
    "EntityBase.'~entity'.key was F[Key], and is KeySchema<F, Key>",
    'CheckChild was [ infer First, unknown ], and is [ infer First, unknown, ...LaterParts<Child> ]',
    "CheckReference was KeyFieldOf<From>, and is From['~entity']['keyOption']",
  ],
  // Under `not`, a struct and an enum with data take operators as well as a value.
  'types-98908ec.txt': [
    'Equality was interface Equality<V, Not = V> { readonly equals?: V; readonly not?: Not; readonly in?: Values<V>; readonly notIn?: Valu, and is type ObjectEquality<T> = Equality<Operand<T>, Operand<T> | Equality<Operand<T>>>;',
    'FieldCondition was Operand<T>, and is T',
    'StructCondition was Operand<T>, and is T',
    // `Entity` takes the same options, and also checks what each `migration()` returns.
    'EntityOptions was string, and is { readonly [name: string]: Schema; }',
    'EntityOptions.expire.at was Deadline, and is NoInfer<DeadlineField<F>>',
    'EntityOptions.renamed.IndexSignature was string, and is Noted<EarlierName>',
    CHECKED_MIGRATIONS,
    'Entity was NoInfer<DeadlineField<F>>, and is F',
    'migration was object, and is Result',
    'migration was (old: any) => object, and is TypedMigration<From, Result>',
    // An aggregate of relatives is a `Value`, and `first()` has methods. Each still is the `Includable` that it was.
    // `Missing` adds `null` only to a relation that goes on from another.
    "Includable.'~value' was readonly '~value': Value;, and is readonly '~value': T;",
    'Total may now be Missing<T>',
    "Includable was export interface Includable<Value = unknown> { readonly '~value': Value; }, and is type FirstRelative<C extends EntityClass, Row, W extends EntityClass> = Includable<Row | null> & Pick<RelativeQuery<C, f",
    'RelativeQuery.first was Row, and is C',
    'RelativeQuery.first was null, and is C',
    'RelativeQuery.count may now be Missing<T>',
    // A query's type carries its order to `after`, through `this`. `../types/order.ts` has the calls that must still compile.
    "OrderBy was Directions<FieldsOf<C>>, and is unknown extends C['~entity']['indexes'] ? string : keyof C['~entity']['indexes'] & string",
    'RowAfter was Partial<FieldsOf<C>> & Pick<FieldsOf<C>, KeyFieldOf<C>>, and is InstanceType<C>',
    'RelativeQuery.include was Relatives<C>, and is NoInfer<Relatives<W>>',
    'Query.include needs the new parameter members: (entity: NoInfer<Relatives<Widened<C, V>>>) => M',
    'Query.include was (entity: Relatives<C>) => M, and is MaybeSorted<Order>',
    "Query was export declare class Query<C extends EntityClass, Row = InstanceType<C>> extends QueryJoins<C, 'sync'> implements QueryR, and is export type KeepingOrder<Query, Field> = [ Field ] extends [ never ] ? Query : Query & SortedBy<Field>;",
    'Query.include was C, and is Query<C, Including<Row, M>, MoreValues<V, M>>',
    'Query.include was Including<Row, M>, and is Order',
    'Query.select was ...fields: K[], and is this: MaybeSorted<Order>',
    'Query.select was C, and is Widened<C, V>',
    'Query.select was C, and is Query<C, Selecting<Widened<C, V>, Row, K>, V>',
    'Query.select was Selecting<C, Row, K>, and is Order',
    'Directions was NonNullable<T[K]>, and is Exclude<NonNullable<T[K]>, Bare>',
    'RemoteQuery.include needs the new parameter members: (entity: NoInfer<Relatives<Widened<C, V>>>) => M',
    'RemoteQuery.include was (entity: Relatives<C>) => M, and is MaybeSorted<Order>',
    "RemoteQuery was export declare class RemoteQuery<C extends EntityClass, Row = InstanceType<C>> extends QueryJoins<C, 'async'> implements, and is export type KeepingOrder<Query, Field> = [ Field ] extends [ never ] ? Query : Query & SortedBy<Field>;",
    'RemoteQuery.include was C, and is RemoteQuery<C, Including<Row, M>, MoreValues<V, M>>',
    'RemoteQuery.include was Including<Row, M>, and is Order',
    'RemoteQuery.select was ...fields: K[], and is this: MaybeSorted<Order>',
    'RemoteQuery.select was C, and is Widened<C, V>',
    'RemoteQuery.select was C, and is RemoteQuery<C, Selecting<Widened<C, V>, Row, K>, V>',
    'RemoteQuery.select was Selecting<C, Row, K>, and is Order',
  ],
}
