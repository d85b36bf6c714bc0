import type { Catalog, StoredStore } from '../../access/catalog.js'
import { PulkaError } from '../../base/errors.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import { collationsOf, hasCollations } from '../../schema/collation.js'
import { describe, sameShape } from '../../schema/shape/describe.js'
import { evolve } from '../../schema/shape/evolve.js'
import type { Settings } from '../options.js'

/** A store whose values must all be written anew. */
export interface Rewrite {
  readonly entity: EntityClass
  readonly stored: StoredStore
  readonly steps: readonly MigrationStep[]
}

/** Makes a value of `version` from one of the version before. */
export interface MigrationStep {
  readonly version: number
  readonly convert: (old: unknown) => unknown
  /** Whether it follows from the two schemas, and is no function of the user's. */
  readonly isAutomatic: boolean
}

/** What it takes to get from the stored catalog to the declared one. */
export interface MigrationPlan {
  /** `Declaration` in the core, as JSON. */
  readonly declaration: string
  readonly rewrites: readonly Rewrite[]
}

export function planMigration(catalog: Catalog, { entities, relations }: Settings): MigrationPlan {
  const rewrites: Rewrite[] = []
  const stores = entities.map((entity) => {
    const definition = definitionOf(entity)
    const { name, version, keyField: key, indexes } = definition
    const stored = catalog.stores.find((store) => store.name === name)
    const steps = stored && conversion(stored, definition)
    if (stored && steps) rewrites.push({ entity, stored, steps })
    // Equal shapes can be numbered differently, so one that has not changed is kept as it is stored.
    const isSame = stored !== undefined && steps === undefined
    const isKept = isSame && hasCollations(stored.shape, stored.collations ?? [], definition.schema)
    const { shape, collations } = isKept
      ? stored
      : { shape: describe(definition.schema), collations: collationsOf(definition.schema) }
    return {
      name,
      version,
      key,
      shape,
      collations,
      indexes,
      recollate: isSame && !isKept,
      rewrite: steps !== undefined,
    }
  })
  return { declaration: JSON.stringify({ stores, relations }), rewrites }
}

/** How to turn a stored value into one of the declared schema, or nothing if it is one already. */
function conversion(stored: StoredStore, definition: EntityDefinition): MigrationStep[] | undefined {
  const { name: store, version, migrations } = definition
  const facts = { store, storedVersion: stored.version, version }
  if (stored.version > version) {
    const message = `The store ${JSON.stringify(store)} is at version ${stored.version}, and this program knows only version ${version}. A newer program has written it`
    throw new PulkaError('SCHEMA_MISMATCH', message, { ...facts, differences: [] })
  }
  const versions = Object.keys(migrations).map(Number)
  const steps = versions.filter((step) => step > stored.version && step <= version).sort((a, b) => a - b)
  if (steps.length > 0)
    return steps.map((step) => ({ version: step, convert: (old) => migrations[step](old), isAutomatic: false }))
  const hasSameKey = stored.key === definition.keyField
  if (hasSameKey && sameShape(stored.shape, describe(definition.schema))) return undefined
  const evolved = evolve(stored.shape, definition.schema)
  if (hasSameKey && 'convert' in evolved) return [{ version, convert: evolved.convert, isAutomatic: true }]
  const differences = 'differences' in evolved ? [...evolved.differences] : []
  if (!hasSameKey)
    differences.push(
      `the key was the field ${JSON.stringify(stored.key)} and is now ${JSON.stringify(definition.keyField)}`,
    )
  const next = Math.max(version, stored.version + 1)
  throw new PulkaError(
    'SCHEMA_MISMATCH',
    `The schema of ${JSON.stringify(store)} is not the stored one: ${differences.join('; ')}. ` +
      `If this program is the newer one, declare { version: ${next}, migrations: { ${next}: (old) => … } }`,
    { ...facts, differences },
  )
}
