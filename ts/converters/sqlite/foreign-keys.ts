// Which foreign keys become relations, and what each one refers to.

import { plural } from '../../base/counts.js'
import { quote } from '../../base/values.js'
import type { Column, ForeignKey, Table } from './declarations.js'
import { type AddNote, listed } from './notes.js'
import type { SqliteSource } from './source.js'
import { identifier, sameName } from './syntax.js'

export interface Target {
  readonly table: Table
  readonly column: Column
}

/** A foreign key that becomes a relation. */
export interface Carried extends Target {
  readonly onDelete: string
}

export class ForeignKeys {
  readonly #source: SqliteSource
  readonly #tables: readonly Table[]
  readonly #keyOf: (table: Table) => readonly Column[]
  readonly #note: AddNote
  readonly #carried = new Map<Column, Carried>()
  /** The targets of the foreign keys that become no relation. */
  readonly #declared = new Map<Column, Target>()

  /** `keyOf` gives the columns of a table that become its store's key. */
  constructor(
    source: SqliteSource,
    tables: readonly Table[],
    keyOf: (table: Table) => readonly Column[],
    note: AddNote,
  ) {
    this.#source = source
    this.#tables = tables
    this.#keyOf = keyOf
    this.#note = note
    for (const table of tables) for (const foreignKey of table.foreignKeys) this.#carry(table, foreignKey)
    for (const table of tables) for (const foreignKey of table.foreignKeys) this.#declare(foreignKey)
  }

  relationOf(column: Column): Carried | undefined {
    return this.#carried.get(column)
  }

  /** What a column refers to, with or without a relation. Following this never leads in a circle. */
  targetOf(column: Column): Target | undefined {
    return this.#carried.get(column) ?? this.#declared.get(column)
  }

  /** SQL for a value as its relation's target has it: SQLite matches '1' with 1, and with NOCASE 'a' with 'A'. */
  valueOf(column: Column, value: string, depth = 0): string {
    const carried = this.#carried.get(column)
    return carried === undefined ? value : this.valueOf(carried.column, lookUp(value, carried, depth), depth + 1)
  }

  #carry(table: Table, foreignKey: ForeignKey): void {
    const { columns, onUpdate, onDelete } = foreignKey
    const note = (kind: 'foreignKey' | 'orphans', what: string): void =>
      this.#note(kind, table.name, `The foreign key ${listed(columns)} of ${quote(table.name)} ${what}`)
    const target = this.#resolve(foreignKey)
    if (typeof target === 'string') {
      note('foreignKey', `is no relation, since ${target}`)
      return
    }
    const own = `own.${identifier(columns[0].name)}`
    const count = (condition: string): number =>
      this.#source.count(`SELECT count(*) FROM ${identifier(table.name)} AS own WHERE ${own} NOT NULL AND ${condition}`)
    const orphans = count(`${lookUp(own, target)} IS NULL`)
    if (orphans > 0) {
      const why = `it has ${plural(orphans, 'orphan')}, with no row in ${quote(target.table.name)}`
      note('orphans', `is no relation, since ${why}. Every row is copied: mend them, and then declare it`)
      return
    }
    const respelled =
      target.column.collation === 'BINARY' ? 0 : count(`${lookUp(own, target)} != ${own} COLLATE BINARY`)
    if (respelled > 0)
      note('foreignKey', `takes the spelling of the key that it refers to, in ${plural(respelled, 'row')}`)
    if (/^(CASCADE|SET)/.test(onUpdate)) note('foreignKey', `loses its ON UPDATE ${onUpdate}`)
    if (onDelete === 'SET DEFAULT') note('foreignKey', 'refuses a removal, in place of ON DELETE SET DEFAULT')
    this.#carried.set(columns[0], { ...target, onDelete })
  }

  /** What a foreign key refers to, or why no relation can say that. */
  #resolve({ columns, table: name, targets }: ForeignKey): Target | string {
    const table = this.#tableNamed(name)
    if (table === undefined) return `there is no table ${quote(name)}`
    if (columns.length > 1) return 'it has several columns'
    const [column, ...more] = this.#keyOf(table)
    if (column === undefined || more.length > 0 || !targets.every((target) => sameName(target, column.name))) {
      return `it does not refer to the key of ${quote(table.name)}`
    }
    if (this.#carried.has(columns[0])) return 'the column has one already'
    return this.#leadsTo(column, columns[0]) ? 'the key would refer to itself' : { table, column }
  }

  #declare({ columns, table: name, targets }: ForeignKey): void {
    const table = this.#tableNamed(name)
    if (table === undefined) return
    for (const [at, own] of columns.entries()) {
      const column =
        targets.length === 0 ? table.primaryKey[at] : table.columns.find((one) => sameName(one.name, targets[at]))
      if (column === undefined || this.targetOf(own) !== undefined || this.#leadsTo(column, own)) continue
      this.#declared.set(own, { table, column })
    }
  }

  #tableNamed(name: string): Table | undefined {
    return this.#tables.find((table) => sameName(table.name, name))
  }

  #leadsTo(from: Column, to: Column): boolean {
    const next = this.targetOf(from)
    return from === to || (next !== undefined && this.#leadsTo(next.column, to))
  }
}

/** The key that a value refers to. The unary plus makes SQLite compare by the target's affinity and collation, as its own check does. */
function lookUp(value: string, { table, column }: Target, depth = 0): string {
  const found = `target${depth}.${identifier(column.name)}`
  return `(SELECT ${found} FROM ${identifier(table.name)} AS target${depth} WHERE ${found} = +${value})`
}
