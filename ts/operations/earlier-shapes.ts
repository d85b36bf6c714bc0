// The catalog as an earlier release of the app sees it. The core converts the rows: see `catalog/history.rs` there.

import { describe, sameShape } from '../codecs/shape/describe.js'
import type { EntityDefinition } from '../entity/definition.js'
import { type IndexDefinition, kindOfIndex } from '../entity/indexes.js'
import { namesOf } from '../entity/key-fields.js'
import { definitionOf } from '../entity/lookup.js'
import type { EntityClass } from '../entity/types.js'
import { type Catalog, type EarlierShape, fieldNames, type StoredIndex, type StoredStore } from './catalog.js'

const haveSameNames = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name, at) => name === b[at])

/** The shape of a class among those that its store has had, if fields have only been added or reordered since. */
export function earlierShapeOf(catalog: Catalog, definition: EntityDefinition): EarlierShape | undefined {
  const { name, version, key, fields, schema } = definition
  const stored = catalog.stores.find((store) => store.name === name)
  if (stored?.history === undefined || stored.version !== version) return undefined
  if (typeof stored.key !== typeof key || !haveSameNames(namesOf(stored.key), namesOf(key))) return undefined
  const names = Object.keys(fields)
  return stored.history.earlier.find(
    ({ shape }) => haveSameNames(fieldNames(shape), names) && sameShape(shape, describe(schema)),
  )
}

/** The index that finds what a declared one would. A later release may have renamed it, or given its name to another. */
export function indexServing<I extends StoredIndex | IndexDefinition>(
  indexes: readonly I[],
  declared: IndexDefinition,
): I | undefined {
  const { name, fields, each } = declared
  const alike = indexes.filter(
    (index) =>
      index.name !== null &&
      haveSameNames(index.fields, fields) &&
      index.each === each &&
      kindOfIndex(index) === kindOfIndex(declared),
  )
  return alike.find((index) => index.name === name) ?? alike[0]
}

function storeSeenBy(
  stored: StoredStore,
  definition: EntityDefinition,
  earlier: EarlierShape | undefined,
): StoredStore {
  const isVisible = (field: string): boolean => Object.hasOwn(definition.fields, field)
  const own = definition.indexes.flatMap((index) => {
    const serving = indexServing(stored.indexes, index)
    return serving ? [{ ...serving, name: index.name }] : []
  })
  const others = stored.indexes.filter(
    ({ id, name, fields }) => fields.every(isVisible) && !own.some((index) => index.id === id || index.name === name),
  )
  const expiresAt = [stored.expiresAt].find((field) => field !== undefined && isVisible(field))
  return { ...stored, ...earlier, indexes: [...own, ...others], expiresAt, history: undefined }
}

/**
 * Where any class has an earlier shape: each class's store in the shape of that class, with its indexes under the class's
 * names, and with nothing that concerns a field which the class lacks. Any other catalog is returned as it is.
 */
export function catalogSeenBy(catalog: Catalog, entities: readonly EntityClass[]): Catalog {
  if (!entities.some((entity) => earlierShapeOf(catalog, definitionOf(entity)))) return catalog
  const definitions = new Map(entities.map(definitionOf).map((definition) => [definition.name, definition]))
  const stores = catalog.stores.map((stored) => {
    const definition = definitions.get(stored.name)
    return definition ? storeSeenBy(stored, definition, earlierShapeOf(catalog, definition)) : stored
  })
  const relations = catalog.relations.filter(
    ({ from, field }) =>
      field === undefined || !definitions.has(from) || Object.hasOwn(definitions.get(from)!.fields, field),
  )
  return { ...catalog, stores, relations }
}
