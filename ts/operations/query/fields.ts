// Finding the fields that a query names.
import { PulkaError } from '../../base/errors.js'
import { showWithNearest } from '../../base/nearest.js'
import { quote } from '../../base/values.js'
import { formatPath, type PathStep } from '../../codecs/fault.js'
import { typeOf, withoutOption } from '../../codecs/node.js'
import type { Members, Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'

/** The fields of a struct, or of an option of one. */
export function structOf(schema: Schema): Members | undefined {
  const type = typeOf(withoutOption(schema))
  return type.kind === 'struct' ? type.members : undefined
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
