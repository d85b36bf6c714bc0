// From SQLite's tables to stores: their names, keys, fields, indexes and relations.

import { quote } from '../base/values.js'
import type { DeleteBehaviour } from '../entity/relations.js'
import { MAX_KEY_BYTES } from '../schema/limits.js'
import { type Column, type ForeignKey, type Index, listed, sameName, type Table } from './declarations.js'
import type { AddNote } from './notes.js'
import { identifier, type SqliteSource } from './source.js'
import type { Survey } from './survey.js'
import { chooseType, type FieldType, ROW_NUMBER } from './types.js'

export interface FieldPlan {
  readonly name: string
  readonly type: FieldType
  readonly isOptional: boolean
  /** The SQL for its value, in a query that calls the table `own`. */
  readonly select: string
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
  readonly indexes: Readonly<Record<string, { on: string[]; unique: boolean }>>
  readonly relations: readonly RelationPlan[]
}

/** A foreign key that becomes a relation. */
interface Carried {
  readonly target: Table
  readonly targetKey: Column
  readonly onDelete: string
}

const ROWID_NAMES = ['rowid', '_rowid_', 'oid']

function unused(wanted: string, taken: readonly string[]): string {
  let name = wanted
  for (let number = 2; taken.includes(name); number++) name = `${wanted}${number}`
  return name
}

export class Planner {
  readonly #source: SqliteSource
  readonly #tables: readonly Table[]
  readonly #surveys: ReadonlyMap<Column, Survey>
  readonly #note: AddNote
  readonly #storeNames = new Map<Table, string>()
  /** By the column's own values. A foreign key has the type of its target instead. */
  readonly #ownTypes = new Map<Column, FieldType>()
  readonly #carried = new Map<Column, Carried>()

  constructor(source: SqliteSource, tables: readonly Table[], surveys: ReadonlyMap<Column, Survey>, note: AddNote) {
    this.#source = source
    this.#tables = tables
    this.#surveys = surveys
    this.#note = note
  }

  plan(): StorePlan[] {
    for (const table of this.#tables) {
      this.#storeNames.set(table, this.#storeName(table))
      for (const column of table.columns) this.#ownTypes.set(column, this.#ownType(table, column))
    }
    for (const table of this.#tables) for (const foreignKey of table.foreignKeys) this.#carry(table, foreignKey)
    return this.#tables.map((table) => this.#store(table))
  }

  #storeName({ name }: Table): string {
    if (!/^(__pulka|__sled__|__\$|$)/.test(name) && Buffer.byteLength(name) <= 255) return name
    const taken = [...this.#tables.map((table) => table.name), ...this.#storeNames.values()]
    const allowed = unused(`table${[...name].slice(0, 60).join('')}`, taken)
    this.#note(
      'name',
      name,
      `The table ${quote(name)} is the store ${quote(allowed)}, since a store cannot have its name`,
    )
    return allowed
  }

