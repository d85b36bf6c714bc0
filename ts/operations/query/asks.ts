// Checks the call that runs a query, and writes it as `Answer::read` in the core takes it.

import { badArgument } from '../../base/arguments.js'
import { showWithNearest } from '../../base/nearest.js'
import { isPlainObject, show } from '../../base/values.js'
import { nameOf, typeOf, withoutOption } from '../../codecs/node.js'
import { isNumberKind } from '../../codecs/shape/number-kinds.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { AggregateKind } from '../../interfaces/query/decode.js'
import type { Ask } from '../../interfaces/query/steps.js'
import type { Scratch } from '../../native/scratch.js'
import { AggregateTag, AnswerTag, namesIn } from '../../native/tags.js'
import { mistake, positionOf } from './fields.js'
import { checkLimit } from './limits.js'

const AGGREGATES: readonly AggregateKind[] = namesIn(AggregateTag)

/** A kind, and the position of its field. */
type Aggregate = readonly [kind: AggregateKind, position?: number]

/** Asks for totals and their ledger: see `ledger.rs` in the core. Nothing that a client sends is of this class. */
export class LedgerAsk implements Ask {
  readonly name: Ask['name']
  readonly args: Ask['args']

  constructor({ name, args }: Ask) {
    this.name = name
    this.args = args
  }
}

export function writeAsk(scratch: Scratch, definition: EntityDefinition, ask: Ask): void {
  const { name, args } = ask
  if (name === 'toArray' || name === 'first' || name === 'count') {
    scratch.u8(name === 'count' ? AnswerTag.count : AnswerTag.rows)
    return
  }
  if (name === 'distinct') {
    writeTotals(scratch, [positionOf(definition, name, args[0])], [])
  } else if (name === 'groupBy') {
    writeTotals(scratch, ...readGroups(definition, args[0], args[1]))
  } else if (AGGREGATES.includes(name)) {
    writeTotals(scratch, [], [readAggregate(definition, name, args[0])])
  } else {
    throw badArgument('What a query is asked for', 'one of its methods', name)
  }
  // A flag that a ledger is wanted, and then a frame for the last one, which is empty here.
  scratch.u8(Number(ask instanceof LedgerAsk))
  if (ask instanceof LedgerAsk) scratch.u32(0)
}

function readAggregate(definition: EntityDefinition, kind: AggregateKind, field: unknown): Aggregate {
  const position = positionOf(definition, kind, field)
  const schema = definition.fields[field as string]
  if ((kind === 'sum' || kind === 'avg') && !isNumberKind(typeOf(withoutOption(schema)).kind)) {
    throw mistake(definition, kind, [field as string], `expected a field that is a number, but it is ${nameOf(schema)}`)
  }
  return [kind, position]
}

function readGroups(definition: EntityDefinition, by: unknown, given: unknown): [number[], Aggregate[]] {
  if (!Array.isArray(by)) throw badArgument('The fields of groupBy', 'an array of names', by)
  if (!isPlainObject(given))
    throw badArgument('The aggregates of groupBy', "an object, such as { rows: 'count' }", given)
  const positions = [...new Set(by)].map((field) => positionOf(definition, 'groupBy', field))
  const entries = Object.entries(given)
  checkLimit('aggregates', entries.length)
  const aggregates = entries.map(([name, aggregate]): Aggregate => {
    const refuse = (problem: string): Error => mistake(definition, 'groupBy', [name], problem)
    if (by.includes(name)) throw refuse('an aggregate cannot be named like a field of the group')
    if (aggregate === 'count') return ['count']
    const [only, ...others] = isPlainObject(aggregate) ? Object.entries(aggregate) : []
    if (!only || others.length > 0) {
      throw refuse(`expected "count" or one aggregate, such as { sum: field }, got ${show(aggregate)}`)
    }
    const kind = AGGREGATES.find((known) => known === only[0])
    if (kind === undefined) throw refuse(`there is no aggregate ${showWithNearest(only[0], AGGREGATES)}`)
    return readAggregate(definition, kind, only[1])
  })
  return [positions, aggregates]
}

function writeTotals(scratch: Scratch, by: readonly number[], aggregates: readonly Aggregate[]): void {
  scratch.u8(AnswerTag.totals)
  scratch.u32(by.length)
  for (const position of by) scratch.u32(position)
  scratch.u32(aggregates.length)
  for (const [kind, position] of aggregates) {
    scratch.u8(AggregateTag[kind])
    scratch.u8(Number(position !== undefined))
    if (position !== undefined) scratch.u32(position)
  }
}
