// Checks the arguments of `groupBy`, and writes them as `Totals::read` in the core takes them.

import { badArgument, checkCount, checkOptions } from '../../../base/arguments.js'
import { showWithNearest } from '../../../base/nearest.js'
import { isPlainObject, show } from '../../../base/values.js'
import { nameOf, typeOf, withoutOption } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import type { EntityDefinition } from '../../../entity/definition.js'
import { type AggregateKind, isNumber, schemaOfAggregate } from '../../../interfaces/query/members.js'
import type { GroupOptions } from '../../../interfaces/query/totals.js'
import type { Scratch } from '../../../native/scratch.js'
import { AggregateTag, namesIn } from '../../../native/tags.js'
import { writeCondition } from '../conditions.js'
import { mistake, optional, positionOf, withMembers } from '../fields.js'
import { checkLimit } from '../limits.js'
import { sortFieldsOf, writeSortField } from '../order.js'

const AGGREGATES: readonly AggregateKind[] = namesIn(AggregateTag)

/** A field that makes the groups. `schema` is the type that a group has for it. */
interface Grouping {
  readonly name: string
  readonly position: number
  readonly schema: Schema
  readonly isEach: boolean
}

interface Aggregate {
  readonly name: string
  readonly kind: AggregateKind
  /** A count of rows has none. */
  readonly field?: string
}

/** What a query is to sum up. An aggregate alone is one group, and `distinct` is groups without aggregates. */
export interface Groups {
  readonly by: readonly Grouping[]
  readonly aggregates: readonly Aggregate[]
  readonly options?: GroupOptions<unknown>
}

export function groupingBy(definition: EntityDefinition, step: string, field: unknown): Grouping {
  const [name, position] = [field as string, positionOf(definition, step, field)]
  return { name, position, schema: definition.fields[name], isEach: false }
}

function readGrouping(definition: EntityDefinition, given: unknown): Grouping {
  if (!isPlainObject(given)) return groupingBy(definition, 'groupBy', given)
  const list = groupingBy(definition, 'groupBy', checkOptions('A field of groupBy', given, ['each']).each)
  const type = typeOf(withoutOption(list.schema))
  if (type.kind === 'vec' || type.kind === 'array' || type.kind === 'set') {
    return { ...list, schema: type.item, isEach: true }
  }
  throw mistake(
    definition,
    'groupBy',
    [list.name],
    `each takes a list, but it is ${nameOf(withoutOption(list.schema))}`,
  )
}

export function aggregateOf(
  definition: EntityDefinition,
  name: string,
  kind: AggregateKind,
  field: unknown,
): Aggregate {
  const { schema } = groupingBy(definition, kind, field)
  if ((kind === 'sum' || kind === 'avg') && !isNumber(withoutOption(schema))) {
    throw mistake(definition, kind, [field as string], `expected a field that is a number, but it is ${nameOf(schema)}`)
  }
  return { name, kind, field: field as string }
}

export function readGroups(definition: EntityDefinition, [fields, given, options]: readonly unknown[]): Groups {
  if (!Array.isArray(fields)) throw badArgument('The fields of groupBy', 'an array of names', fields)
  if (!isPlainObject(given))
    throw badArgument('The aggregates of groupBy', "an object, such as { rows: 'count' }", given)
  const by = new Map<string, Grouping>()
  for (const field of fields) {
    const grouping = readGrouping(definition, field)
    if (by.get(grouping.name)?.isEach === !grouping.isEach) {
      throw mistake(definition, 'groupBy', [grouping.name], 'a group cannot have both a list and its element')
    }
    by.set(grouping.name, grouping)
  }
  const entries = Object.entries(given)
  checkLimit('aggregates', entries.length)
  const aggregates = entries.map(([name, aggregate]): Aggregate => {
    const refuse = (problem: string): Error => mistake(definition, 'groupBy', [name], problem)
    if (by.has(name)) throw refuse('an aggregate cannot be named like a field of the group')
    if (aggregate === 'count') return { name, kind: 'count' }
    const [only, ...others] = isPlainObject(aggregate) ? Object.entries(aggregate) : []
    if (!only || others.length > 0) {
      throw refuse(`expected "count" or one aggregate, such as { sum: field }, got ${show(aggregate)}`)
    }
    const kind = AGGREGATES.find((known) => known === only[0])
    if (kind === undefined) throw refuse(`there is no aggregate ${showWithNearest(only[0], AGGREGATES)}`)
    return aggregateOf(definition, name, kind, only[1])
  })
  checkOptions('groupBy', options as Groups['options'], ['having', 'orderBy', 'offset', 'limit'])
  return { by: [...by.values()], aggregates, options: options as Groups['options'] }
}

export function writeGroups(scratch: Scratch, definition: EntityDefinition, groups: Groups): void {
  const { by, aggregates, options } = groups
  scratch.u32(by.length)
  for (const { position, isEach } of by) {
    scratch.u32(position)
    scratch.u8(Number(isEach))
  }
  scratch.u32(aggregates.length)
  for (const { kind, field } of aggregates) {
    scratch.u8(AggregateTag[kind])
    scratch.u8(Number(field !== undefined))
    if (field !== undefined) scratch.u32(positionOf(definition, kind, field))
  }
  scratch.u8(Number(options !== undefined))
  if (options !== undefined) writeChoice(scratch, definitionOfGroups(definition, groups), options)
}

/** A group as a row: its fields, and then its aggregates. */
function definitionOfGroups(definition: EntityDefinition, { by, aggregates }: Groups): EntityDefinition {
  const typed = aggregates.map(({ name, kind, field }) => {
    const schema = schemaOfAggregate(kind, field === undefined ? undefined : withoutOption(definition.fields[field]))
    return [name, optional(schema)] as const
  })
  return withMembers(definition, [...by.map(({ name, schema }) => [name, schema] as const), ...typed])
}

/** As `Choice::read` in the core takes it. */
function writeChoice(scratch: Scratch, groups: EntityDefinition, options: GroupOptions<unknown>): void {
  const { having = {}, orderBy = {}, offset = 0, limit = Infinity } = options
  if (!isPlainObject(orderBy))
    throw badArgument('The orderBy of groupBy', "an object, such as { rows: 'desc' }", orderBy)
  writeCondition(scratch, groups, having, 'having')
  const order = sortFieldsOf(groups, orderBy)
  scratch.u32(order.length)
  for (const field of order) writeSortField(scratch, field)
  writeCounts(scratch, checkCount('An offset', offset), checkCount('A limit', limit))
}

/** As floats, so that they can be infinite. */
export function writeCounts(scratch: Scratch, offset: number, limit: number): void {
  scratch.reserve(16)
  scratch.view.setFloat64(scratch.pos, offset, true)
  scratch.view.setFloat64(scratch.pos + 8, limit, true)
  scratch.pos += 16
}
