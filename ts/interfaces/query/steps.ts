// A query as data: a list of steps. `QueryBuilder` makes them, the bridge carries them without knowing what
// they mean, and `addStep` checks each one against the open database.

import type { EntityClass } from '../../entity/types.js'

export type StepName =
  | 'range'
  | 'keys'
  | 'childOf'
  | 'relatedTo'
  | 'descendantsOf'
  | 'ancestorsOf'
  | 'where'
  | 'whereHas'
  | 'whereHasNo'
  | 'search'
  | 'orderBy'
  | 'reverse'
  | 'offset'
  | 'limit'
  | 'after'
  | 'select'
  | 'include'

/** One call on a query. Its arguments are unchecked: they may come from another process. */
export interface Step {
  readonly name: StepName
  readonly args: readonly unknown[]
}

/** The call that runs a query, as unchecked as a step. */
export interface Ask {
  /** `'member'` is only for a join. It takes a {@link Member} of the first relative, and gives that. */
  readonly name: 'toArray' | 'first' | 'count' | 'sum' | 'avg' | 'min' | 'max' | 'distinct' | 'groupBy' | 'member'
  readonly args: readonly unknown[]
}

export const ALL_ROWS: Ask = { name: 'toArray', args: [] }
export const FIRST: Ask = { name: 'first', args: [] }
export const COUNT: Ask = { name: 'count', args: [] }

/** A query on an entity's relatives, as an argument of `whereHas` or `include`. */
export interface Join {
  readonly kind: 'reference' | 'referrers' | 'parent' | 'children' | 'sibling' | 'related'
  readonly store: StoreArgument
  /** The field of a reference, or a link filter. */
  readonly by: unknown
  readonly steps: readonly Step[]
  readonly ask: Ask
}

export const MOST_NESTED_RELATIONS = 16

export type Arithmetic = 'plus' | 'minus' | 'times' | 'dividedBy'

/** A value that is made of a row's own fields, of literals, or of other values. */
export type Calculation =
  | { readonly op: 'field'; readonly name: string }
  | { readonly op: 'literal'; readonly value: unknown }
  | { readonly op: Arithmetic | 'orElse'; readonly of: Member; readonly other: Member }
  | { readonly op: 'abs'; readonly of: Member }
  | { readonly op: 'round'; readonly of: Member; readonly digits: number }
  | { readonly op: 'startOf'; readonly of: Member; readonly period: string; readonly timeZone: string }

/** What `include` adds to a row under one name. */
export type Member = Join | Calculation

/**
 * Marks an entity or a ref among a step's arguments, at any depth. This and {@link StoreArgument} are the only ways for
 * a step to name another store, so the bridge can check a client's grants for any step.
 */
export class EntityArgument {
  constructor(
    readonly pointer: unknown,
    /** How much of an entity the step reads. A ref has only its key. */
    readonly needs: 'key' | 'fields',
  ) {}
}

/** Marks an entity class among a step's arguments. */
export class StoreArgument {
  constructor(readonly entity: EntityClass) {}
}

// The methods behind these symbols are no part of the public interface.

/** Gives the query with one more step. */
export const ADD_STEP: unique symbol = Symbol('addStep')
/** Runs the query. */
export const ASK: unique symbol = Symbol('ask')
/** Runs the query, and gives the answer as the bytes that `answerReader` reads. */
export const ASK_BYTES: unique symbol = Symbol('askBytes')
