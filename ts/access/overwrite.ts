// Writes that depend on what is stored: fields with `onUpdate`, and upserts.

import { spell } from '../api/row-identity.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import { bytesOf, lease, release } from '../native/scratch.js'
import { atomically } from '../native/transaction.js'
import { withoutChecks } from '../schema/bincode/checks.js'
import { type Reader, readerOf } from '../schema/bytes/reader.js'
import { codecOf } from '../schema/codec.js'
import { SaveMode } from './bulk-write.js'
import { type Fields, fieldsOf, getEntity, merged, saveEntity } from './entities.js'
import type { StoreHandle } from './registry.js'

/** The stored fields, with no constructor run. A key that is left to its default is a new one. */
function storedFor(handle: StoreHandle, value: Fields): Fields | undefined {
  const { key, schema } = handle.definition
  if (namesOf(key).some((name) => value[name] === undefined)) return undefined
  return getEntity({ ...handle, codec: codecOf(schema) }, keyIn(key, value)) as Fields | undefined
}

/** The value without each field that has `onUpdate` and that it leaves unchanged. Saving then fills those in. */
function renewed(handle: StoreHandle, value: unknown): unknown {
  const { fields, renewedFields, schema } = handle.definition
  // Encoding it first gives a bad value its usual error.
  const next = codecOf(schema).read(readerFor(handle, value)) as Fields
  const stored = storedFor(handle, next)
  for (const name of stored ? renewedFields : []) {
    const encoder = withoutChecks(codecOf(fields[name]))
    const [before, after] = [stored!, next].map((row) => bytesOf((scratch) => encoder.write(scratch, row[name])))
    if (Buffer.compare(before, after) === 0) next[name] = undefined
  }
  return next
}

function readerFor({ codec }: StoreHandle, value: unknown): Reader {
  return readerOf(bytesOf((scratch) => withoutChecks(codec).write(scratch, value)))
}

/** Inserts or overwrites, as `save` does. */
export function overwriteEntity<T>(handle: StoreHandle<T>, value: unknown): T {
  if (handle.definition.renewedFields.length === 0) return saveEntity(handle, value, SaveMode.overwrite)
  return atomically(handle.connection, () => saveEntity(handle, renewed(handle, value), SaveMode.overwrite))
}

/** One commit, in which the values may refer to each other. */
export function overwriteEntities(handle: StoreHandle, values: Iterable<unknown>): void {
  const { connection, schemaId, codec, definition } = handle
  const save = (all: Iterable<unknown>): void => {
    const scratch = lease()
    for (const value of all) scratch.frame(codec, value)
    connection.native.save(connection.id, schemaId, scratch.bytes, scratch.pos, SaveMode.overwrite)
    release(scratch)
  }
  if (definition.renewedFields.length === 0) save(values)
  else atomically(connection, () => save(Array.from(values, (value) => renewed(handle, value))))
}

export function upsertEntity<T>(handle: StoreHandle<T>, given: unknown): T {
  const changes = fieldsOf(handle, given, 'The fields')
  return atomically(handle.connection, () => overwriteEntity(handle, merged(storedFor(handle, changes), changes)))
}

/** Rows with the same key are laid over each other in turn. */
export function upsertEntities(handle: StoreHandle, given: Iterable<unknown>): void {
  const { key, keyCodec } = handle.definition
  atomically(handle.connection, () => {
    const rows = new Map<unknown, Fields>()
    for (const row of given) {
      const changes = fieldsOf(handle, row, 'The fields')
      const hasKey = namesOf(key).every((name) => changes[name] !== undefined)
      const id = hasKey ? spell(bytesOf((scratch) => keyCodec.write(scratch, keyIn(key, changes)))) : changes
      rows.set(id, merged(rows.get(id) ?? storedFor(handle, changes), changes))
    }
    overwriteEntities(handle, rows.values())
  })
}
