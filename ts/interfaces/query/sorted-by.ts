// How the compiler carries a query's order from `orderBy` to `after`.

/**
 * Joined to the type of a query that `orderBy` has sorted by some fields, so that `after` asks for them. It never limits what
 * a variable can hold: a query with any order, or with none, is assignable to it.
 */
export interface SortedBy<Field> {
  /** For inference only. */
  readonly '~order'?: SortedBy<Field>
}

/** As the type of `this`, it takes any query, and infers the fields that it is sorted by. */
export type MaybeSorted<Field> = SortedBy<Field> | object

/** A step that gives another type of query keeps the order. */
export type KeepingOrder<Query, Field> = [Field] extends [never] ? Query : Query & SortedBy<Field>

/** A row that has these fields. `Given` are all the names in its type: an optional field may be there, so it passes. */
export type Having<Field extends PropertyKey, Given extends PropertyKey> =
  Record<Field, unknown> | NoInfer<Record<Exclude<Field, Given>, unknown>> | NamesOfRow<Given>

/** The compiler infers `Given` from this. It then comes to `never`, so a misspelt name in a literal is still refused. */
type NamesOfRow<Given extends PropertyKey> = [Given] extends [unknown] ? never : { readonly [Name in Given]?: unknown }
