// Checks the arguments of `descendantsOf` and `ancestorsOf`, and writes them as `Hierarchy::read` in the core takes them.

import { badArgument } from '../base/arguments.js'
import { quote } from '../base/values.js'
import { ClauseTag } from '../native/tags.js'
import type { Clause } from './query/clauses.js'
import { positionOf } from './query/fields.js'
import type { StoreHandle } from './registry.js'

export function hierarchyClause(
  handle: StoreHandle,
  step: 'descendantsOf' | 'ancestorsOf',
  start: unknown,
  field: unknown,
): Clause {
  const { definition, registry } = handle
  const { handle: owner, key } = registry.locate(start)
  if (owner.definition.name !== definition.name) {
    throw badArgument(`The start of ${step}`, `an entity of ${quote(definition.name)}`, owner.definition.name)
  }
  const position = positionOf(definition, step, field)
  registry.requireRelation('reference', handle, handle, field as string)
  return (scratch) => {
    scratch.u8(ClauseTag.hierarchy)
    scratch.u8(Number(step === 'ancestorsOf'))
    scratch.u32(position)
    scratch.frame(definition.keyCodec, key)
  }
}
