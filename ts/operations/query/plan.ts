// The one place that checks a query's steps and turns them into a request for the core. A local query, the bridge's
// server and the command line all come through here, so it trusts no argument.

import { badArgument, checkCount } from '../../base/arguments.js'
import { isPlainObject, show } from '../../base/values.js'
import { isValue, membersOf } from '../../interfaces/query/members.js'
import { isUnset, warnOfSecondOrder } from '../../interfaces/query/mistakes.js'
import {
  EntityArgument,
  FIRST,
  type Join,
  type Member,
  type Step,
  type StepName,
} from '../../interfaces/query/steps.js'
import { bytesOf } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import { hierarchyClause } from '../hierarchy.js'
import type { StoreHandle } from '../registry.js'
import {
  afterClause,
  afterMemberClause,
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
import { mistake, positionOf, widened } from './fields.js'
import { afterJoin, checkJoin, checkMember, type Joined, writeJoin } from './joins.js'
import { checkLimit } from './limits.js'
import { type SortField, sortClause, sortFieldsOf, sortFieldsOfIndex } from './order.js'
import { impliedJoins } from './reports/implied.js'
import { writeValue } from './reports/values.js'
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
  values: [],
  choosesByRelatives: false,
  afterMembers: undefined,
  nesting: [0, 0],
}

/** A member's flag says whether it is the value that was read last, or else a join that follows. */
const SHOW_LAST_VALUE = Uint8Array.of(ClauseTag.member, 1)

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

  descendantsOf: (handle, plan, [start, field]) => ({
    ...plan,
    clauses: withClause(plan, hierarchyClause(handle, 'descendantsOf', pointerIn(start), field)),
  }),

  ancestorsOf: (handle, plan, [start, field]) => ({
    ...plan,
    clauses: withClause(plan, hierarchyClause(handle, 'ancestorsOf', pointerIn(start), field)),
  }),

  where(handle, plan, args) {
    const [first, wanted] = args
    if (args.length < 2) return withCondition(handle, plan, first)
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
    if (isPlainObject(by)) {
      const sorted = withSort(handle, plan, sortFieldsOf(widened(definition, plan.values), by))
      return plan.values.length === 0 ? sorted : choosingBy(sorted, Object.keys(by))
    }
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

  after(handle, plan, [entity, members]) {
    const clauses = withClause(plan, afterClause(handle, pointerIn(entity)))
    return withAfterMembers({ ...plan, clauses, afterMembers: isPlainObject(members) ? members : undefined }, 0)
  },

  select({ definition }, plan, fields) {
    if (fields.length === 0) throw mistake(definition, 'select', [], 'expected at least one field')
    for (const field of fields) positionOf(widened(definition, plan.values), 'select', field)
    // Every member is kept anyway.
    const args = fields.filter((field) => Object.hasOwn(definition.fields, field as string))
    return { ...plan, shape: [...plan.shape, { name: 'select', args }] }
  },

  include(handle, plan, members) {
    const { definition } = handle
    const taken = new Set(membersOf(plan.shape).map(([name]) => name))
    let next = plan
    for (const member of members) {
      const [name, given] = Array.isArray(member) ? member : []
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
      next = withMember(handle, next, name, checkMember(given))
    }
    return withAfterMembers({ ...next, shape: [...plan.shape, { name: 'include', args: members }] }, plan.values.length)
  },
}

function withCondition(handle: StoreHandle, plan: Plan, condition: unknown): Plan {
  let tested: string[] = []
  const clauses = withClause(plan, (scratch) => {
    scratch.u8(ClauseTag.test)
    tested = writeCondition(scratch, widened(handle.definition, plan.values), condition)
    if (plan.values.some(({ name }) => tested.includes(name))) scratch.bytes[0] = ClauseTag.testValues
  })
  const next = choosingBy({ ...plan, clauses }, tested)
  if (!next.choosesByRelatives) return next
  const implied = impliedJoins(next, condition as Record<string, unknown>)
  return implied.reduce((soFar, join) => withJoin(handle, soFar, join, 'whereHas'), next)
}

