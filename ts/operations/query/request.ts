// A plan, and its bytes as `Query::read` in the core takes them.

import type { EntityDefinition } from '../../entity/definition.js'
import { selectionOf } from '../../interfaces/query/decode.js'
import type { Ask, Step } from '../../interfaces/query/steps.js'
import type { Scratch } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import { valuesIn, writeAsk } from './asks.js'
import { type IncludedValue, positionOf } from './fields.js'
import { writeCounts } from './reports/groups.js'

/** A query whose steps have been checked, ready to run. */
export interface Plan {
  /** The clauses, already encoded. */
  readonly clauses: readonly Uint8Array[]
  readonly filters: readonly ((entity: unknown) => unknown)[]
  readonly reverse: boolean
  readonly offset: number
  readonly limit: number
  /** Whether fields give the order. If so, a write can move an entity within the result. */
  readonly byFields: boolean
  /** The ids of the other stores that the result depends on, through relations or links. */
  readonly related: readonly number[]
  /** The index that `orderBy` named. */
  readonly order: string | undefined
  /** How many fields `orderBy` named. The core may have to sort by them. */
  readonly sortFields: number
  /** A condition whose bounds are all `undefined`, as a message names it. Such a query may not write. */
  readonly unset: string | undefined
  /** Its `select` and `include` steps, by which its rows are read. */
  readonly shape: readonly Step[]
  /** The members of those steps that are values. */
  readonly values: readonly IncludedValue[]
  /** Whether a condition or the order uses a value that is read from relatives. */
  readonly choosesByRelatives: boolean
  /** What the row that `after` was given has beside its fields. */
  readonly afterMembers: Readonly<Record<string, unknown>> | undefined
  /** For a query on relatives: how many relations are around it, and how many the whole query has had before it. */
  readonly nesting: readonly [depth: number, relations: number]
}

/** Whether other entities decide, through a value, which rows there are, or their order, or their totals. */
export function dependsOnRelatives(definition: EntityDefinition, plan: Plan, ask: Ask): boolean {
  return plan.choosesByRelatives || valuesIn(definition, ask, plan.values).some((value) => value.followsRelations)
}

/** Without the offset and the limit. The rows are whole entities, with their included members. */
export function writeClauses(scratch: Scratch, plan: Plan): void {
  for (const clause of plan.clauses) scratch.raw(clause)
  if (plan.reverse) scratch.u8(ClauseTag.reverse)
}

export function writeWindow(scratch: Scratch, { offset, limit }: Plan): void {
  scratch.u8(ClauseTag.window)
  writeCounts(scratch, offset, limit)
}

/** Writes the whole query as a frame. */
export function writeQuery(scratch: Scratch, definition: EntityDefinition, plan: Plan): void {
  const write = (): void => {
    writeClauses(scratch, plan)
    writeWindow(scratch, plan)
    const selection = selectionOf(plan.shape)
    if (selection === undefined) return
    scratch.u8(ClauseTag.select)
    scratch.u32(selection.length)
    for (const field of selection) scratch.u32(positionOf(definition, 'select', field))
  }
  scratch.frame({ write }, undefined)
}

/** Writes what is wanted, and the query. */
export function writeRequest(scratch: Scratch, definition: EntityDefinition, plan: Plan, ask: Ask): void {
  writeAsk(scratch, definition, ask, plan.values)
  writeQuery(scratch, definition, ask.name === 'first' ? { ...plan, limit: Math.min(1, plan.limit) } : plan)
}
