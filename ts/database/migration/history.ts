// What the catalog keeps of a store's earlier shapes, so that the releases that have them can still open it.

import { withoutChecks } from '../../codecs/bincode/checks.js'
import { codecOf } from '../../codecs/codec.js'
import { collationsOf } from '../../codecs/collation.js'
import { toBytes } from '../../codecs/encode.js'
import { fallbackOf } from '../../codecs/node.js'
import { describe, sameType, schemaFromShape } from '../../codecs/shape/describe.js'
import { type FieldPath, fieldAt, narrow } from '../../codecs/shape/narrow.js'
import type { Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { EarlierShape, FieldDefault, ShapeHistory, StoredStore } from '../../operations/catalog.js'
import { namesAfter } from './steps.js'

/** What an open does to a stored store. */
export type StoreChange = 'none' | 'recollate' | 'rewrite'

type EarlierShapes = Pick<ShapeHistory, 'earlier' | 'defaults'>

const NO_SHAPES: EarlierShapes = { earlier: [], defaults: [] }

export function historyAfter(
  stored: StoredStore | undefined,
  definition: EntityDefinition,
  change: StoreChange,
): ShapeHistory {
  const renamed = definition.renames.flatMap(({ earlier }) => earlier)
  if (stored?.version !== definition.version) return { ...NO_SHAPES, renamedFields: renamed }
  const renamedFields = [...new Set([...(stored.history?.renamedFields ?? []), ...renamed])]
  return { ...(shapesAfter(stored, definition, change) ?? NO_SHAPES), renamedFields }
}

/** Nothing, if the change shuts out the earlier releases. */
function shapesAfter(
  stored: StoredStore,
  definition: EntityDefinition,
  change: StoreChange,
): EarlierShapes | undefined {
  const { earlier, defaults } = stored.history ?? NO_SHAPES
  const paths = defaults.map(([path]) => path)
  if (change === 'none') return withDefaults(earlier, paths, stored, definition.schema)
  if (change === 'rewrite' && renamesAnything(stored, definition)) return undefined
  const known = change === 'rewrite' ? [...earlier, stored] : earlier
  const shapes: EarlierShape[] = []
  for (const { revision, shape } of known) {
    const narrowing = narrow(definition.schema, schemaFromShape(shape))
    if (narrowing === undefined) return undefined
    shapes.push({ revision, shape: describe(narrowing.schema), collations: collationsOf(narrowing.schema) })
    paths.push(...narrowing.added)
  }
  const distinct = new Map(paths.map((path) => [JSON.stringify(path), path]))
  return withDefaults(shapes, [...distinct.values()], stored, definition.schema)
}

function renamesAnything(stored: StoredStore, definition: EntityDefinition): boolean {
  const names = namesAfter(stored, definition, definition.fields)
  return stored.name !== definition.name || [...names].some(([before, after]) => before !== after)
}

function withDefaults(
  earlier: readonly EarlierShape[],
  paths: readonly FieldPath[],
  stored: StoredStore,
  schema: Schema,
): EarlierShapes | undefined {
  const defaults: FieldDefault[] = []
  for (const path of paths) {
    const field = fieldAt(schema, path)!
    const bytes = declaredDefault(field) ?? storedDefault(stored, path, field)
    if (bytes === undefined) return undefined
    defaults.push([path, bytes])
  }
  return { earlier, defaults }
}

function declaredDefault(field: Schema): number[] | undefined {
  const fallback = fallbackOf(field, { onlyConstant: true })
  return fallback && [...toBytes(withoutChecks(codecOf(field)), fallback())]
}

/** A release may take a field's default away. The one that it was added with then stays for the earlier releases. */
function storedDefault(stored: StoredStore, path: FieldPath, field: Schema): readonly number[] | undefined {
  const known = stored.history?.defaults.find(([other]) => JSON.stringify(other) === JSON.stringify(path))
  return known && sameType(fieldAt(schemaFromShape(stored.shape), path)!, field) ? known[1] : undefined
}
