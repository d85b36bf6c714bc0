// Checks the call that runs a query, and writes it as `Answer::read` in the core takes it.

import { badArgument } from '../../base/arguments.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { isAggregate } from '../../interfaces/query/members.js'
import type { Ask } from '../../interfaces/query/steps.js'
import type { Scratch } from '../../native/scratch.js'
import { AnswerTag } from '../../native/tags.js'
import { type IncludedValue, widened } from './fields.js'
import { aggregateOf, type Groups, groupingBy, readGroups, writeGroups } from './reports/groups.js'

/** Asks for totals and their ledger: see `ledger.rs` in the core. Nothing that a client sends is of this class. */
export class LedgerAsk implements Ask {
  readonly name: Ask['name']
  readonly args: Ask['args']

  constructor({ name, args }: Ask) {
    this.name = name
    this.args = args
  }
}

const sumsUp = ({ name }: Ask): boolean => name !== 'toArray' && name !== 'first' && name !== 'count'

function groupsOf(definition: EntityDefinition, { name, args }: Ask): Groups {
  if (name === 'distinct') return { by: [groupingBy(definition, name, args[0])], aggregates: [] }
  if (name === 'groupBy') return readGroups(definition, args)
  if (isAggregate(name)) return { by: [], aggregates: [aggregateOf(definition, name, name, args[0])] }
  throw badArgument('What a query is asked for', 'one of its methods', name)
}

/** The values that it sums up, or groups by. */
export function valuesIn(definition: EntityDefinition, ask: Ask, values: readonly IncludedValue[]): IncludedValue[] {
  if (values.length === 0 || !sumsUp(ask)) return []
  const { by, aggregates } = groupsOf(widened(definition, values), ask)
  const names = [...by.map(({ name }) => name), ...aggregates.map(({ field }) => field)]
  return values.filter(({ name }) => names.includes(name))
}

export function writeAsk(
  scratch: Scratch,
  definition: EntityDefinition,
  ask: Ask,
  values: readonly IncludedValue[] = [],
): void {
  if (!sumsUp(ask)) {
    scratch.u8(ask.name === 'count' ? AnswerTag.count : AnswerTag.rows)
    return
  }
  const wide = widened(definition, values)
  scratch.u8(AnswerTag.totals)
  scratch.frame({ write: () => writeGroups(scratch, wide, groupsOf(wide, ask)) }, undefined)
  // A flag that a ledger is wanted, and then a frame for the last one, which is empty here.
  scratch.u8(Number(ask instanceof LedgerAsk))
  if (ask instanceof LedgerAsk) scratch.u32(0)
}
