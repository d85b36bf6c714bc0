// Converting a SQLite database into a new pulka one, which appears whole or not at all.

import type { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { t } from '../../codecs/t.js'
import { Database } from '../../database/database.js'
import type { EncryptionKey } from '../../database/layout-and-key.js'
import { open } from '../../database/open.js'
import { Entity } from '../../entity/entity.js'
import { type Relation, reference, sibling } from '../../entity/relations.js'
import type { EntityClass } from '../../entity/types.js'
import type { JobOptions } from '../../native/connection.js'
import { toFolder, toPath } from '../../native/paths.js'
import { type Catalog, readCatalog } from '../../operations/catalog.js'
import { inWorkspace } from '../workspace.js'
import { replaceCollations, withoutUncomputable } from './app-code.js'
import { copyRows, type RowStore } from './copy.js'
import { readTables } from './declarations.js'
import type { FieldDefault } from './defaults.js'
import { type AddNote, listed, type Note } from './notes.js'
import { Planner, type StorePlan } from './plan.js'
import { SqliteSource } from './source.js'
import { surveyTable } from './survey.js'
import { identifier } from './syntax.js'

/** By the names of the store and of the field. A database does not store them. */
export type Defaults = ReadonlyMap<string, ReadonlyMap<string, FieldDefault>>

export interface SqliteOptions extends JobOptions {
  readonly encryptionKey: EncryptionKey | undefined
  /** Called last before the database appears, which it does not if this fails. */
  readonly writeModel: ((catalog: Catalog, defaults: Defaults) => Promise<void>) | undefined
}

export interface SqliteReport {
  /** The number of entities in each store. */
  readonly stores: Readonly<Record<string, number>>
  readonly relations: number
  readonly notes: readonly Note[]
}

const PROGRESS_ROWS = 1000

// The classes exist only at run time, so the compiler has nothing to check in these calls.
const declareEntity = Entity as (...given: unknown[]) => EntityClass
const [declareReference, declareSibling] = [reference, sibling] as ((...given: unknown[]) => Relation)[]

export async function fromSqlite(
  from: string,
  to: string,
  { onProgress, signal, writeModel, encryptionKey }: SqliteOptions,
): Promise<SqliteReport> {
  const notes: Note[] = []
  const note: AddNote = (kind, name, message) => void notes.push({ kind, name, message })
  const path = toPath(from)
  return inWorkspace(path, toFolder(to), signal, async ({ copy, draft, using }) => {
    const source = using(await SqliteSource.open(path, copy))
    const declared = readTables(source, note)
    for (const table of declared) replaceCollations(source, table)
    const tables = declared.map((table) => withoutUncomputable(source, table, note))
    const total = tables.reduce((sum, { name }) => sum + source.count(`SELECT count(*) FROM ${identifier(name)}`), 0)
    // Each row is read twice: to choose the types, and to copy it.
    let reads = 0
    const onRow = (): void => {
      signal?.throwIfAborted()
      if (++reads % PROGRESS_ROWS === 0) onProgress?.({ done: Math.floor(reads / 2), total })
    }
    const surveys = []
    for (const table of tables) surveys.push(...(await surveyTable(source, table, onRow)))
    const plans = new Planner(source, tables, new Map(surveys), note).plan()

    // Indexes and relations come last, since rows that refer to each other arrive in different commits.
    const bare = plans.map((plan) => classOf({ ...plan, indexes: {} }))
    const db = using(await open(draft, { entities: bare, encryptionKey }))
    const counts: [string, number][] = []
    for (const [at, plan] of plans.entries()) {
      counts.push([plan.name, await copyRows(source, plan, db.store(bare[at]) as unknown as RowStore, onRow)])
    }
    const finished = using(await openWithConstraints(draft, plans, encryptionKey, note))
    const catalog = readCatalog(Database.internals(finished).connection)
    await finished.close()
    await db.close()
    onProgress?.({ done: total, total })
    if (writeModel === undefined) for (const plan of plans) noteUnwrittenDefaults(plan, note)
    else await writeModel(catalog, new Map(plans.map((plan) => [plan.name, defaultsOf(plan)])))
    return { stores: Object.fromEntries(counts), relations: catalog.relations.length, notes }
  })
}

function classOf({ name, fields, key, indexes }: StorePlan): EntityClass {
  const schemas = fields.map(({ name, type, isOptional, isCaseless }) => {
    const schema = isCaseless ? t.string.collate('caseless') : type.schema
    return [name, isOptional ? t.option(schema) : schema]
  })
  return declareEntity(name, Object.fromEntries(schemas), { key: key.length === 1 ? key[0] : key, indexes })
}

function relationsOf({ name, key, relations }: StorePlan, classes: ReadonlyMap<string, EntityClass>): Relation[] {
  return relations.map(({ field, target, onDelete }) => {
    const [own, other] = [classes.get(name), classes.get(target)]
    return key.length === 1 && key[0] === field
      ? declareSibling(other, own, { onDelete, required: true })
      : declareReference(own, field, other, { onDelete })
  })
}

/** Builds the indexes and the relations. Only the core can tell which rows an index refuses, so this tries and then relaxes. */
async function openWithConstraints(
  path: string,
  plans: readonly StorePlan[],
  encryptionKey: EncryptionKey | undefined,
  note: AddNote,
): Promise<Database> {
  const classes = new Map(plans.map((plan) => [plan.name, classOf(plan)]))
  const relations = plans.flatMap((plan) => relationsOf(plan, classes))
  try {
    return await open(path, { entities: [...classes.values()], relations, encryptionKey })
  } catch (error) {
    const { code, index, store, entity } = error as PulkaError & { entity?: { store: string } }
    const refused = plans.find(({ name }) => name === (store ?? entity?.store))
    const isAboutIndex = typeof index === 'string' && refused !== undefined && Object.hasOwn(refused.indexes, index)
    if (!isAboutIndex || (code !== 'UNIQUE_VIOLATION' && code !== 'LIMIT_EXCEEDED')) throw error
    const relaxed = relax(refused, index, code === 'UNIQUE_VIOLATION', note)
    return openWithConstraints(path, plans.with(plans.indexOf(refused), relaxed), encryptionKey, note)
  }
}

/**
 * A plan without what made an index fail: rows that clash in it, or else a value that is too long. NOCASE ignores the
 * case of ASCII letters alone, so 'É' and 'é' differ under it, and not under 'caseless'.
 */
function relax(plan: StorePlan, index: string, isClash: boolean, note: AddNote): StorePlan {
  const { table, fields } = plan
  const { [index]: failed, ...others } = plan.indexes
  const why = `some rows would ${isClash ? 'clash in' : 'be too long for'} the index ${quote(index)} of ${quote(table.name)}`
  const caseless = fields.filter(({ name, isCaseless }) => isCaseless && failed.on.includes(name))
  if (caseless.length === 0) {
    note('index', table.name, `Once converted, ${why}. So it is ${isClash ? 'not unique' : 'left out'}`)
    return { ...plan, indexes: isClash ? { ...plan.indexes, [index]: { ...failed, unique: false } } : others }
  }
  note(
    'collation',
    table.name,
    `The collation NOCASE of ${listed(caseless)} is left out, since under 'caseless' ${why}`,
  )
  return {
    ...plan,
    fields: fields.map((field) => (caseless.includes(field) ? { ...field, isCaseless: false } : field)),
  }
}

function defaultsOf({ fields }: StorePlan): Map<string, FieldDefault> {
  return new Map(fields.flatMap((field) => (field.default === undefined ? [] : [[field.name, field.default]])))
}

function noteUnwrittenDefaults({ table, fields }: StorePlan, note: AddNote): void {
  const defaulted = fields.filter((field) => field.default !== undefined)
  if (defaulted.length === 0) return
  const about = `The defaults of ${listed(defaulted)} in ${quote(table.name)}`
  const sql = defaulted.map(({ defaultSql }) => defaultSql).join(', ')
  note(
    'default',
    table.name,
    `${about} are left out, since only the file that --model names can hold them. They were ${sql}`,
  )
}
