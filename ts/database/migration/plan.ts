import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { collationsOf, hasCollations } from '../../codecs/collation.js'
import { describe } from '../../codecs/shape/describe.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import type { Catalog, StoredStore } from '../../operations/catalog.js'
import { earlierShapeOf } from '../../operations/earlier-shapes.js'
import type { Settings } from '../options.js'
import { indexesGoingBack, type Relaxed, relationsGoingBack } from './going-back.js'
import { historyAfter } from './history.js'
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
  /** Whether it rewrites or drops a store. */
  readonly changesRows: boolean
  /** Whether any class has an earlier shape, which shows that the program is an earlier release. */
  readonly goesBack: boolean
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
 * If release 2 has renamed `rule` to `automation`, release 1 must not start an empty `rule`: release 2 would find both, and
 * could no longer open. A program that mentions `automation` is no earlier release, and may reuse the name.
 */
function refuseEarlierName(catalog: Catalog, name: string, { entities, drop }: Settings): void {
  const known = entities.map(definitionOf).flatMap(({ name, earlierNames }) => [name, ...earlierNames])
  const formerHolders = catalog.stores.filter(({ earlierNames }) => earlierNames?.includes(name))
  const renamed = formerHolders.find((store) => !known.includes(store.name) && !drop.includes(store.name))
  if (renamed === undefined) return
  const message =
    `A later release has renamed the store ${quote(name)} to ${quote(renamed.name)}. ` +
    `To rename it back, declare { renamedFrom: ${quote(renamed.name)} }. ` +
    `To start a new store under the old name, also list the class of ${quote(renamed.name)} in \`entities\``
  const differences = [`the store was renamed to ${quote(renamed.name)}`]
  throw new PulkaError('SCHEMA_MISMATCH', message, { store: name, differences, isFromLaterRelease: true })
}

/** The catalog keeps a name even after the class has stopped giving it. */
function earlierNamesOf(stored: StoredStore | undefined, { name, earlierNames }: EntityDefinition): string[] {
  return [...new Set([...(stored?.earlierNames ?? []), ...earlierNames])].filter((earlier) => earlier !== name)
}

/** The same store with the fields, the collations and the indexes of its class. */
function declaredStore(stored: StoredStore | undefined, definition: EntityDefinition, isRewritten: boolean) {
  const { name, version, key, indexes, expiresAt, fields, schema } = definition
  // Equal shapes can be numbered differently, so one that has not changed is kept as it is stored.
  const hasSameShape = stored !== undefined && !isRewritten
  const isUnchanged = hasSameShape && hasCollations(stored.shape, stored.collations ?? [], schema)
  const { shape, collations } = isUnchanged ? stored : { shape: describe(schema), collations: collationsOf(schema) }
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
    history: historyAfter(stored, definition, isUnchanged ? 'none' : hasSameShape ? 'recollate' : 'rewrite'),
    recollate: hasSameShape && !isUnchanged,
    rewrite: isRewritten,
  }
}

/** The same store as it is stored. */
function keptStore(stored: StoredStore, { version, expiresAt }: EntityDefinition) {
  const history = version === stored.version ? stored.history : undefined
  return { ...stored, version, expiresAt: stored.expiresAt ?? expiresAt, history, rewrite: false }
}

export function planMigration(catalog: Catalog, settings: Settings, relaxed: Relaxed = new Set()): MigrationPlan {
  const earlier = settings.entities.filter((entity) => earlierShapeOf(catalog, definitionOf(entity)))
  const goesBack = earlier.length > 0
  const rewrites: Rewrite[] = []
  const stores = settings.entities.map((entity) => {
    const definition = definitionOf(entity)
    const stored = storedOf(catalog, definition)
    if (stored === undefined) refuseEarlierName(catalog, definition.name, settings)
    const steps = stored && !earlier.includes(entity) ? stepsFrom(stored, definition) : undefined
    if (stored && steps) rewrites.push({ entity, stored, steps })
    if (!stored || !goesBack) return declaredStore(stored, definition, steps !== undefined)
    const store = steps ? declaredStore(stored, definition, true) : keptStore(stored, definition)
    return { ...store, indexes: indexesGoingBack(stored, definition, steps, relaxed) }
  })
  const relations = goesBack ? relationsGoingBack(settings.relations ?? [], relaxed) : settings.relations
  // A store that an earlier release would drop can only be one that a later release has started under that name.
  const drop = goesBack ? [] : settings.drop
  return {
    declaration: JSON.stringify({ stores, relations, keepsRelations: goesBack, drop }),
    rewrites,
    changesRows: rewrites.length > 0 || catalog.stores.some(({ name }) => drop.includes(name)),
    goesBack,
  }
}
