import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { collationsOf, hasCollations } from '../../codecs/collation.js'
import { describe } from '../../codecs/shape/describe.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import type { Catalog, StoredStore } from '../../operations/catalog.js'
import type { Settings } from '../options.js'
import { type MigrationStep, namesAfter, stepsFrom } from './steps.js'

/** A store whose values must all be written anew. */
export interface Rewrite {
  readonly entity: EntityClass
  readonly stored: StoredStore
  readonly steps: readonly MigrationStep[]
}

/** What it takes to get from the stored catalog to the declared one. */
export interface MigrationPlan {
  /** `Declaration` in the core, as JSON. */
  readonly declaration: string
  readonly rewrites: readonly Rewrite[]
}

/** The store of an entity, under its name or an earlier one. */
function storedOf(catalog: Catalog, { name, earlierNames }: EntityDefinition): StoredStore | undefined {
  const found = catalog.stores.filter((store) => store.name === name || earlierNames.includes(store.name))
  if (found.length < 2) return found[0]
  const names = found.map((store) => quote(store.name)).join(' and ')
  const message = `The database has both ${names}, which \`renamedFrom\` takes for one store. Leave that out, and move the entities or drop a store`
  throw new PulkaError('SCHEMA_MISMATCH', message, { store: name, differences: [] })
}

/**
 * An earlier release would start an empty store under a name that a later one has renamed away, and that one could then no
 * longer open. A program that knows of the store's new name is no earlier release.
 */
function refuseEarlierName(catalog: Catalog, name: string, { entities, drop }: Settings): void {
  const known = entities.map(definitionOf).flatMap(({ name, earlierNames }) => [name, ...earlierNames])
  const heirs = catalog.stores.filter(({ earlierNames }) => earlierNames?.includes(name))
  const heir = heirs.find((store) => !known.includes(store.name) && !drop.includes(store.name))
  if (heir === undefined) return
  const message =
    `A later release has renamed the store ${quote(name)} to ${quote(heir.name)}. ` +
    `To rename it back, declare { renamedFrom: ${quote(heir.name)} }. ` +
    `To start a new store under the old name, also list the class of ${quote(heir.name)} in \`entities\``
  const differences = [`the store was renamed to ${quote(heir.name)}`]
  throw new PulkaError('SCHEMA_MISMATCH', message, { store: name, differences })
}

/** The catalog keeps a name even after the class has stopped giving it. */
function earlierNamesOf(stored: StoredStore | undefined, { name, earlierNames }: EntityDefinition): string[] {
  return [...new Set([...(stored?.earlierNames ?? []), ...earlierNames])].filter((earlier) => earlier !== name)
}

export function planMigration(catalog: Catalog, settings: Settings): MigrationPlan {
  const { entities, relations, drop } = settings
  const rewrites: Rewrite[] = []
  const stores = entities.map((entity) => {
    const definition = definitionOf(entity)
    const { name, version, key, indexes, expiresAt, fields } = definition
    const stored = storedOf(catalog, definition)
    if (stored === undefined) refuseEarlierName(catalog, name, settings)
    const steps = stored && stepsFrom(stored, definition)
    if (stored && steps) rewrites.push({ entity, stored, steps })
    // Equal shapes can be numbered differently, so one that has not changed is kept as it is stored.
    const isSame = stored !== undefined && steps === undefined
    const isKept = isSame && hasCollations(stored.shape, stored.collations ?? [], definition.schema)
    const { shape, collations } = isKept
      ? stored
      : { shape: describe(definition.schema), collations: collationsOf(definition.schema) }
    return {
      name,
      storedName: stored?.name,
      earlierNames: earlierNamesOf(stored, definition),
      fieldNames: stored && [...namesAfter(stored, definition, fields)],
      version,
      key,
      shape,
      collations,
      indexes,
      expiresAt,
      recollate: isSame && !isKept,
      rewrite: steps !== undefined,
    }
  })
  return { declaration: JSON.stringify({ stores, relations, drop }), rewrites }
}
