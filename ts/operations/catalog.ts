import type { Collations } from '../codecs/collation.js'
import type { FieldPath } from '../codecs/shape/narrow.js'
import type { Shape } from '../codecs/shape/shape.js'
import type { KindOptions } from '../entity/indexes.js'
import type { KeyFields } from '../entity/key-fields.js'
import type { Connection } from '../native/connection.js'

/** The stored description of a database's entities, as `crate/core/src/catalog` keeps it. */
export interface Catalog {
  readonly stores: readonly StoredStore[]
  readonly relations: readonly StoredRelation[]
}

export interface StoredStore {
  /** The names that it has had, or that a class of it has given in `renamedFrom`. */
  readonly earlierNames?: readonly string[]
  /** The store's schema id, under the name that the catalog stores it by. */
  readonly revision: number
  readonly name: string
  readonly version: number
  readonly shape: Shape
  readonly collations?: Collations
  readonly key: KeyFields
  /** The field that says when an entity expires. */
  readonly expiresAt?: string
  readonly indexes: readonly StoredIndex[]
  readonly history?: ShapeHistory
}

/** What a store has been since its version last changed. */
export interface ShapeHistory {
  /** The shapes from which fields have only been added or reordered since. */
  readonly earlier: readonly EarlierShape[]
  /** One for each field that any of `earlier` lacks. */
  readonly defaults: readonly FieldDefault[]
  /** The names that fields have given up. */
  readonly renamedFields: readonly string[]
}

export type EarlierShape = Pick<StoredStore, 'revision' | 'shape' | 'collations'>

/** The bytes that a field gets when an earlier release, which does not know it, adds an entity. */
export type FieldDefault = readonly [path: FieldPath, bytes: readonly number[]]

export interface StoredIndex extends KindOptions {
  readonly id: number
  /** `null` for the index behind a reference or an expiry. */
  readonly name: string | null
  readonly fields: readonly string[]
  readonly each: boolean
  readonly unique: boolean
}

export interface StoredRelation {
  readonly kind: 'sibling' | 'children' | 'reference'
  readonly from: string
  readonly to: string
  readonly field?: string
  readonly onDelete: 'cascade' | 'error' | 'breakLink'
  readonly onReverseDelete: 'cascade' | 'error' | 'breakLink'
  /** Set if the second sibling can exist only with the first. */
  readonly required?: true
}

export function readCatalog(connection: Connection): Catalog {
  return JSON.parse(connection.native.catalog(connection.id))
}

function fieldsOf(shape: Shape): Map<string, number> {
  return new Map((shape[0] as Extract<Shape[number], { struct: unknown }>).struct)
}

export function fieldNames(shape: Shape): string[] {
  return [...fieldsOf(shape).keys()]
}

/** The shape of one field of an entity. It must not be a field that leads back to the entity. */
export function fieldShape(shape: Shape, field: string): Shape {
  return [shape[fieldsOf(shape).get(field) ?? 0], ...shape.slice(1)]
}

/** A store and all that share its keys: its siblings, and theirs. */
export function siblingsOf(store: string, relations: readonly StoredRelation[]): Set<string> {
  const group = new Set([store])
  for (const member of group) {
    for (const { kind, from, to } of relations) {
      if (kind === 'sibling' && (from === member || to === member)) group.add(from).add(to)
    }
  }
  return group
}
