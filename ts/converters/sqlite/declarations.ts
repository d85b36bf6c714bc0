// What a SQLite database declares: its tables, with their columns, indexes and foreign keys.

import { quote } from '../../base/values.js'
import { flagOf, holdsUnlessNull } from './conditions.js'
import type { AddNote } from './notes.js'
import type { SqliteSource } from './source.js'
import { following, isWord, parse, sameName, split, type Term, unquoted, upperCase } from './syntax.js'

/** The kind of value that SQLite converts a column's values to, where that loses nothing. `BLOB` converts none. */
export type Affinity = 'INTEGER' | 'TEXT' | 'BLOB' | 'REAL' | 'NUMERIC'

export interface Column {
  readonly name: string
  /** As declared, which SQLite does not enforce. */
  readonly type: string
  readonly affinity: Affinity
  readonly isNotNull: boolean
  /** Whether it is an `INTEGER PRIMARY KEY`, which SQLite numbers. */
  readonly isRowid: boolean
  /** A virtual column is computed each time that it is read. */
  readonly generated: 'virtual' | 'stored' | undefined
  /** Whether a CHECK allows only 0 and 1. */
  readonly isFlag: boolean
  /** In upper case. */
  readonly collation: string
  readonly defaultSql: string | undefined
}

export interface Index {
  /** `undefined` for the index behind a constraint. */
  readonly name: string | undefined
  readonly columns: readonly Column[]
  /** One for each column, in upper case. */
  readonly collations: readonly string[]
  readonly isUnique: boolean
  readonly isPrimary: boolean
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
  readonly columns: readonly Column[]
  readonly primaryKey: readonly Column[]
  readonly hasRowid: boolean
  /** The highest key that AUTOINCREMENT has given, or else 0. */
  readonly sequence: bigint
  readonly indexes: readonly Index[]
  readonly foreignKeys: readonly ForeignKey[]
}

// biome-ignore lint/suspicious/noExplicitAny: the columns of SQLite's pragmas
type PragmaRow = Record<string, any>

/** By the value of `hidden` in `table_xinfo`. */
const GENERATED: Readonly<Record<string, Column['generated']>> = { 2: 'virtual', 3: 'stored' }

export function readTables(source: SqliteSource, note: AddNote): Table[] {
  for (const pragma of ['user_version', 'application_id']) {
    const value = source.count(`PRAGMA ${pragma}`)
    if (value !== 0) note('pragma', pragma, `PRAGMA ${pragma}, which is ${value}, is left out`)
  }
  const kinds = new Map([...source.rows<PragmaRow>('PRAGMA main.table_list')].map((row) => [row.name, row]))
  const objects = [...source.rows<PragmaRow>("SELECT * FROM sqlite_master WHERE type != 'index' ORDER BY rowid")]
  return objects.flatMap(({ type, name, sql }) => {
    if (type === 'view' || type === 'trigger') note(type, name, `The ${type} ${quote(name)} is left out`)
    else if (/^CREATE\s+VIRTUAL/i.test(sql)) note('virtualTable', name, `The virtual table ${quote(name)} is left out`)
    else if (!/^sqlite_/i.test(name) && kinds.get(name)?.type !== 'shadow') {
      return new TableReader(source, name, sql, kinds.get(name) ?? {}, note).read()
    }
    return []
  })
}

/** By the rules of SQLite's page on datatypes, whose order matters. */
function affinityOf(type: string, isStrict: boolean): Affinity {
  if (/INT/i.test(type)) return 'INTEGER'
  if (/CHAR|CLOB|TEXT/i.test(type)) return 'TEXT'
  if (/BLOB|^$/i.test(type) || (isStrict && sameName(type, 'ANY'))) return 'BLOB'
  return /REAL|FLOA|DOUB/i.test(type) ? 'REAL' : 'NUMERIC'
}

class TableReader {
  readonly #source: SqliteSource
  readonly #name: string
  /** The table's row of `table_list`. */
  readonly #listing: PragmaRow
  readonly #note: AddNote
  /** What stands between the brackets of CREATE TABLE: the columns in their order, and then the constraints. */
  readonly #body: Term[]
  readonly #declared: PragmaRow[]
  readonly #checks: Term[][]
  readonly #columns: Column[]

  constructor(source: SqliteSource, name: string, sql: string, listing: PragmaRow, note: AddNote) {
    this.#source = source
    this.#name = name
    this.#listing = listing
    this.#note = note
    this.#body = parse(sql).find(Array.isArray)!
    this.#declared = this.#pragma('table_xinfo')
    this.#checks = following(this.#body, 'CHECK').filter(Array.isArray)
    this.#columns = this.#readColumns()
  }

