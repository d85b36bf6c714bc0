// The one place that checks a query's steps and turns them into a request for the core. A local query, the bridge's
// server and the command line all come through here, so it trusts no argument.

import { isUnset, warnOfSecondOrder } from '../../api/mistakes.js'
import { EntityArgument, type Step, type StepName } from '../../api/steps.js'
import { badArgument, checkCount } from '../../base/arguments.js'
import { show } from '../../base/values.js'
import { bytesOf } from '../../native/scratch.js'
import type { StoreHandle } from '../registry.js'
import {
  afterClause,
  type Clause,
  childrenClause,
  indexNamed,
  keysClause,
  orderClause,
  rangeClause,
  relatedClause,
  whereClause,
} from './clauses.js'

/** A query whose steps have been checked, ready to run. */
export interface Plan {
  /** The clauses, already encoded. */
  readonly clauses: readonly Uint8Array[]
  readonly filters: readonly ((entity: unknown) => unknown)[]
  readonly reverse: boolean
  readonly offset: number
  readonly limit: number
  /** Whether an index gives the order. If so, a write can move an entity within the result. */
  readonly byIndex: boolean
  /** The ids of the other stores that the result depends on, through links or references. */
  readonly related: readonly number[]
  /** The index that `orderBy` named. */
  readonly order: string | undefined
  /** A condition whose bounds are all `undefined`, as a message names it. Such a query may not write. */
  readonly unset: string | undefined
}

/** The plan of a query with no steps. */
export const EVERYTHING: Plan = {
  clauses: [],
  filters: [],
  reverse: false,
  offset: 0,
  limit: Infinity,
  byIndex: false,
  related: [],
  order: undefined,
  unset: undefined,
}

/** For each step, the plan that follows from the plan so far and the step's arguments. */
const STEPS: Record<StepName, (handle: StoreHandle, plan: Plan, args: Step['args']) => Plan> = {
  range: (handle, plan, [bounds]) => ({
    ...plan,
    clauses: withClause(plan, rangeClause(handle, bounds)),
    unset: isUnset(bounds) ? 'range(…)' : plan.unset,
  }),

  keys: (handle, plan, [keys]) => ({ ...plan, clauses: withClause(plan, keysClause(handle, keys)) }),

  childOf: (handle, plan, [parent]) => ({
    ...plan,
    clauses: withClause(plan, childrenClause(handle, pointerIn(parent))),
  }),

  relatedTo(handle, plan, [entity, filter]) {
    const other = handle.registry.locate(pointerIn(entity))
    const clauses = withClause(plan, relatedClause(other, filter))
    return { ...plan, clauses, related: [...plan.related, other.handle.schemaId] }
  },

  where: (handle, plan, [index, wanted]) => ({
    ...plan,
    clauses: withClause(plan, whereClause(handle, index, wanted)),
    byIndex: true,
    unset: isUnset(wanted) ? `where(${show(index)}, …)` : plan.unset,
  }),

  orderBy(handle, plan, [name]) {
    const index = indexNamed(handle, name)
    const order = String(name)
    warnOfSecondOrder(handle.connection, handle.definition.name, plan.order, order)
    return { ...plan, clauses: withClause(plan, orderClause(index)), byIndex: true, order }
  },

  reverse: (_, plan) => ({ ...plan, reverse: !plan.reverse }),

  offset: (_, plan, [count]) => ({
    ...plan,
    offset: Math.min(checkCount('An offset', count), Number.MAX_SAFE_INTEGER),
  }),

  limit: (_, plan, [count]) => ({ ...plan, limit: checkCount('A limit', count) }),

  after: (handle, plan, [entity]) => ({ ...plan, clauses: withClause(plan, afterClause(handle, pointerIn(entity))) }),
}

/** Checks a step against a store, and adds it to a plan. */
export function addStep(handle: StoreHandle, plan: Plan, { name, args }: Step): Plan {
  if (!Object.hasOwn(STEPS, name)) throw badArgument("A query's step", `one of ${Object.keys(STEPS).join(', ')}`, name)
  return STEPS[name](handle, plan, args)
}

/** Encodes at once, so that a bad argument fails at its own call and a later change to it has no effect. */
function withClause(plan: Plan, clause: Clause): Uint8Array[] {
  const bytes = bytesOf(clause)
  // A lookup by index has one clause, and a literal is much quicker than a spread.
  return plan.clauses.length === 0 ? [bytes] : [...plan.clauses, bytes]
}

function pointerIn(argument: unknown): unknown {
  return argument instanceof EntityArgument ? argument.pointer : argument
}