/** Notes that these fields and values decide which rows there are, or their order. */
function choosingBy(plan: Plan, names: readonly string[]): Plan {
  const readsRelatives = plan.values.some(({ name, followsRelations }) => followsRelations && names.includes(name))
  return readsRelatives ? { ...plan, choosesByRelatives: true } : plan
}

/** Passes on what the row of `after` has for the values from the number `first` on. */
function withAfterMembers(plan: Plan, first: number): Plan {
  const { afterMembers, values } = plan
  if (afterMembers === undefined) return plan
  const added = values.slice(first).map((value, at) => bytesOf(afterMemberClause(afterMembers, value, first + at)))
  return { ...plan, clauses: [...plan.clauses, ...added.filter(({ length }) => length > 0)] }
}

/** A value is one clause, and that rows are to show it another. So a query for keys alone can still use it. */
function withMember(handle: StoreHandle, plan: Plan, name: string, member: Member): Plan {
  if (!isValue(member)) return withJoin(handle, plan, member as Join, 'include')
  let next = plan
  const clauses = withClause(plan, (scratch) => {
    scratch.u8(ClauseTag.value)
    next = writeValue(scratch, { handle, plan }, name, member, follow)
  })
  return { ...next, clauses: [...clauses, SHOW_LAST_VALUE] }
}

function withSort(handle: StoreHandle, plan: Plan, added: readonly SortField[]): Plan {
  if (added.length === 0) return plan
  const named = plan.sortFields === 0 && plan.order !== undefined ? handle.indexes.get(plan.order) : undefined
  const fields = named ? [...sortFieldsOfIndex(handle.definition, named), ...added] : added
  const sortFields = checkLimit('order', plan.sortFields + fields.length)
  return { ...plan, clauses: withClause(plan, sortClause(fields)), byFields: true, sortFields }
}

/** Checks the steps of a query on relatives. */
function follow(handle: StoreHandle, plan: Plan, join: Join): Joined {
  const other = handle.registry.bind(join.store.entity)
  const [depth, relations] = plan.nesting
  const nesting = [checkLimit('depth', depth + 1), checkLimit('relations', relations + 1)] as const
  const start: Plan = { ...EVERYTHING, nesting }
  return { handle: other, plan: join.steps.reduce((soFar, next) => addStep(other, soFar, next), start) }
}

/** For the relatives of a relative: that relative, as a row with no fields and only this member. */
function withOnlyMember({ handle, plan }: Joined, join: Join): Joined {
  const clauses = plan.clauses.filter(([tag]) => tag !== ClauseTag.member)
  const bare: Plan = { ...plan, clauses, shape: [{ name: 'select', args: [] }] }
  return { handle, plan: withJoin(handle, bare, join, 'include') }
}

function withJoin(handle: StoreHandle, plan: Plan, join: Join, step: 'whereHas' | 'whereHasNo' | 'include'): Plan {
  const { name, args } = join.ask
  if (step !== 'include' && name !== 'toArray' && name !== 'first') {
    throw mistake(handle.definition, step, [], `expected a relation, got its ${show(name)}`)
  }
  const followed = follow(handle, plan, join)
  const inner = name === 'member' ? withOnlyMember(followed, args[0] as Join) : followed
  const clauses = withClause(plan, (scratch) => {
    scratch.u8(step === 'include' ? ClauseTag.member : ClauseTag.has)
    scratch.u8(Number(step === 'whereHas'))
    writeJoin(scratch, handle, inner.handle, join)
    const { definition } = inner.handle
    if (step === 'include') writeRequest(scratch, definition, inner.plan, name === 'member' ? FIRST : join.ask)
    else writeQuery(scratch, definition, inner.plan)
  })
  return afterJoin({ ...plan, clauses }, inner)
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
