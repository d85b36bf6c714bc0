// A store's indexes, and the collations that they compare by. SQLite's belong to an index, and pulka's to a field.

import { quote } from '../../base/values.js'
import { MAX_KEY_BYTES } from '../../codecs/limits.js'
import type { Column, Index, Table } from './declarations.js'
import { type AddNote, aboutColumn, listed } from './notes.js'
import { canBeIndexed, type FieldType } from './types.js'

export interface IndexPlan {
  readonly on: readonly string[]
  readonly unique: boolean
}

interface IndexedField {
  readonly name: string
  readonly type: FieldType
  /** The bytes of its longest value. */
  readonly longest: number
}

/** `wanted`, with a number after it if that is taken. */
export function unusedName(wanted: string, taken: readonly string[]): string {
  let name = wanted
  for (let number = 2; taken.includes(name); number++) name = `${wanted}${number}`
  return name
}

export function planIndexes(
  table: Table,
  indexes: readonly Index[],
  fieldOf: (column: Column) => IndexedField,
  note: AddNote,
): Record<string, IndexPlan> {
  const planned = new Map<string, IndexPlan>()
  const taken = indexes.flatMap(({ name }) => name ?? [])
  for (const { name: given, columns, isUnique } of indexes) {
    const on = columns.map(fieldOf)
    const isTooLong = on.reduce((sum, { longest }) => sum + Math.max(8, longest), 0) > MAX_KEY_BYTES
    if (isTooLong || !on.every(({ type }) => canBeIndexed(type))) {
      const why = isTooLong ? 'can be longer than 4 KiB' : 'are of several kinds'
      const index = `The ${isUnique ? 'unique ' : ''}index on ${listed(columns)} of ${quote(table.name)}`
      note('index', table.name, `${index} is left out, since its values ${why}`)
      continue
    }
    const made = `by${on.map(({ name }) => name.replace(/(?:^|[_ ])(.)/gu, (_, first) => first.toUpperCase())).join('')}`
    planned.set(given || unusedName(made, [...taken, ...planned.keys()]), {
      on: on.map(({ name }) => name),
      unique: isUnique,
    })
  }
  return Object.fromEntries(planned)
}

/** Whether a column's field is caseless: it is if the column has NOCASE, or if a unique index needs that. */
export function planCollation(table: Table, column: Column, type: FieldType, isKey: boolean, note: AddNote): boolean {
  // A collation compares only text.
  if (/^(bool|integer|float|date)$/.test(type.kind)) return false
  const say = (what: string): void => note('collation', table.name, `${aboutColumn(table, column)} ${what}`)
  const indexed = table.indexes.flatMap(({ columns, collations, isUnique }) =>
    columns.includes(column) ? { collation: collations[columns.indexOf(column)], isUnique } : [],
  )
  const isWanted =
    column.collation === 'NOCASE' || indexed.some(({ collation, isUnique }) => isUnique && collation === 'NOCASE')
  const isCaseless = isWanted && type.kind === 'string' && !isKey
  for (const collation of new Set([column, ...indexed].map((one) => one.collation))) {
    if (collation === (isCaseless ? 'NOCASE' : 'BINARY')) continue
    const where = collation === column.collation ? '' : ' of an index'
    const why = isKey && collation === 'NOCASE' ? ', which a key cannot have' : ''
    const now = isCaseless ? 'ignores case everywhere, as NOCASE does' : 'is compared exactly'
    say(`loses the collation ${collation}${where}${why}: its text ${now}`)
  }
  return isCaseless
}
