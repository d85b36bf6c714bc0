// The members that a query's steps add, and the types of those that are values. The steps have been checked.
// `crate/core/src/query/values` writes a value as an option of the type that is worked out here.

import { isBytes, tagOf } from '../../base/values.js'
import { typeOf, withoutOption } from '../../codecs/node.js'
import { createSchema } from '../../codecs/schema.js'
import { isBigintKind, isIntegerKind, isNumberKind } from '../../codecs/shape/number-kinds.js'
import { t } from '../../codecs/t.js'
import type { Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { Member, Step } from './steps.js'

export type AggregateKind = 'count' | 'sum' | 'avg' | 'min' | 'max'

export const isAggregate = (name: string): name is AggregateKind => /^(count|sum|avg|min|max)$/.test(name)

export function membersOf(steps: readonly Step[]): [name: string, member: Member][] {
  return steps.flatMap(({ name, args }) => (name === 'include' ? (args as [string, Member][]) : []))
}

/** If not, it is rows, groups, or the list that `distinct` gives. */
export function isValue(member: Member): boolean {
  if ('op' in member) return true
  const { name, args } = member.ask
  return name === 'member' ? isValue(args[0] as Member) : isAggregate(name)
}

/** A count, or a sum of integers. It is a float, so that a condition may compare it with any number. */
const WHOLE_NUMBER = createSchema({ kind: 'f64' })

export const isNumber = (schema: Schema): boolean => isNumberKind(typeOf(schema).kind)
const isBigint = (schema: Schema): boolean => isBigintKind(typeOf(schema).kind)
const isInteger = (schema: Schema): boolean => schema === WHOLE_NUMBER || isIntegerKind(typeOf(schema).kind)

/** `undefined` if it can be no literal. */
export function schemaOfLiteral(value: unknown): Schema | undefined {
  if (typeof value === 'number' || value === null) return t.f64
  if (typeof value === 'bigint') return t.i128
  if (typeof value === 'string') return t.string
  if (typeof value === 'boolean') return t.bool
  return isBytes(value) ? t.bytes : tagOf(value) === 'Date' ? t.date : undefined
}

/** Only a count has no `field`. */
export function schemaOfAggregate(kind: AggregateKind, field: Schema | undefined): Schema {
  if (kind === 'count' || field === undefined) return WHOLE_NUMBER
  if (kind === 'min' || kind === 'max') return field
  if (kind === 'avg' || !isInteger(field)) return t.f64
  return isBigint(field) ? t.i128 : WHOLE_NUMBER
}

export function schemaOfCalculation(op: string, first: Schema, second = first): Schema {
  if (!isNumber(first)) return first
  if (op === 'dividedBy' || !isInteger(first) || !isInteger(second)) return t.f64
  if (isBigint(first) || isBigint(second)) return t.i128
  return op === 'orElse' ? WHOLE_NUMBER : t.f64
}

/** The type of a field, or of the value of that name, without its option. */
export function schemaOfName(definition: EntityDefinition, steps: readonly Step[], name: string): Schema {
  if (Object.hasOwn(definition.fields, name)) return withoutOption(definition.fields[name])
  return schemaOfValue(definition, steps, membersOf(steps).find((member) => member[0] === name)![1])
}

/** The type of a value, without its option. `steps` are those of the query that it is a member of. */
export function schemaOfValue(definition: EntityDefinition, steps: readonly Step[], value: Member): Schema {
  if (!('op' in value)) {
    const [other, { name, args }] = [definitionOf(value.store.entity), value.ask]
    if (name === 'member') return schemaOfValue(other, value.steps, args[0] as Member)
    const field = name === 'count' ? undefined : schemaOfName(other, value.steps, args[0] as string)
    return schemaOfAggregate(name as AggregateKind, field)
  }
  if (value.op === 'field') return schemaOfName(definition, steps, value.name)
  if (value.op === 'literal') return schemaOfLiteral(value.value)!
  const first = schemaOfValue(definition, steps, value.of)
  const hasTwoNumbers = 'other' in value && isNumber(first)
  return schemaOfCalculation(value.op, first, hasTwoNumbers ? schemaOfValue(definition, steps, value.other) : first)
}
