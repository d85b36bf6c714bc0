// A query as plain data: a list of steps. `QueryBuilder` makes them, the bridge carries them without knowing what
// they mean, and `addStep` checks each one against the open database.

export type StepName =
  'range' | 'keys' | 'childOf' | 'relatedTo' | 'where' | 'orderBy' | 'reverse' | 'offset' | 'limit' | 'after'

/** One call on a query. Its arguments are unchecked: they may come from another process. */
export interface Step {
  readonly name: StepName
  readonly args: readonly unknown[]
}

/**
 * Marks an entity or a ref among a step's arguments, at any depth. This is the only way for a step to name another
 * store, so the bridge can check a client's grants for any step.
 */
export class EntityArgument {
  constructor(
    readonly pointer: unknown,
    /** How much of an entity the step reads. A ref has only its key. */
    readonly needs: 'key' | 'fields',
  ) {}
}

/** The method by which a query takes a step. It is a symbol, so that it is no part of the public interface. */
export const ADD_STEP: unique symbol = Symbol('addStep')
