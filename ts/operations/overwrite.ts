// Writes that depend on what is stored: fields with `onUpdate`, and upserts.

import { haveSameBytes } from '../base/bytes.js'
import { defineField } from '../base/values.js'
import { withoutChecks } from '../codecs/bincode/checks.js'
import { readerOf } from '../codecs/bytes/reader.js'
import { codecOf } from '../codecs/codec.js'
import { spellKey } from '../codecs/keys/spelling.js'
import { fallbackOf, typeOf } from '../codecs/node.js'
import type { Schema } from '../codecs/types.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import { onceSaved, originKey } from '../entity/origins.js'
import { readToEnd } from '../interfaces/frames.js'
import { bytesOf, lease, release } from '../native/scratch.js'
import { SaveMode } from '../native/tags.js'
import { atomically } from '../native/transaction.js'
import { type Fields, fieldsOf, getEntity, merged, saveEntity } from './entities.js'
import type { StoreHandle } from './registry.js'

/** The stored fields, with no constructor run. */
function storedFor(handle: StoreHandle, value: Fields): Fields | undefined {
  const { key, schema } = handle.definition
  return getEntity({ ...handle, codec: codecOf(schema) }, keyIn(key, value)) as Fields | undefined
}

function keyBytes({ definition }: StoreHandle, key: unknown): Uint8Array {
  return bytesOf((scratch) => definition.keyCodec.write(scratch, key))
}

/** Whether a field of `row` only carries along what pulka put in the entity whose key is that of `target`. */
function isCarried(handle: StoreHandle, row: Fields, field: string, target: Fields): boolean {
  const origin = originKey(handle.definition, row, field)
  if (!origin) return origin === null
  return haveSameBytes(origin, keyBytes(handle, keyIn(handle.definition.key, target)))
}

/** The fields as a read would give them, with their defaults. A bad value gets its usual error here. */
function completed({ codec, definition }: StoreHandle, value: unknown): Fields {
  const bytes = bytesOf((scratch) => withoutChecks(codec).write(scratch, value))
  return codecOf(definition.schema).read(readerOf(bytes)) as Fields
}

/** Clears each field with `onUpdate` that equals the stored one, so that saving gives it a new value. */
function renewUnchanged({ definition }: StoreHandle, next: Fields, stored: Fields | undefined): Fields {
  if (stored === undefined) return next
  for (const name of definition.renewedFields) {
    const encoder = withoutChecks(codecOf(definition.fields[name]))
    const [before, after] = [stored, next].map((row) => bytesOf((scratch) => encoder.write(scratch, row[name])))
    if (haveSameBytes(before, after)) next[name] = undefined
  }
  return next
}

/** What to save for a whole entity. A date that it only carries along from an earlier read is renewed too. */
function renewed(handle: StoreHandle, value: unknown): Fields {
  const next = completed(handle, value)
  const stored = storedFor(handle, next)
  if (stored === undefined) return next
  renewUnchanged(handle, next, stored)
  for (const name of handle.definition.renewedFields) {
    if (next[name] !== undefined && isCarried(handle, value as Fields, name, next)) next[name] = undefined
  }
  return next
}

/** What to save for the fields that {@link patched} gave. */
function renewedPatch(handle: StoreHandle, fields: Fields, stored: Fields | undefined): Fields {
  if (handle.definition.renewedFields.length === 0) return fields
  return renewUnchanged(handle, completed(handle, fields), stored)
}

/** Lays changes over a stored entity's fields. A date that they only carry along, as a spread does, is no change. */
export function patched(handle: StoreHandle, stored: Fields, changes: Fields): Fields {
  const { fields, key, renewedFields } = handle.definition
  const next = merged(stored, changes)
  const carried = renewedFields.filter((name) => isCarried(handle, changes, name, stored))
  if (carried.length === 0) return next
  // Changes that have none of the other fields are no spread: they are there to set the date.
  const others = Object.keys(fields).filter((name) => !renewedFields.includes(name) && !namesOf(key).includes(name))
  if (others.length > 0 && others.every((name) => changes[name] === undefined)) return next
  for (const name of carried) next[name] = stored[name]
  return next
}

/** Runs `write` as one commit. Each entity that it passes through `take` is noted as saved if the commit succeeds. */
function writing<T>(
  { connection, definition, entity }: StoreHandle,
  write: (take: (given: unknown) => unknown) => T,
): T {
  const notes: (() => void)[] = []
  const take = (given: unknown): unknown => {
    if (definition.renewedFields.length > 0 && given instanceof entity) notes.push(onceSaved(definition, given))
    return given
  }
  const result = atomically(connection, () => write(take))
  for (const noteSaved of notes) noteSaved()
  return result
}

