// Reading a database without the collations and the functions that its app gave to SQLite.

import { quote } from '../base/values.js'
import type { Column, Table } from './declarations.js'
import { type AddNote, aboutColumn, listed } from './notes.js'
import type { SqliteSource } from './source.js'
import { identifier, isWord, parse, sqlOf, type Term, unquoted } from './syntax.js'

const BUILT_IN = /^(BINARY|NOCASE|RTRIM)$/i

function withBinary(terms: readonly Term[]): Term[] {
  return terms.map((term, at) => {
    if (Array.isArray(term)) return withBinary(term)
    return isWord(terms[at - 1], 'COLLATE') && !BUILT_IN.test(unquoted(term)) ? 'BINARY' : term
  })
}

/**
 * SQLite cannot read a b-tree whose collation it lacks, and no driver for Node can add one. So in the working copy, such
 * a table is declared anew with BINARY, and sorted by that.
 */
export function replaceCollations(source: SqliteSource, { name }: Table): void {
  const own = "FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE AND type IN ('table', 'index') AND sql NOT NULL"
  const objects = [...source.rows<Record<'type' | 'name' | 'sql', string>>(`SELECT type, name, sql ${own}`, name)]
  const replaced = (sql: string): string => sqlOf(withBinary(parse(sql)))
  if (objects.every(({ sql }) => replaced(sql) === sqlOf(parse(sql)))) return
  for (const index of objects) if (index.type === 'index') source.run(`DROP INDEX ${identifier(index.name)}`)
  source.redeclare(name, replaced(objects.find(({ type }) => type === 'table')!.sql))
  source.run(`REINDEX main.${identifier(name)}`)
}

/** The table without the virtual columns that SQLite cannot compute here, and without what is declared on those. */
export function withoutUncomputable(source: SqliteSource, table: Table, note: AddNote): Table {
  const lost = new Set<Column>()
  for (const column of table.columns.filter(({ isVirtual }) => isVirtual)) {
    const refusal = source.refusalOf(
      `SELECT count(${identifier(column.name)}) FROM ${identifier(table.name)} NOT INDEXED`,
    )
    if (refusal === undefined) continue
    note('generated', table.name, `${aboutColumn(table, column)} is left out, since it cannot be computed (${refusal})`)
    lost.add(column)
  }
  const isKept = (kind: 'index' | 'foreignKey', columns: readonly Column[]): boolean => {
    if (!columns.some((column) => lost.has(column))) return true
    const what = kind === 'index' ? 'index on' : 'foreign key'
    note(kind, table.name, `The ${what} ${listed(columns)} of ${quote(table.name)} is left out with its column`)
    return false
  }
  return {
    ...table,
    columns: table.columns.filter((column) => !lost.has(column)),
    indexes: table.indexes.filter(({ columns }) => isKept('index', columns)),
    foreignKeys: table.foreignKeys.filter(({ columns }) => isKept('foreignKey', columns)),
  }
}
