// Checks the object that `orderBy` takes, and writes its fields as `SortField::read` in the core takes them.

import { isPlainObject, show } from '../../base/values.js'
import type { Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { Scratch } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import type { StoredIndex } from '../catalog.js'
import type { Clause } from './clauses.js'
import { mistake, positionOf, structOf } from './fields.js'
import { checkLimit } from './limits.js'

export interface SortField {
  /** The position of a field, and for a field of a struct the positions within it. */
  readonly path: readonly number[]
  readonly descends: boolean
}

export function sortFieldsOf(definition: EntityDefinition, order: unknown): SortField[] {
  const fields: SortField[] = []
  const add = (schema: Schema, directions: object, names: readonly string[], above: readonly number[]): void => {
    const members = structOf(schema)!
    for (const [name, direction] of Object.entries(directions)) {
      const position = positionOf(definition, 'orderBy', name, members, names)
      const path = [...above, position]
      checkLimit('nesting', path.length)
      if (direction === 'asc' || direction === 'desc') {
        checkLimit('order', fields.push({ path, descends: direction === 'desc' }))
      } else if (isPlainObject(direction) && structOf(members[position][1]) && Object.keys(direction).length > 0) {
        add(members[position][1], direction, [...names, name], path)
      } else {
        throw mistake(definition, 'orderBy', [...names, name], `expected "asc" or "desc", got ${show(direction)}`)
      }
    }
  }
  add(definition.schema, order as object, [], [])
  return fields
}

/** The same order as that of an index, for a query that also sorts by fields. */
export function sortFieldsOfIndex(definition: EntityDefinition, index: StoredIndex): SortField[] {
  if (index.each) {
    throw mistake(
      definition,
      'orderBy',
      [],
      `the order of the "each" index ${show(index.name)} cannot be joined with one by fields`,
    )
  }
  return index.fields.map((name) => ({ path: [positionOf(definition, 'orderBy', name)], descends: false }))
}

export function sortClause(fields: readonly SortField[]): Clause {
  return (scratch) => {
    for (const field of fields) {
      scratch.u8(ClauseTag.sort)
      writeSortField(scratch, field)
    }
  }
}

export function writeSortField(scratch: Scratch, { path, descends }: SortField): void {
  scratch.u32(path.length)
  for (const position of path) scratch.u32(position)
  scratch.u8(Number(descends))
}
