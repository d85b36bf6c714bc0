import type { Catalog, StoredStore } from '../../access/catalog.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import { collationsOf, hasCollations } from '../../schema/collation.js'
import { describe } from '../../schema/shape/describe.js'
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

export function planMigration(catalog: Catalog, { entities, relations, drop }: Settings): MigrationPlan {
  const rewrites: Rewrite[] = []
  const stores = entities.map((entity) => {
    const definition = definitionOf(entity)
    const { name, version, key, indexes, expiresAt, renames, fields } = definition
    const stored = storedOf(catalog, definition)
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
      fieldNames: stored && [...namesAfter(stored, renames, fields)],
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
