// What an earlier release declares. All that is stored stays in force, and it adds only what its own code would miss.

import { PulkaError } from '../../base/errors.js'
import { describe, sameShape } from '../../codecs/shape/describe.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { IndexDefinition } from '../../entity/indexes.js'
import { fieldShape, type StoredRelation, type StoredStore } from '../../operations/catalog.js'
import { indexServing } from '../../operations/earlier-shapes.js'
import { type MigrationStep, namesAfter } from './steps.js'

/** The stores whose rows break a rule that a later release has dropped, so that it cannot be brought back. */
export type Relaxed = ReadonlySet<string>

/** Adds the store that `error` finds in breach of a rule, and returns whether another try may therefore succeed. */
export function relaxFor(error: unknown, relaxed: Set<string>): boolean {
  const isBreach = error instanceof PulkaError && (error.code === 'UNIQUE_VIOLATION' || error.code === 'INTEGRITY')
  if (!isBreach || error.store === undefined || relaxed.has(error.store)) return false
  relaxed.add(error.store)
  return true
}

/** The named indexes of a store, but for those whose fields a migration takes away. */
function storedIndexes(
  stored: StoredStore,
  definition: EntityDefinition,
  steps: readonly MigrationStep[] | undefined,
): IndexDefinition[] {
  const named = stored.indexes.filter(({ name }) => name !== null) as unknown as IndexDefinition[]
  if (steps === undefined) return named
  const [names, shape] = [namesAfter(stored, definition, definition.fields), describe(definition.schema)]
  const stays = (field: string): boolean =>
    Object.hasOwn(definition.fields, names.get(field)!) &&
    (steps.every((step) => step.isAutomatic) ||
      sameShape(fieldShape(stored.shape, field), fieldShape(shape, names.get(field)!)))
  return named
    .filter(({ fields }) => fields.every(stays))
    .map((index) => ({ ...index, fields: index.fields.map((field) => names.get(field)!) }))
}

/** The stored indexes, and those of the class that none of them serves. The later release drops those again. */
export function indexesGoingBack(
  stored: StoredStore,
  definition: EntityDefinition,
  steps: readonly MigrationStep[] | undefined,
  relaxed: Relaxed,
): IndexDefinition[] {
  const indexes = storedIndexes(stored, definition, steps)
  for (const own of definition.indexes) {
    if (indexServing(indexes, own)) continue
    let { name } = own
    while (indexes.some((index) => index.name === name)) name += ' (earlier)'
    indexes.push({ ...own, name, unique: own.unique && !relaxed.has(definition.name) })
  }
  return indexes
}

/** Those to add if they are missing. Children and siblings can be had without their rules, and a reference cannot. */
export function relationsGoingBack(declared: readonly StoredRelation[], relaxed: Relaxed): StoredRelation[] {
  return declared.flatMap((relation): StoredRelation[] => {
    const { kind, from, to } = relation
    if (kind === 'reference') return relaxed.has(from) ? [] : [relation]
    return relaxed.has(to) ? [{ kind, from, to, onDelete: 'breakLink', onReverseDelete: 'breakLink' }] : [relation]
  })
}
