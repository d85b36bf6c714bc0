// From SQLite's tables to stores: their names, keys, fields and relations.

import { quote } from '../../base/values.js'
import { MAX_KEY_BYTES } from '../../codecs/limits.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import type { Column, Table } from './declarations.js'
import { type Evaluated, evaluateDefault, type FieldDefault, fieldDefault } from './defaults.js'
import { ForeignKeys } from './foreign-keys.js'
import { type IndexPlan, planCollation, planIndexes, unusedName } from './indexes.js'
import { type AddNote, aboutColumn, listed } from './notes.js'
import { type SqliteSource, type Stored, withTextAsHex } from './source.js'
import type { Survey } from './survey.js'
import { identifier, sameName } from './syntax.js'
import { canBeIndexed, canBeKey, chooseType, type FieldType, isDeclaredDate, rowidType } from './types.js'

export interface FieldPlan {
  readonly name: string
  readonly type: FieldType
  readonly isOptional: boolean
  readonly isCaseless: boolean
  readonly default?: FieldDefault
  readonly defaultSql?: string
  /** The SQL for its value, in a query that calls the table `own`. */
  readonly select: string
  /** Whether that gives a text as hex. */
  readonly isHex: boolean
}

export interface RelationPlan {
  readonly field: string
  /** The store that it refers to. */
  readonly target: string
  readonly onDelete: DeleteBehaviour
}

export interface StorePlan {
  readonly name: string
  readonly table: Table
  readonly fields: readonly FieldPlan[]
  readonly key: readonly string[]
  readonly indexes: Readonly<Record<string, IndexPlan>>
  readonly relations: readonly RelationPlan[]
}

const ROWID_NAMES = ['rowid', '_rowid_', 'oid']

/**
 * Whether a column's default counts among its values when its type is chosen. A number does in a column of numbers, so
 * `DEFAULT 0.5` makes an INTEGER a float. Other constants do not outweigh the declaration: `INTEGER DEFAULT ''` stays an integer.
 */
function countsAsValue(column: Column, survey: Survey, { kind, sample }: Evaluated): boolean {
  if (survey.isEmpty && (kind === 'clock' || column.type === '')) return true
  const isNumber = typeof sample === 'bigint' || typeof sample === 'number'
  const isForNumbers = survey.isEmpty ? /INT|BOOL/i.test(column.type) : survey.texts + survey.blobs === 0
  return kind === 'constant' && isNumber && isForNumbers && !isDeclaredDate(column)
}

export class Planner {
  readonly #source: SqliteSource
  readonly #tables: readonly Table[]
  readonly #surveys: ReadonlyMap<Column, Survey>
  readonly #note: AddNote
  readonly #storeNames = new Map<Table, string>()
  readonly #defaults = new Map<Column, Evaluated | undefined>()
  /** By the column's own declaration and values. A foreign key has the type of its target instead. */
  readonly #ownTypes = new Map<Column, FieldType>()
  readonly #foreignKeys: ForeignKeys

  constructor(source: SqliteSource, tables: readonly Table[], surveys: ReadonlyMap<Column, Survey>, note: AddNote) {
    this.#source = source
    this.#tables = tables
    this.#surveys = surveys
    this.#note = note
    for (const table of tables) {
      this.#storeNames.set(table, this.#storeName(table))
      for (const column of table.columns) {
        this.#defaults.set(column, evaluateDefault(source, column))
        this.#ownTypes.set(column, this.#ownType(table, column))
      }
    }
    this.#foreignKeys = new ForeignKeys(source, tables, (table) => this.#keyOf(table), note)
  }

  plan(): StorePlan[] {
    return this.#tables.map((table) => this.#store(table))
  }