  read(): Table {
    this.#noteClauses()
    const keyParts = this.#declared.filter(({ pk }) => pk > 0).sort((a, b) => Number(a.pk - b.pk))
    return {
      name: this.#name,
      columns: this.#columns,
      primaryKey: keyParts.map(({ name }) => this.#column(name)),
      hasRowid: !this.#listing.wr,
      sequence: this.#columns.some(({ isRowid }) => isRowid) ? this.#readSequence() : 0n,
      indexes: this.#pragma('index_list')
        .reverse()
        .flatMap((index) => this.#readIndex(index) ?? []),
      foreignKeys: this.#readForeignKeys(),
    }
  }

  #pragma(what: string, of = this.#name): PragmaRow[] {
    return [...this.#source.rows<PragmaRow>(`SELECT * FROM pragma_${what}(?)`, of)]
  }

  #column(name: string): Column {
    return this.#columns.find((column) => sameName(column.name, name))!
  }

  #readColumns(): Column[] {
    const definitions = split(this.#body, ',')
    const flags = this.#checks.flatMap((check) => flagOf(check) ?? [])
    // Every other kind of primary key has an index.
    const isKeyRowid = this.#pragma('index_list').every(({ origin }) => origin !== 'pk')
    return this.#declared.map((row, at) => ({
      name: row.name,
      type: row.type,
      affinity: affinityOf(row.type, this.#listing.strict > 0),
      isNotNull: row.notnull > 0,
      isRowid: isKeyRowid && row.pk > 0,
      generated: GENERATED[row.hidden],
      isFlag: flags.some((flag) => sameName(flag, row.name)),
      collation: upperCase(unquoted(String(following(definitions[at], 'COLLATE').at(-1) ?? 'BINARY'))),
      defaultSql: row.dflt_value ?? undefined,
    }))
  }

  #noteClauses(): void {
    const [name, table, body] = [this.#name, quote(this.#name), this.#body]
    if (this.#checks.length > 0) this.#note('check', name, `The CHECK constraints of ${table} are left out`)
    const rules = body.filter((_, at) => isWord(body[at - 2], 'ON') && isWord(body[at - 1], 'CONFLICT'))
    for (const rule of new Set(rules.map((word) => upperCase(String(word))))) {
      this.#note('onConflict', name, `ON CONFLICT ${rule} in ${table} is left out: a write that conflicts throws`)
    }
    if (body.some((term, at) => isWord(term, 'DEFERRABLE') && !isWord(body[at - 1], 'NOT'))) {
      this.#note('foreignKey', name, `DEFERRABLE in ${table} is left out: each write is checked as it is made`)
    }
  }

  #readSequence(): bigint {
    if (this.#source.count("SELECT count(*) FROM sqlite_master WHERE name = 'sqlite_sequence'") === 0) return 0n
    const sql = "SELECT seq FROM sqlite_sequence WHERE name = ? AND typeof(seq) = 'integer' AND seq > 0"
    return [...this.#source.rows<PragmaRow>(sql, this.#name)][0]?.seq ?? 0n
  }

  #readIndex({ name, origin, unique, partial }: PragmaRow): Index | undefined {
    const parts = this.#pragma('index_xinfo', name).filter(({ key }) => key > 0)
    const note = (what: string): void =>
      this.#note('index', this.#name, `The index ${quote(name)} of ${quote(this.#name)} ${what}`)
    if (parts.some((part) => part.name === null)) {
      note(`is on an expression, and is left out${unique > 0 ? '. It was unique' : ''}`)
      return undefined
    }
    const distinct = parts.filter((part, at) => parts.findIndex(({ cid }) => cid === part.cid) === at)
    const columns = distinct.map((part) => this.#column(part.name))
    const isPartial = partial > 0 && !this.#skipsOnlyNulls(name, columns)
    if (isPartial) note(`is partial. It now covers every row${unique > 0 ? ', and is not unique' : ''}`)
    if (parts.some(({ desc }) => desc > 0)) note('loses its DESC: it now ascends, and a query can read it either way')
    return {
      name: origin === 'c' ? name : undefined,
      columns,
      collations: distinct.map(({ coll }) => upperCase(coll)),
      isUnique: unique > 0 && !isPartial,
      isPrimary: origin === 'pk',
    }
  }

  /** A unique index of pulka's lets rows with a null repeat, so it is as strict as such a partial one. */
  #skipsOnlyNulls(index: string, columns: readonly Column[]): boolean {
    const [{ sql }] = this.#source.rows<PragmaRow>(
      "SELECT sql FROM sqlite_master WHERE type = 'index' AND name = ?",
      index,
    )
    const isSet = (name: string): boolean =>
      this.#columns.some((column) => sameName(column.name, name) && (column.isNotNull || columns.includes(column)))
    return holdsUnlessNull(split(parse(sql), 'WHERE')[1], isSet)
  }

  #readForeignKeys(): ForeignKey[] {
    const parts = this.#pragma('foreign_key_list')
    return parts
      .filter(({ seq }) => seq === 0n)
      .reverse()
      .map((first) => {
        const own = parts.filter(({ id }) => id === first.id)
        return {
          columns: own.map(({ from }) => this.#column(from)),
          table: first.table,
          targets: own.flatMap(({ to }) => to ?? []),
          onDelete: first.on_delete,
          onUpdate: first.on_update,
        }
      })
  }
}
