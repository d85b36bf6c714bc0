// Finding the fields that a query names.
import { PulkaError } from '../../base/errors.js'
import { showWithNearest } from '../../base/nearest.js'
import { quote } from '../../base/values.js'
import { formatPath, type PathStep } from '../../codecs/fault.js'
import { typeOf, withoutOption } from '../../codecs/node.js'
import { createSchema } from '../../codecs/schema.js'
import type { Members, Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'

/** The fields of a struct, or of an option of one. */
export function structOf(schema: Schema): Members | undefined {
  const type = typeOf(withoutOption(schema))
  return type.kind === 'struct' ? type.members : undefined
}

/** The same store with other fields, so that the checks of conditions and orders can take those. */
export function withMembers(definition: EntityDefinition, members: Members): EntityDefinition {
  return { ...definition, fields: Object.fromEntries(members), schema: createSchema({ kind: 'struct', members }) }
}

export const optional = (item: Schema): Schema => createSchema({ kind: 'option', item })

/** A value that `include` has added. Its position is past the fields and the earlier values. */
export interface IncludedValue {
  readonly name: string
  /** Without the option that every value has. */
  readonly schema: Schema
  readonly followsRelations: boolean
  /** Its size, with that of each earlier value that it uses. */
  readonly parts: number
  readonly depth: number
}

const widenings = new WeakMap<readonly IncludedValue[], EntityDefinition>()

/** The store with a query's values as further fields. */
export function widened(definition: EntityDefinition, values: readonly IncludedValue[]): EntityDefinition {
  if (values.length === 0) return definition
  if (!widenings.has(values)) {
    const added = values.map(({ name, schema }) => [name, optional(schema)] as const)
    widenings.set(values, withMembers(definition, [...structOf(definition.schema)!, ...added]))
  }
  return widenings.get(values)!
}

/** The error for a mistake in the argument of a step. `path` leads to it. */
export function mistake(
  { name: store }: EntityDefinition,
  step: string,
  path: readonly PathStep[],
  problem: string,
): PulkaError {
  const place = formatPath(path)
  const message = `Invalid ${step} on ${quote(store)}${place === '' ? '' : ` at ${place}`}: ${problem}`
  return new PulkaError('INVALID_VALUE', message, { store, path: place })
}

/** The position of a field among `members`, which are those of the entity unless `path` leads to a struct in it. */
export function positionOf(
  definition: EntityDefinition,
  step: string,
  name: unknown,
  members: Members = structOf(definition.schema)!,
  path: readonly PathStep[] = [],
): number {
  const position = members.findIndex((member) => member[0] === name)
  if (position >= 0) return position
  const known = members.map((member) => member[0])
  throw mistake(definition, step, path, `there is no field ${showWithNearest(name, known)}`)
}