  #storeName({ name }: Table): string {
    if (!/^(__pulka|__sled__|__\$|$)/.test(name) && Buffer.byteLength(name) <= 255) return name
    const taken = [...this.#tables.map((table) => table.name), ...this.#storeNames.values()]
    const allowed = unusedName(`table${[...name].slice(0, 60).join('')}`, taken)
    this.#note(
      'name',
      name,
      `The table ${quote(name)} is the store ${quote(allowed)}, since a store cannot have its name`,
    )
    return allowed
  }

  #ownType(table: Table, column: Column): FieldType {
    const { primaryKey, foreignKeys, indexes, sequence } = table
    const [survey, evaluated] = [this.#surveys.get(column)!, this.#defaults.get(column)]
    if (column.isRowid && sequence > 0n) survey.add(sequence)
    if (evaluated?.sample != null && countsAsValue(column, survey, evaluated)) survey.add(evaluated.sample)
    const isUnique = indexes.some((index) => index.isUnique && index.columns.includes(column))
    return chooseType(column, survey, {
      isId: primaryKey.includes(column) || foreignKeys.some(({ columns }) => columns.includes(column)),
      isCoreData: ['Z_PK', 'Z_ENT'].every((name) => table.columns.some((one) => one.name === name)),
      wouldClash: (dateOf) => {
        if (!isUnique) return false
        const times = Float64Array.from(this.#distinct(table, column), (value) => Number(dateOf(value))).sort()
        return times.some((time, at) => time === times[at - 1])
      },
    })
  }

  /** The different values of a column, without null. */
  *#distinct(table: Table, { name }: Column): Generator<NonNullable<Stored>> {
    const column = identifier(name)
    const sql = `SELECT DISTINCT ${withTextAsHex(column)} AS value FROM ${identifier(table.name)} WHERE ${column} NOT NULL`
    for (const { value } of this.#source.rows(sql))
      yield typeof value === 'string' ? this.#source.textOf(value) : value!
  }

  /** A foreign key takes its target's type. One that became no relation keeps its own type if some value does not fit that. */
  #typeOf(table: Table, column: Column): FieldType {
    const own = this.#ownTypes.get(column)!
    const target = this.#foreignKeys.targetOf(column)
    if (target === undefined) return own
    const type = { ...this.#typeOf(target.table, target.column), remark: undefined }
    if (this.#foreignKeys.relationOf(column) !== undefined) return type
    if (!(table.primaryKey.includes(column) ? canBeKey(type) : canBeIndexed(type))) return own
    for (const value of this.#distinct(table, column)) {
      if (type.read(value) !== undefined) continue
      const misfit = `has a value that the type of ${quote(target.column.name)} in ${quote(target.table.name)} cannot hold`
      return { ...own, remark: own.remark === undefined ? misfit : `${own.remark}. It ${misfit}` }
    }
    return type
  }

  /** The columns of the store's key. There are none if the primary key cannot be one. */
  #keyOf({ primaryKey }: Table): readonly Column[] {
    const fits = (column: Column): boolean => {
      const { nulls, longest } = this.#surveys.get(column)!
      return canBeKey(this.#ownTypes.get(column)!) && nulls === 0 && longest * primaryKey.length < MAX_KEY_BYTES
    }
    return primaryKey.every(fits) ? primaryKey : []
  }

  #store(table: Table): StorePlan {
    const keyColumns = this.#keyOf(table)
    const fields = new Map<Column, FieldPlan>()
    const taken = table.columns.map(({ name }) => name)
    for (const column of table.columns) fields.set(column, this.#field(table, column, taken))
    const added = keyColumns.length > 0 ? [] : [this.#addedKey(table, taken)]
    const indexes = table.indexes.filter(({ isPrimary }) => !isPrimary || added.length > 0)
    const indexed = (column: Column) => ({ ...fields.get(column)!, longest: this.#surveys.get(column)!.longest })
    return {
      name: this.#storeNames.get(table)!,
      table,
      fields: [...added, ...fields.values()],
      key: [...added, ...keyColumns.map((column) => fields.get(column)!)].map(({ name }) => name),
      indexes: planIndexes(table, indexes, indexed, this.#note),
      relations: [...fields].flatMap(([column, field]) => this.#relation(column, field)),
    }
  }

  /** If the field needs another name than its column's, that is added to `taken`. */
  #field(table: Table, column: Column, taken: string[]): FieldPlan {
    const about = aboutColumn(table, column)
    let { name } = column
    if (/^(0|[1-9]\d*|__proto__)$/.test(name)) {
      name = unusedName(`_${name}`, taken)
      taken.push(name)
      this.#note('name', table.name, `${about} is the field ${quote(name)}, since a field cannot have its name`)
    }
    const [type, survey] = [this.#typeOf(table, column), this.#surveys.get(column)!]
    if (type.remark !== undefined) this.#note('type', table.name, `${about} ${type.remark}`)
    const value = this.#foreignKeys.valueOf(column, `own.${identifier(column.name)}`)
    const isHex = survey.hasFragileText && type.kind !== 'bytes'
    return {
      name,
      type,
      isOptional: survey.nulls > 0 || !(column.isNotNull || table.primaryKey.includes(column)),
      isCaseless: planCollation(table, column, type, this.#keyOf(table).includes(column), this.#note),
      default: this.#default(table, column, type),
      defaultSql: column.defaultSql,
      select: type.kind === 'bytes' ? `CAST(${value} AS BLOB)` : isHex ? withTextAsHex(value) : value,
      isHex,
    }
  }

  #default(table: Table, column: Column, type: FieldType): FieldDefault | undefined {
    const evaluated = this.#defaults.get(column)
    if (evaluated === undefined) return undefined
    const note = (what: string): void => this.#note('default', table.name, `${aboutColumn(table, column)} ${what}`)
    const carried = fieldDefault(evaluated, type)
    if (typeof carried === 'string') {
      note(`loses its DEFAULT ${column.defaultSql}, since ${carried}`)
      return undefined
    }
    if (evaluated.kind === 'clock' && evaluated.isLocal && type.kind === 'date') {
      note('has the local time as its default. Its dates, old and new, show that time when they are read in UTC')
    }
    return carried
  }

  #addedKey(table: Table, taken: readonly string[]): FieldPlan {
    const isFree = (name: string): boolean => !taken.some((other) => sameName(other, name))
    const name = unusedName(isFree('id') ? 'id' : 'rowid', taken)
    const rowid = table.hasRowid ? ROWID_NAMES.find(isFree) : undefined
    const select = rowid === undefined ? 'row_number() OVER ()' : `own.${rowid}`
    const keys = `SELECT ${select} AS value FROM ${identifier(table.name)} AS own`
    const [{ least, most }] = this.#source.rows<Record<string, bigint | null>>(
      `SELECT min(value) AS least, max(value) AS most FROM (${keys})`,
    )
    const type = rowidType(least ?? 0n, most ?? 0n)
    const why =
      table.primaryKey.length === 0 ? 'has no primary key' : `cannot have ${listed(table.primaryKey)} as a store's key`
    const what = rowid === undefined ? "the row's number" : "SQLite's rowid"
    const key = `the new field ${quote(name)}, ${what}${type.remark === undefined ? '' : `, which ${type.remark}`}`
    this.#note('key', table.name, `The table ${quote(table.name)} ${why}. Its key is ${key}`)
    return { name, type, isOptional: false, isCaseless: false, select, isHex: false }
  }

  #relation(column: Column, { name, isOptional }: FieldPlan): RelationPlan[] {
    const carried = this.#foreignKeys.relationOf(column)
    if (carried === undefined) return []
    const rule = carried.onDelete
    const onDelete = rule === 'CASCADE' ? 'cascade' : rule === 'SET NULL' && isOptional ? 'breakLink' : 'error'
    return [{ field: name, target: this.#storeNames.get(carried.table)!, onDelete }]
  }
}
