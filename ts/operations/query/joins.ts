// Checks the relation that `include` or `whereHas` follows, and writes it as `Join::read` in the core takes it.

import { badArgument } from '../../base/arguments.js'
import { isPlainObject } from '../../base/values.js'
import { type Join, type Member, StoreArgument } from '../../interfaces/query/steps.js'
import type { Scratch } from '../../native/scratch.js'
import { JoinTag, namesIn } from '../../native/tags.js'
import { writeLinkFilter } from '../links.js'
import type { StoreHandle } from '../registry.js'
import { positionOf } from './fields.js'
import { checkLimit } from './limits.js'
import type { Plan } from './request.js'

const KINDS = namesIn(JoinTag)

function isCall(call: unknown): boolean {
  return isPlainObject(call) && typeof call.name === 'string' && Array.isArray(call.args)
}

/** Checks the form of a member, as far as `isValue` reads it. */
export function checkMember(given: unknown, depth = 1): Member {
  if (isPlainObject(given) && 'op' in given) return given as Member
  const join = checkJoin(given)
  if (join.ask.name === 'member') checkMember(join.ask.args[0], checkLimit('depth', depth) + 1)
  return join
}

/** Checks the form of a join, which may come from another process. */
export function checkJoin(given: unknown): Join {
  const { kind, store, steps, ask } = Object(given) as Partial<Join>
  const isJoin = KINDS.includes(kind!) && store instanceof StoreArgument && Array.isArray(steps) && isCall(ask)
  if (!isJoin || 'op' in (given as Join) || !steps.every(isCall))
    throw badArgument('A relation', 'one that a query has made', given)
  checkLimit('steps', steps.length)
  return given as Join
}

/** A query on relatives, in their store. */
export interface Joined {
  readonly handle: StoreHandle
  readonly plan: Plan
}

/** The outer plan, once the query on its relatives is complete. */
export function afterJoin(plan: Plan, { handle, plan: inner }: Joined): Plan {
  const related = [...new Set([...plan.related, handle.schemaId, ...inner.related])]
  return { ...plan, related, nesting: [plan.nesting[0], inner.nesting[1]] }
}

export function writeJoin(scratch: Scratch, from: StoreHandle, to: StoreHandle, { kind, by }: Join): void {
  scratch.u32(to.schemaId)
  scratch.u8(JoinTag[kind])
  if (kind === 'reference' || kind === 'referrers') {
    const [holder, target] = kind === 'reference' ? [from, to] : [to, from]
    scratch.u32(positionOf(holder.definition, kind, by))
    from.registry.requireRelation('reference', holder, target, by as string)
  } else if (kind === 'related') {
    writeLinkFilter(scratch, by)
  } else if (kind === 'parent') {
    from.registry.requireRelation('children', to, from)
  } else {
    from.registry.requireRelation(kind, from, to)
  }
}
