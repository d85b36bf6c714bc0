// No index has a value. But a condition on a relative's field implies one on the relation, which the planner can start from.

import { isPlainObject } from '../../../base/values.js'
import { isOrdered } from '../../../entity/indexes.js'
import { definitionOf } from '../../../entity/lookup.js'
import { membersOf } from '../../../interfaces/query/members.js'
import { FIRST, type Join, type Member, type Step } from '../../../interfaces/query/steps.js'
import type { Plan } from '../request.js'

/** The operators that an index serves, and that a null fails unless their operand is one. */
const NARROWING = ['equals', 'in', 'gt', 'gte', 'lt', 'lte', 'prefix']

/** Past this many relations, none is added, so that they cannot take a query to its limit. */
const MOST_RELATIONS = 32

/** Relations that every row has which meets a condition. The condition has been checked. */
export function impliedJoins(plan: Plan, condition: Record<string, unknown>): Join[] {
  if (plan.nesting[1] > MOST_RELATIONS) return []
  const tested = membersOf(plan.shape).filter(([name]) => Object.hasOwn(condition, name))
  return tested.flatMap(([name, member]) => joinFor(member, condition[name]) ?? []).slice(0, 2)
}

function joinFor(member: Member, wanted: unknown): Join | undefined {
  if ('op' in member || member.ask.name !== 'member' || member.steps.length > 0) return undefined
  const inner = member.ask.args[0] as Member
  const step = 'op' in inner ? stepOnField(member, inner, wanted) : stepOnJoin(joinFor(inner, wanted))
  return step && { ...member, steps: [step], ask: FIRST }
}

const stepOnJoin = (join: Join | undefined): Step | undefined => join && { name: 'whereHas', args: [join] }

function stepOnField({ store }: Join, value: Exclude<Member, Join>, wanted: unknown): Step | undefined {
  if (value.op !== 'field' || !isOrdered(definitionOf(store.entity).fields[value.name])) return undefined
  const operators = Object.entries(isPlainObject(wanted) ? wanted : { equals: wanted }).filter(
    ([name, operand]) =>
      NARROWING.includes(name) && !(name === 'in' ? [...(operand as unknown[])] : [operand]).includes(null),
  )
  return operators.length > 0 ? { name: 'where', args: [{ [value.name]: Object.fromEntries(operators) }] } : undefined
}
