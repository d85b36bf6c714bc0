// What a SQLite database declares: its tables, with their columns, indexes and foreign keys.

import { quote } from '../base/values.js'
import type { AddNote } from './notes.js'
import type { SqliteSource } from './source.js'

export interface Column {
  readonly name: string
  /** As declared, which SQLite does not enforce. */
  readonly type: string
  readonly isNotNull: boolean
}

export interface Index {
  /** `undefined` for the index behind a constraint. */
  readonly name: string | undefined
  readonly columns: readonly Column[]
  readonly isUnique: boolean
}

export interface ForeignKey {
  readonly columns: readonly Column[]
  readonly table: string
  /** Empty where it refers to the primary key without naming it. */
  readonly targets: readonly string[]
  readonly onDelete: string
  readonly onUpdate: string
}

export interface Table {
  readonly name: string
  readonly sql: string
  readonly columns: readonly Column[]
  readonly primaryKey: readonly Column[]
  readonly hasRowid: boolean
  readonly indexes: readonly Index[]
  readonly foreignKeys: readonly ForeignKey[]
}

// biome-ignore lint/suspicious/noExplicitAny: the columns of SQLite's pragmas
type PragmaRow = Record<string, any>

/** SQLite's names ignore the case of ASCII letters, and of no others. */
export function sameName(a: string, b: string): boolean {
  const fold = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase())
  return fold(a) === fold(b)
}

export function listed(columns: readonly { readonly name: string }[]): string {
  return columns.map(({ name }) => quote(name)).join(', ')
}

export function readTables(source: SqliteSource, note: AddNote): Table[] {
  const kinds = new Map([...source.rows<PragmaRow>('PRAGMA main.table_list')].map((row) => [row.name, row]))
  const objects = [...source.rows<PragmaRow>("SELECT * FROM sqlite_master WHERE type != 'index' ORDER BY rowid")]
  return objects.flatMap(({ type, name, sql }) => {
    if (type === 'view' || type === 'trigger') note(type, name, `The ${type} ${quote(name)} is left out`)
    else if (/^CREATE\s+VIRTUAL/i.test(sql)) note('virtualTable', name, `The virtual table ${quote(name)} is left out`)
    else if (!/^sqlite_/i.test(name) && kinds.get(name)?.type !== 'shadow') {
      return readTable(source, name, sql, !kinds.get(name)?.wr, note)
    }
    return []
  })
}

function readTable(source: SqliteSource, name: string, sql: string, hasRowid: boolean, note: AddNote): Table {
  const pragma = (what: string, of: string): PragmaRow[] => [
    ...source.rows<PragmaRow>(`SELECT * FROM pragma_${what}(?)`, of),
  ]
  const declared = pragma('table_xinfo', name)
  const columns = declared.map((row): Column => ({ name: row.name, type: row.type, isNotNull: row.notnull > 0 }))
  const columnNamed = (wanted: string): Column => columns.find((column) => sameName(column.name, wanted))!
  const primaryKey = declared
    .filter(({ pk }) => pk > 0)
    .sort((a, b) => Number(a.pk - b.pk))
    .map((row) => columnNamed(row.name))

  const table = quote(name)
  const defaults = declared.filter((row) => row.dflt_value !== null && !/^null$/i.test(row.dflt_value))
  if (defaults.length > 0) {
    const all = defaults.map((row) => `${quote(row.name)} = ${row.dflt_value}`).join(', ')
    note('default', name, `The defaults of ${table} are not in the model: ${all}`)
  }
  const generated = declared.filter(({ hidden }) => hidden > 1) as Column[]
  if (generated.length > 0) {
    note('generated', name, `The generated columns ${listed(generated)} of ${table} are copied as ordinary fields`)
  }
  const code = sql.replace(/'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?\*\//g, ' ')
  if (/\bCHECK\s*\(/i.test(code)) note('check', name, `The CHECK constraints of ${table} are left out`)

  let isCollated = /\bCOLLATE\s+(?!BINARY\b)/i.test(code)
  const indexes = pragma('index_list', name)
    .reverse()
    .flatMap((index): Index[] => {
      const parts = pragma('index_xinfo', index.name).filter(({ key }) => key > 0)
      const about = `The index ${quote(index.name)} of ${table}`
      isCollated ||= parts.some(({ coll }) => !/^binary$/i.test(coll))
      if (index.origin === 'pk') return []
      if (parts.some((part) => part.name === null)) {
        note('index', name, `${about} is on an expression, and is left out`)
        return []
      }
      if (index.partial > 0) {
        note(
          'index',
          name,
          `${about} is partial. It now covers every row${index.unique > 0 ? ', and is not unique' : ''}`,
        )
      }
      const indexed = [...new Set(parts.map((part) => columnNamed(part.name)))]
      return [
        {
          name: index.origin === 'c' ? index.name : undefined,
          columns: indexed,
          isUnique: index.unique > 0 && !index.partial,
        },
      ]
    })
  if (isCollated) note('collation', name, `The collations of ${table} are left out: its text is compared exactly`)

  const parts = pragma('foreign_key_list', name)
  const foreignKeys = parts
    .filter(({ seq }) => seq === 0n)
    .reverse()
    .map((first): ForeignKey => {
      const own = parts.filter(({ id }) => id === first.id)
      return {
        columns: own.map(({ from }) => columnNamed(from)),
        table: first.table,
        targets: own.flatMap(({ to }) => to ?? []),
        onDelete: first.on_delete,
        onUpdate: first.on_update,
      }
    })
  return { name, sql, columns, primaryKey, hasRowid, indexes, foreignKeys }
}