  #ownType(table: Table, column: Column): FieldType {
    const { primaryKey, foreignKeys, indexes, sql } = table
    const isIn = ({ columns }: Index | ForeignKey): boolean => columns.includes(column)
    const flags = [...sql.matchAll(/CHECK\s*\(\s*["`[]?([^"`\]()]+?)["`\]]?\s+IN\s*\(\s*0\s*,\s*1\s*\)\s*\)/gi)]
    const name = identifier(column.name)
    const areDistinct = `SELECT count(DISTINCT ${name}) = count(DISTINCT julianday(${name})) FROM ${identifier(table.name)}`
    const isUnique = primaryKey.includes(column) || indexes.some((index) => index.isUnique && isIn(index))
    return chooseType(column, this.#surveys.get(column)!, {
      isId: primaryKey.includes(column) || foreignKeys.some(isIn),
      isChecked: flags.some(([, flag]) => sameName(flag, column.name)),
      mayBeDates: () => !isUnique || this.#source.count(areDistinct) === 1,
    })
  }

  /** The columns of the store's key. There are none if the primary key cannot be one. */
  #keyOf({ primaryKey }: Table): readonly Column[] {
    const canBeKey = (column: Column): boolean => {
      const { nulls, longest } = this.#surveys.get(column)!
      return this.#ownTypes.get(column)!.canBeKey === true && nulls === 0 && longest * primaryKey.length < MAX_KEY_BYTES
    }
    return primaryKey.every(canBeKey) ? primaryKey : []
  }

  #carry(table: Table, foreignKey: ForeignKey): void {
    const { columns, onUpdate } = foreignKey
    const about = `The foreign key ${listed(columns)} of ${quote(table.name)}`
    const carried = this.#resolve(foreignKey)
    if (typeof carried === 'string') {
      this.#note('foreignKey', table.name, `${about} is no relation, since ${carried}`)
      return
    }
    const own = `own.${identifier(columns[0].name)}`
    const isOrphan = `${own} IS NOT NULL AND ${lookUp(own, carried.target, carried.targetKey)} IS NULL`
    const orphans = this.#source.count(`SELECT count(*) FROM ${identifier(table.name)} AS own WHERE ${isOrphan}`)
    if (orphans > 0) {
      const why = `it has ${orphans} orphan${orphans === 1 ? '' : 's'}, with no row in ${quote(carried.target.name)}`
      this.#note(
        'orphans',
        table.name,
        `${about} is no relation, since ${why}. Every row is copied: mend them, and then declare it`,
      )
      return
    }
    if (/^(CASCADE|SET)/.test(onUpdate))
      this.#note('foreignKey', table.name, `${about} loses its ON UPDATE ${onUpdate}`)
    this.#carried.set(columns[0], carried)
  }

  /** What a foreign key refers to, or why no relation can say that. */
  #resolve({ columns, table, targets, onDelete }: ForeignKey): Carried | string {
    const target = this.#tables.find(({ name }) => sameName(name, table))
    if (target === undefined) return `there is no table ${quote(table)}`
    if (columns.length > 1) return 'it has several columns'
    const [targetKey, ...more] = this.#keyOf(target)
    if (targetKey === undefined || more.length > 0 || !targets.every((name) => sameName(name, targetKey.name))) {
      return `it does not refer to the key of ${quote(target.name)}`
    }
    if (this.#carried.has(columns[0])) return 'the column has one already'
    return this.#rootOf(targetKey) === columns[0] ? 'the key would refer to itself' : { target, targetKey, onDelete }
  }

  /** The key that a chain of foreign keys ends at. */
  #rootOf(column: Column): Column {
    const carried = this.#carried.get(column)
    return carried === undefined ? column : this.#rootOf(carried.targetKey)
  }

  /** A foreign key is read as its target has it: SQLite matches '1' with 1, and with NOCASE 'a' with 'A'. */
  #valueOf(column: Column, value: string, depth = 0): string {
    const carried = this.#carried.get(column)
    if (carried === undefined) return value
    return this.#valueOf(carried.targetKey, lookUp(value, carried.target, carried.targetKey, depth), depth + 1)
  }

  #store(table: Table): StorePlan {
    const keyColumns = this.#keyOf(table)
    const fields = new Map<Column, FieldPlan>()
    const taken = table.columns.map(({ name }) => name)
    for (const column of table.columns) fields.set(column, this.#field(table, column, taken))
    const added = keyColumns.length > 0 ? [] : [this.#addedKey(table, taken)]
    const primary =
      added.length > 0 && table.primaryKey.length > 0
        ? [{ name: undefined, columns: table.primaryKey, isUnique: true }]
        : []
    return {
      name: this.#storeNames.get(table)!,
      table,
      fields: [...added, ...fields.values()],
      key: [...added, ...keyColumns.map((column) => fields.get(column)!)].map(({ name }) => name),
      indexes: this.#indexes(table, [...primary, ...table.indexes], fields),
      relations: [...fields].flatMap(([column, field]) => this.#relation(table, column, field)),
    }
  }

  /** `taken` gains a name that is made up. */
  #field(table: Table, column: Column, taken: string[]): FieldPlan {
    const about = `The column ${quote(column.name)} of ${quote(table.name)}`
    let { name } = column
    if (/^(0|[1-9]\d*|__proto__)$/.test(name)) {
      name = unused(`_${name}`, taken)
      taken.push(name)
      this.#note('name', table.name, `${about} is the field ${quote(name)}, since a field cannot have its name`)
    }
    const root = this.#rootOf(column)
    const type = this.#ownTypes.get(root)!
    if (type.remark !== undefined && root === column) this.#note('type', table.name, `${about} ${type.remark}`)
    const value = this.#valueOf(column, `own.${identifier(column.name)}`)
    return {
      name,
      type,
      isOptional: this.#surveys.get(column)!.nulls > 0 || !(column.isNotNull || table.primaryKey.includes(column)),
      select: type.readsBytes ? `iif(typeof(${value}) = 'text', CAST(${value} AS BLOB), ${value})` : value,
    }
  }

  #addedKey(table: Table, taken: readonly string[]): FieldPlan {
    const isFree = (name: string): boolean => !taken.some((other) => sameName(other, name))
    const name = unused(isFree('id') ? 'id' : 'rowid', taken)
    const rowid = table.hasRowid ? ROWID_NAMES.find(isFree) : undefined
    const fits = `SELECT NOT EXISTS (SELECT 1 FROM ${identifier(table.name)} WHERE ${rowid} NOT BETWEEN 0 AND 4294967295)`
    const usesRowid = rowid !== undefined && this.#source.count(fits) === 1
    const why =
      table.primaryKey.length === 0 ? 'has no primary key' : `cannot have ${listed(table.primaryKey)} as a store's key`
    const what = usesRowid ? "SQLite's rowid" : "the row's number"
    this.#note(
      'key',
      table.name,
      `The table ${quote(table.name)} ${why}. Its key is the new field ${quote(name)}, ${what}`,
    )
    return { name, type: ROW_NUMBER, isOptional: false, select: usesRowid ? `own.${rowid}` : 'row_number() OVER ()' }
  }

  #indexes(table: Table, indexes: readonly Index[], fields: ReadonlyMap<Column, FieldPlan>): StorePlan['indexes'] {
    const planned = new Map<string, StorePlan['indexes'][string]>()
    const taken = indexes.flatMap(({ name }) => name ?? [])
    for (const { name: given, columns, isUnique } of indexes) {
      const on = columns.map((column) => fields.get(column)!)
      const longest = columns.reduce((sum, column) => sum + Math.max(8, this.#surveys.get(column)!.longest), 0)
      if (longest > MAX_KEY_BYTES || !on.every(({ type }) => type.canBeIndexed)) {
        const why = longest > MAX_KEY_BYTES ? 'can be longer than 4 KiB' : 'are of several kinds'
        const index = `The ${isUnique ? 'unique ' : ''}index on ${listed(columns)} of ${quote(table.name)}`
        this.#note('index', table.name, `${index} is left out, since its values ${why}`)
        continue
      }
      const made = `by${on.map(({ name }) => name.replace(/(?:^|[_ ])(.)/gu, (_, first) => first.toUpperCase())).join('')}`
      planned.set(given || unused(made, [...taken, ...planned.keys()]), {
        on: on.map(({ name }) => name),
        unique: isUnique,
      })
    }
    return Object.fromEntries(planned)
  }

  #relation(table: Table, column: Column, { name, isOptional }: FieldPlan): RelationPlan[] {
    const carried = this.#carried.get(column)
    if (carried === undefined) return []
    const rule = carried.onDelete
    const onDelete = rule === 'CASCADE' ? 'cascade' : rule === 'SET NULL' && isOptional ? 'breakLink' : 'error'
    if (rule === 'SET DEFAULT') {
      const about = `The foreign key ${quote(column.name)} of ${quote(table.name)}`
      this.#note('foreignKey', table.name, `${about} refuses a removal, in place of ON DELETE SET DEFAULT`)
    }
    return [{ field: name, target: this.#storeNames.get(carried.target)!, onDelete }]
  }
}

/** The key in `target` that a value refers to. The plus leaves affinity and collation to the target, as SQLite's check does. */
function lookUp(value: string, target: Table, key: Column, depth = 0): string {
  const found = `target${depth}.${identifier(key.name)}`
  return `(SELECT ${found} FROM ${identifier(target.name)} AS target${depth} WHERE ${found} = +${value})`
}
