// Copying the rows of a table into its store.

import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { setField } from '../../codecs/serde/read-scalars.js'
import { pace } from '../../native/pace.js'
import type { Row } from '../../operations/stored-classes.js'
import type { StorePlan } from './plan.js'
import type { SqliteSource } from './source.js'
import { identifier } from './syntax.js'

const BATCH_ROWS = 2000
const BATCH_BYTES = 4 << 20

/** A store that has no indexes or relations yet. */
export interface RowStore {
  saveMany(rows: Row[]): unknown
  has(key: unknown): boolean
  remove(key: unknown): unknown
  count(): number
}

/** Returns how many rows there were. */
export async function copyRows(
  source: SqliteSource,
  plan: StorePlan,
  store: RowStore,
  onRow: () => void,
): Promise<number> {
  const { table, fields } = plan
  const columns = fields.map((field, at) => ({ ...field, read: field.type.read, alias: `c${at}` }))
  const selected = columns.map(({ select, alias }) => `${select} AS ${alias}`).join(', ')
  let [batch, bytes, count] = [[] as Row[], 0, 0]
  for (const stored of source.rows(`SELECT ${selected} FROM ${identifier(table.name)} AS own`)) {
    const row = {}
    for (const { name, read, alias, isHex } of columns) {
      const given = stored[alias]
      const value = isHex && typeof given === 'string' ? source.textOf(given) : given
      const field = value === null ? null : read(value)
      // An option would take `undefined` for null.
      if (field === undefined) {
        const message = `A value of ${quote(name)} in ${quote(table.name)} does not fit the type that was chosen for it`
        throw new PulkaError('INVALID_VALUE', message, { store: plan.name })
      }
      setField(row, name, field)
      bytes += typeof value === 'string' || typeof value === 'object' ? (value?.length ?? 0) : 8
    }
    count++
    onRow()
    if (batch.push(row) < BATCH_ROWS && bytes < BATCH_BYTES) continue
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
  skipUsedKeys(plan, store)
  return count
}

/** AUTOINCREMENT never gives the key of a deleted row again. Nor does `saveNext`, once the store has held that key. */
function skipUsedKeys({ table, key: [key], fields }: StorePlan, store: RowStore): void {
  const { type } = fields.find(({ name }) => name === key)!
  const highest = table.sequence > 0n && type.kind === 'integer' ? type.read(table.sequence) : undefined
  if (highest === undefined || store.has(highest)) return
  const blanks = fields.map(({ name, type }) => [name, type.read(0n) ?? type.read('')])
  store.saveMany([{ ...Object.fromEntries(blanks), [key]: highest }])
  store.remove(highest)
}
