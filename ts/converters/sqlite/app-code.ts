// Reading a database without the collations and the functions that its app gave to SQLite.

import { quote } from '../../base/values.js'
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
 * Replaces each UNIQUE with a constraint that does nothing, so that an ON CONFLICT after it still parses: `UNIQUE (a, b)`
 * becomes `CHECK (1)`, and a column's `UNIQUE` becomes `NULL`.
 */
function withoutUnique(terms: readonly Term[]): Term[] {
  return terms.map((term, at) => {
    if (Array.isArray(term)) return isWord(terms[at - 1], 'UNIQUE') ? ['1'] : withoutUnique(term)
    if (!isWord(term, 'UNIQUE')) return term
    return Array.isArray(terms[at + 1]) ? 'CHECK' : 'NULL'
  })
}

/**
 * SQLite cannot read a b-tree whose collation it lacks, and Node's drivers cannot add one. So in the working copy, such a
 * table is declared anew with BINARY and with no index but its key's, which is then sorted again.
 */
export function replaceCollations(source: SqliteSource, { name }: Table): void {
  const ofTable = "tbl_name = ? COLLATE NOCASE AND type IN ('table', 'index') AND sql NOT NULL"
  const query = `SELECT sql FROM sqlite_master WHERE ${ofTable} ORDER BY type = 'index'`
  const statements = [...source.rows<{ sql: string }>(query, name)].map(({ sql }) => parse(sql))
  if (sqlOf(withBinary(statements)) === sqlOf(statements)) return
  const [key] = source.rows<{ name: string }>("SELECT name FROM pragma_index_list(?) WHERE origin = 'pk'", name)
  const keyIndex = key?.name ?? ''
  source.editSchema(() => {
    const declaration = sqlOf(withoutUnique(withBinary(statements[0])))
    source.run("UPDATE sqlite_master SET sql = ? WHERE type = 'table' AND name = ?", declaration, name)
    source.run(
      "DELETE FROM sqlite_master WHERE type = 'index' AND tbl_name = ? COLLATE NOCASE AND name != ?",
      name,
      keyIndex,
    )
    // The indexes behind a table's constraints are numbered, and this is now the first.
    source.run(
      "UPDATE sqlite_master SET name = ? WHERE type = 'index' AND name = ?",
      `sqlite_autoindex_${name}_1`,
      keyIndex,
    )
  })
  source.run(`REINDEX main.${identifier(name)}`)
}

/** Generated columns are copied, except the virtual ones that SQLite cannot compute here. Their indexes are left out too. */
export function withoutUncomputable(source: SqliteSource, table: Table, note: AddNote): Table {
  const lost = new Set<Column>()
  for (const column of table.columns.filter(({ generated }) => generated === 'virtual')) {
    const refusal = source.refusalOf(
      `SELECT count(${identifier(column.name)}) FROM ${identifier(table.name)} NOT INDEXED`,
    )
    if (refusal === undefined) continue
    note('generated', table.name, `${aboutColumn(table, column)} is left out, since it cannot be computed (${refusal})`)
    lost.add(column)
  }
  const copied = table.columns.filter((column) => column.generated !== undefined && !lost.has(column))
  if (copied.length > 0) {
    const about = `The generated columns ${listed(copied)} of ${quote(table.name)}`
    note('generated', table.name, `${about} are copied as ordinary fields`)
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
