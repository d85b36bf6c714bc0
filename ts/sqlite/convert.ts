// Converting a SQLite database into a new pulka one, which appears whole or not at all.

import { type Catalog, readCatalog } from '../access/catalog.js'
import type { Row } from '../access/plain-rows.js'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import type { EncryptionKey } from '../database/conversion.js'
import { Database } from '../database/database.js'
import { open } from '../database/open.js'
import { Entity } from '../entity/entity.js'
import { type Relation, reference, sibling } from '../entity/relations.js'
import type { EntityClass } from '../entity/types.js'
import type { JobOptions } from '../native/connection.js'
import { pace } from '../native/pace.js'
import { convert } from '../reindeer/conversion.js'
import { setField } from '../schema/serde/read-scalars.js'
import { t } from '../schema/t.js'
import { readTables } from './declarations.js'
import type { AddNote, Note } from './notes.js'
import { Planner, type StorePlan } from './plan.js'
import { identifier, SqliteSource } from './source.js'
import { surveyTable } from './survey.js'

export interface SqliteOptions extends JobOptions {
  readonly encryptionKey: EncryptionKey | undefined
  /** Called last before the database appears, which it does not if this fails. */
  onCatalog(catalog: Catalog): Promise<void>
}

export interface SqliteReport {
  /** The number of entities in each store. */
  readonly stores: Readonly<Record<string, number>>
  readonly relations: number
  readonly notes: readonly Note[]
}

const BATCH_ROWS = 2000
const BATCH_BYTES = 4 << 20
const PROGRESS_ROWS = 1000

// The classes exist only at run time, so the compiler has nothing to check in these calls.
const declare = Entity as (...given: unknown[]) => EntityClass
const [refer, pair] = [reference, sibling] as ((...given: unknown[]) => Relation)[]

export async function fromSqlite(
  from: string,
  to: string,
  { onProgress, onCatalog, encryptionKey }: SqliteOptions,
): Promise<SqliteReport> {
  const notes: Note[] = []
  const note: AddNote = (kind, name, message) => void notes.push({ kind, name, message })
  let relationCount = 0
  const { entities: stores } = await convert(
    from,
    to,
    { entities: [] },
    async ({ source: path, copy, draft, using }) => {
      const source = using(await SqliteSource.open(path, copy))
      const tables = readTables(source, note)
      const total = tables.reduce((sum, { name }) => sum + source.count(`SELECT count(*) FROM ${identifier(name)}`), 0)
      // Each row is read twice: to choose the types, and to copy it.
      let reads = 0
      const onRow = (): void => {
        if (++reads % PROGRESS_ROWS === 0) onProgress?.({ done: Math.floor(reads / 2), total })
      }
      const surveys = []
      for (const table of tables) surveys.push(...(await surveyTable(source, table, onRow)))
      const plans = new Planner(source, tables, new Map(surveys), note).plan()

      // Indexes and relations come last, since rows that refer to each other arrive in different commits.
      const bare = plans.map((plan) => classOf(plan, {}))
      const db = using(await open(draft, { entities: bare, encryptionKey }))
      const counts: [string, number][] = []
      for (const [at, plan] of plans.entries())
        counts.push([plan.name, await copyRows(source, plan, db, bare[at], onRow, note)])
      const classes = new Map(plans.map((plan) => [plan.name, classOf(plan, plan.indexes)]))
      const relations = plans.flatMap((plan) => relationsOf(plan, classes))
      relationCount = relations.length
      const whole = using(await open(draft, { entities: [...classes.values()], relations, encryptionKey }))
      const catalog = readCatalog(Database.internals(whole).connection)
      await whole.close()
      await db.close()
      onProgress?.({ done: total, total })
      await onCatalog(catalog)
      return { entities: Object.fromEntries(counts), links: 0, trees: [] }
    },
  )
  return { stores, relations: relationCount, notes }
}

function classOf({ name, fields, key }: StorePlan, indexes: StorePlan['indexes']): EntityClass {
  const schemas = fields.map(({ name, type, isOptional }) => [name, isOptional ? t.option(type.schema) : type.schema])
  return declare(name, Object.fromEntries(schemas), { key: key.length === 1 ? key[0] : key, indexes })
}

function relationsOf({ name, key, relations }: StorePlan, classes: ReadonlyMap<string, EntityClass>): Relation[] {
  return relations.map(({ field, target, onDelete }) => {
    const [own, other] = [classes.get(name), classes.get(target)]
    return key.length === 1 && key[0] === field
      ? pair(other, own, { onDelete })
      : refer(own, field, other, { onDelete })
  })
}

async function copyRows(
  source: SqliteSource,
  plan: StorePlan,
  db: Database,
  entity: EntityClass,
  onRow: () => void,
  note: AddNote,
): Promise<number> {
  const { table, fields } = plan
  const store = db.store(entity) as unknown as RowStore
  const columns = fields.map(({ name, type, select }, at) => ({ name, read: type.read, alias: `c${at}`, select }))
  const selected = columns.map(({ select, alias }) => `${select} AS ${alias}`).join(', ')
  let [batch, bytes, count] = [[] as Row[], 0, 0]
  let last: Row | undefined
  for (const stored of source.rows(`SELECT ${selected} FROM ${identifier(table.name)} AS own`)) {
    last = {}
    for (const { name, read, alias } of columns) {
      const value = stored[alias]
      setField(last, name, value === null ? null : read(value))
      bytes += typeof value === 'string' || typeof value === 'object' ? (value?.length ?? 0) : 8
    }
    count++
    onRow()
    if (batch.push(last) < BATCH_ROWS && bytes < BATCH_BYTES) continue
    store.saveMany(batch)
    batch = []
    bytes = 0
    await pace()
  }
  store.saveMany(batch)
  if (store.count() !== count) {
    const message = `Several rows of ${quote(table.name)} have the same key, once it is read as its foreign key's target`
    throw new PulkaError('DUPLICATE_KEY', message, { store: plan.name })
  }
  if (/\bAUTOINCREMENT\b/i.test(table.sql)) passUsedKeys(source, plan, store, last, note)
  return count
}

interface RowStore {
  saveMany(rows: Row[]): unknown
  has(key: unknown): boolean
  remove(key: unknown): unknown
  count(): number
}

/** AUTOINCREMENT never gives the key of a deleted row again. Nor does `saveNext`, once the store has held that key. */
function passUsedKeys(
  source: SqliteSource,
  plan: StorePlan,
  store: RowStore,
  sample: Row | undefined,
  note: AddNote,
): void {
  const { table, key, fields } = plan
  if (source.count("SELECT count(*) FROM sqlite_master WHERE name = 'sqlite_sequence'") === 0) return
  for (const { seq } of [...source.rows('SELECT seq FROM sqlite_sequence WHERE name = ? AND seq > 0', table.name)]) {
    const { schema, read } = fields.find(({ name }) => name === key[0])!.type
    const highest = read(seq!)
    const fits = schema['~standard'].validate(highest).issues === undefined
    if (fits && store.has(highest)) return
    if (!fits || sample === undefined) {
      note('key', table.name, `The keys up to ${seq} that ${quote(table.name)} has used may be given again by saveNext`)
      return
    }
    store.saveMany([{ ...sample, [key[0]]: highest }])
    store.remove(highest)
  }
}
