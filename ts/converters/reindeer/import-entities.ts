import { haveSameBytes } from '../../base/bytes.js'
import { PulkaError } from '../../base/errors.js'
import { quote, showKey } from '../../base/values.js'
import { decode } from '../../codecs/encode.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { entriesOfKey, keyIn } from '../../entity/key-fields.js'
import { reindeerKey } from '../../import-export/reindeer/keys.js'
import type { EntityId } from '../../interfaces/reports.js'
import { pace } from '../../native/pace.js'
import { SaveMode } from '../../native/tags.js'
import { BulkWrite } from '../../operations/bulk-write.js'
import { saveEntity } from '../../operations/entities.js'
import type { KeyFinder } from './key-finder.js'
import { attempt, type Findings, showEntity } from './report.js'
import { idOf, type RawStore, readField, withField } from './rows.js'
import type { Row, SledFolder } from './sled-folder.js'

const COMMIT_BYTES = 1 << 20

/** Copies one store, a commit for each megabyte or so. */
export async function importStore(store: RawStore, folder: SledFolder, keys: KeyFinder, findings: Findings) {
  let [values, bytes] = [[] as Uint8Array[], 0]
  for (const row of folder.rows(store.definition.name)) {
    await pace(findings.signal)
    const value = checked(store.definition, row, keys, findings)
    if (value === undefined) continue
    values.push(value)
    bytes += value.length
    if (bytes < COMMIT_BYTES) continue
    await saveAll(store, values, findings)
    values = []
    bytes = 0
  }
  await saveAll(store, values, findings)
}

/** The value to save for a row, if any. */
function checked(store: EntityDefinition, [bytes, value]: Row, keys: KeyFinder, findings: Findings) {
  const fields = attempt(() => decode(store.schema, value) as Record<string, unknown>)
  if (fields instanceof PulkaError) {
    const id = idOf(store, keys.find(store, bytes) ?? bytes)
    const message = `${showEntity(id)} does not fit the fields of its class, and is left out. ${fields.message}`
    findings.problem('undecodable', id, message)
    return undefined
  }
  const held = keyIn(store.key, fields)
  if (haveSameBytes(reindeerKey(store.keySchema, held), bytes)) return value
  const key = keys.find(store, bytes)
  const id = idOf(store, key ?? bytes)
  const outcome =
    key === undefined ? `It is left out, since no key of ${quote(store.name)} fits its place` : 'The value is corrected'
  const message = `${showEntity(id)} has the key ${showKey(held)} in its value. ${outcome}`
  findings.problem('staleKey', id, message, idOf(store, held))
  if (key === undefined) return undefined
  return entriesOfKey(store.key, key).reduce((bytes, [name, part]) => withField(store, bytes, name, part), value)
}

async function saveAll(store: RawStore, values: readonly Uint8Array[], findings: Findings): Promise<void> {
  const batch = new BulkWrite(store.connection)
  try {
    for (const value of values) {
      await pace(findings.signal)
      batch.save(store, value, SaveMode.insert)
    }
    await batch.commit({ signal: findings.signal })
  } catch (error) {
    if (!isRefusal(error)) throw error
    // A batch stops at its first fault, and the report wants them all.
    for (const value of values) {
      await pace(findings.signal)
      saveOne(store, value, findings)
    }
  } finally {
    batch.discard()
  }
}

function isRefusal(error: unknown): error is PulkaError {
  return error instanceof PulkaError && (error.code === 'UNIQUE_VIOLATION' || error.code === 'LIMIT_EXCEEDED')
}

function saveOne(store: RawStore, value: Uint8Array, findings: Findings): void {
  try {
    saveEntity(store, value, SaveMode.insert)
  } catch (error) {
    if (!isRefusal(error)) throw error
    const id = idOf(store.definition, readField(store.definition, value))
    const kind = error.code === 'UNIQUE_VIOLATION' ? 'collision' : 'overLimit'
    findings.problem(
      kind,
      id,
      `${showEntity(id)} is left out. ${error.message}`,
      error.existing as EntityId | undefined,
    )
  }
}