/** Inserts, as `insert` does. */
export function insertEntity<T>(handle: StoreHandle<T>, value: unknown): T {
  if (handle.definition.renewedFields.length === 0) return saveEntity(handle, value, SaveMode.insert)
  return writing(handle, (take) => saveEntity(handle, take(value), SaveMode.insert))
}

/** Inserts or overwrites, as `save` does. */
export function overwriteEntity<T>(handle: StoreHandle<T>, value: unknown): T {
  if (handle.definition.renewedFields.length === 0) return saveEntity(handle, value, SaveMode.overwrite)
  return writing(handle, (take) => saveEntity(handle, renewed(handle, take(value)), SaveMode.overwrite))
}

/** The same for what {@link patched} gave. The caller holds a transaction. */
export function savePatched<T>(handle: StoreHandle<T>, fields: Fields): T {
  if (handle.definition.renewedFields.length === 0) return saveEntity(handle, fields, SaveMode.overwrite)
  // The entity that was patched may have been changed in place, so it does not show what is stored.
  return saveEntity(handle, renewedPatch(handle, fields, storedFor(handle, fields)), SaveMode.overwrite)
}

interface ManyOptions {
  /** Whether the class's constructor must accept each. A value that it throws on would fail every later read. */
  readonly constructs?: boolean
}

function saveAll(handle: StoreHandle, values: Iterable<unknown>, { constructs }: ManyOptions): void {
  const { connection, schemaId, codec } = handle
  const scratch = lease()
  for (const value of values) {
    const start = scratch.pos
    scratch.frame(codec, value)
    if (constructs) readToEnd(codec, scratch.reader(start + 4, scratch.pos))
  }
  connection.native.save(connection.id, schemaId, scratch.bytes, scratch.pos, SaveMode.overwrite)
  release(scratch)
}

/** One commit, in which the values may refer to each other. */
export function overwriteEntities(handle: StoreHandle, values: Iterable<unknown>, options: ManyOptions = {}): void {
  if (handle.definition.renewedFields.length === 0) saveAll(handle, values, options)
  else {
    writing(handle, (take) => {
      const renewedValues = Array.from(values, (value) => renewed(handle, take(value)))
      saveAll(handle, renewedValues, options)
    })
  }
}

/** A key, or a part of one, with a default wherever it is left out. */
function withDefaults(schema: Schema, given: unknown): unknown {
  const [value, type] = [given === undefined ? fallbackOf(schema)?.() : given, typeOf(schema)]
  if (type.kind !== 'tuple' || !Array.isArray(value) || value.length !== type.parts.length) return value
  return type.parts.map((part, at) => withDefaults(part, value[at]))
}

/** The fields of an upsert. The defaults of its key are filled in first, since they decide which entity it changes. */
function changesOf(handle: StoreHandle, given: unknown): Fields {
  const { fields, key } = handle.definition
  const changes = fieldsOf(handle, given, 'The fields')
  for (const name of namesOf(key)) defineField(changes, name, withDefaults(fields[name], changes[name]))
  return changes
}

function hasKey({ definition }: StoreHandle, changes: Fields): boolean {
  return namesOf(definition.key).every((name) => changes[name] !== undefined)
}

/** Changes that lack a part of the key find nothing, and saving them says what is missing. */
function storedIfKeyed(handle: StoreHandle, changes: Fields): Fields | undefined {
  return hasKey(handle, changes) ? storedFor(handle, changes) : undefined
}

function upserted(handle: StoreHandle, stored: Fields | undefined, changes: Fields): Fields {
  return stored ? patched(handle, stored, changes) : merged(undefined, changes)
}

export function upsertEntity<T>(handle: StoreHandle<T>, given: unknown): T {
  return writing(handle, (take) => {
    const changes = changesOf(handle, take(given))
    const stored = storedIfKeyed(handle, changes)
    return saveEntity(handle, renewedPatch(handle, upserted(handle, stored, changes), stored), SaveMode.overwrite)
  })
}

/** Rows with the same key are laid over each other in turn. */
export function upsertEntities(handle: StoreHandle, given: Iterable<unknown>, options: ManyOptions = {}): void {
  const { key, keyCodec } = handle.definition
  writing(handle, (take) => {
    const rows = new Map<unknown, { stored: Fields | undefined; next: Fields }>()
    for (const row of given) {
      const changes = changesOf(handle, take(row))
      const id = hasKey(handle, changes) ? spellKey(keyCodec, keyIn(key, changes)) : changes
      const earlier = rows.get(id)
      const stored = earlier ? earlier.stored : storedIfKeyed(handle, changes)
      rows.set(id, { stored, next: upserted(handle, earlier?.next ?? stored, changes) })
    }
    const values = Array.from(rows.values(), ({ stored, next }) => renewedPatch(handle, next, stored))
    saveAll(handle, values, options)
  })
}
