// The one place that checks a query's steps and turns them into a request for the core. A local query, the bridge's
// server and the command line all come through here, so it trusts no argument.

import { badArgument, checkCount } from '../../base/arguments.js'
import { isPlainObject, show } from '../../base/values.js'
import { membersOf } from '../../interfaces/query/decode.js'
import { isUnset, warnOfSecondOrder } from '../../interfaces/query/mistakes.js'
import { EntityArgument, type Join, type Step, type StepName } from '../../interfaces/query/steps.js'
import { bytesOf } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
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
import { writeCondition } from './conditions.js'
import { mistake, positionOf } from './fields.js'
import { checkJoin, writeJoin } from './joins.js'
import { checkLimit } from './limits.js'
import { type SortField, sortClause, sortFieldsOf, sortFieldsOfIndex } from './order.js'
import { type Plan, writeQuery, writeRequest } from './request.js'
import { writeSearch } from './search.js'

/** The plan of a query with no steps. */
export const EVERYTHING: Plan = {
  clauses: [],
  filters: [],
  reverse: false,
  offset: 0,
  limit: Infinity,
  byFields: false,
  related: [],
  order: undefined,
  sortFields: 0,
  unset: undefined,
  shape: [],
  nesting: [0, 0],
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

  where(handle, plan, args) {
    const [first, wanted] = args
    if (args.length < 2) {
      const clause: Clause = (scratch) => {
        scratch.u8(ClauseTag.test)
        writeCondition(scratch, handle.definition, first)
      }
      return { ...plan, clauses: withClause(plan, clause) }
    }
    const unset = isUnset(wanted) ? `where(${show(first)}, …)` : plan.unset
    return { ...plan, clauses: withClause(plan, whereClause(handle, first, wanted)), byFields: true, unset }
  },

  whereHas: (handle, plan, [join]) => withJoin(handle, plan, checkJoin(join), 'whereHas'),

  whereHasNo: (handle, plan, [join]) => withJoin(handle, plan, checkJoin(join), 'whereHasNo'),

  search(handle, plan, args) {
    const clause: Clause = (scratch) => {
      scratch.u8(ClauseTag.search)
      writeSearch(scratch, handle, args)
    }
    return { ...plan, clauses: withClause(plan, clause) }
  },

  orderBy(handle, plan, [by]) {
    const { definition } = handle
    if (isPlainObject(by)) return withSort(handle, plan, sortFieldsOf(definition, by))
    if (typeof by === 'object' && by !== null) {
      throw badArgument('The argument of orderBy', "an object, such as { name: 'asc' }, or the name of an index", by)
    }
    const index = indexNamed(handle, by, 'orderBy')
    if (plan.sortFields > 0) return withSort(handle, plan, sortFieldsOfIndex(definition, index))
    const order = String(by)
    warnOfSecondOrder(handle.connection, definition.name, plan.order, order)
    return { ...plan, clauses: withClause(plan, orderClause(index)), byFields: true, order }
  },

  reverse: (_, plan) => ({ ...plan, reverse: !plan.reverse }),

  offset: (_, plan, [count]) => ({
    ...plan,
    offset: Math.min(checkCount('An offset', count), Number.MAX_SAFE_INTEGER),
  }),

  limit: (_, plan, [count]) => ({ ...plan, limit: checkCount('A limit', count) }),

  after: (handle, plan, [entity]) => ({ ...plan, clauses: withClause(plan, afterClause(handle, pointerIn(entity))) }),

  select({ definition }, plan, fields) {
    if (fields.length === 0) throw mistake(definition, 'select', [], 'expected at least one field')
    for (const field of fields) positionOf(definition, 'select', field)
    return { ...plan, shape: [...plan.shape, { name: 'select', args: fields }] }
  },

  include(handle, plan, members) {
    const { definition } = handle
    const taken = new Set(membersOf(plan.shape).map(([name]) => name))
    let next = plan
    for (const member of members) {
      const [name, join] = Array.isArray(member) ? member : []
      if (typeof name !== 'string') throw badArgument("A member's name", 'a string', name)
      if (Object.hasOwn(definition.fields, name) || taken.has(name)) {
        throw mistake(
          definition,
          'include',
          [name],
          `there is a ${taken.has(name) ? 'member' : 'field'} of that name already`,
        )
      }
      taken.add(name)
      next = withJoin(handle, next, checkJoin(join), 'include')
    }
    return { ...next, shape: [...plan.shape, { name: 'include', args: members }] }
  },
}

function withSort(handle: StoreHandle, plan: Plan, added: readonly SortField[]): Plan {
  if (added.length === 0) return plan
  const named = plan.sortFields === 0 && plan.order !== undefined ? handle.indexes.get(plan.order) : undefined
  const fields = named ? [...sortFieldsOfIndex(handle.definition, named), ...added] : added
  const sortFields = checkLimit('order', plan.sortFields + fields.length)
  return { ...plan, clauses: withClause(plan, sortClause(fields)), byFields: true, sortFields }
}

function withJoin(handle: StoreHandle, plan: Plan, join: Join, step: 'whereHas' | 'whereHasNo' | 'include'): Plan {
  const other = handle.registry.bind(join.store.entity)
  const [depth, relations] = plan.nesting
  const nesting = [checkLimit('depth', depth + 1), checkLimit('relations', relations + 1)] as const
  const inner = join.steps.reduce((soFar: Plan, next) => addStep(other, soFar, next), { ...EVERYTHING, nesting })
  if (step !== 'include' && join.ask.name !== 'toArray' && join.ask.name !== 'first') {
    throw mistake(handle.definition, step, [], `expected a relation, got its ${show(join.ask.name)}`)
  }
  const clauses = withClause(plan, (scratch) => {
    scratch.u8(step === 'include' ? ClauseTag.member : ClauseTag.has)
    if (step !== 'include') scratch.u8(Number(step === 'whereHas'))
    writeJoin(scratch, handle, other, join)
    if (step === 'include') writeRequest(scratch, other.definition, inner, join.ask)
    else writeQuery(scratch, other.definition, inner)
  })
  const related = [...new Set([...plan.related, other.schemaId, ...inner.related])]
  return { ...plan, clauses, related, nesting: [depth, inner.nesting[1]] }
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
