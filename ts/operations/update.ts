// Changing a stored entity: some of its fields, or its key.
import { haveSameBytes } from '../base/bytes.js'
import { PulkaError } from '../base/errors.js'
import { checkSynchronous, refusePromise } from '../base/synchronous.js'
import { tagOf } from '../base/values.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import { bytesOf, lease } from '../native/scratch.js'
import { atomically } from '../native/transaction.js'
import { checkFields, type Fields, fieldsOf, getEntities, getEntity, merged } from './entities.js'
import { overwriteEntities, overwriteEntity, patched, savePatched } from './overwrite.js'
import { type StoreHandle, writeLocated } from './registry.js'

/** Turns a patch, or a function that makes one, into a function from an entity to its next value. */
export function toUpdater(handle: StoreHandle, patch: unknown): (entity: unknown) => unknown {
  const merge = (entity: unknown, changes: Fields): Fields =>
    patched(handle, fieldsOf(handle, entity, 'An entity'), changes)
  if (typeof patch !== 'function') {
    const changes = fieldsOf(handle, patch, 'A patch')
    return (entity) => merge(entity, changes)
  }
  checkSynchronous('A patch', patch)
  return (entity) => {
    const result: unknown = refusePromise('A patch', patch(entity))
    if (result instanceof handle.entity) return result
    // A function that changed the entity in place may return anything, such as the value of an assignment.
    return tagOf(result) === 'Object' ? merge(entity, result as Fields) : entity
  }
}

/** Saves what `next` makes of an entity. The caller holds a transaction. */
export function updateEntity<T>(
  handle: StoreHandle<T>,
  key: unknown,
  next: (entity: unknown) => unknown,
): T | undefined {
  const { keyCodec, key: keyFields } = handle.definition
  // The function may change the key's own object in place, so an object's bytes are taken first.
  const before = typeof key === 'object' ? bytesOf((scratch) => keyCodec.write(scratch, key)) : undefined
  const entity = getEntity(handle, key)
  if (entity === undefined) return undefined
  const value = next(entity)
  checkSameKey(handle, key, keyIn(keyFields, value), before)
  return value instanceof handle.entity ? overwriteEntity(handle, value) : savePatched(handle, value as Fields)
}

function checkSameKey({ definition }: StoreHandle, key: unknown, newKey: unknown, before?: Uint8Array): void {
  if (typeof key !== 'object' && key === newKey) return
  const { name: store, keyCodec } = definition
  const bytes = (one: unknown): Uint8Array => bytesOf((scratch) => keyCodec.write(scratch, one))
  if (haveSameBytes(before ?? bytes(key), bytes(newKey))) return
  const message = `An update cannot change the key of ${JSON.stringify(store)}. Use rekey for that`
  throw new PulkaError('INVALID_KEY', message, { store, key })
}

/** So many entities are read, and then saved, in one call. */
const BATCH_ROWS = 256

/**
 * Checks a patch, and gives what applies it to those of some keys that exist, and returns how many do. The caller of
 * that holds a transaction.
 */
export function toBulkUpdater(handle: StoreHandle, patch: unknown): (keys: readonly unknown[]) => number {
  const { key, renewedFields } = handle.definition
  // A function may read what it has done to earlier rows, so each is saved before the next is read.
  const changes = typeof patch === 'function' ? undefined : merged(undefined, fieldsOf(handle, patch, 'A patch'))
  if (changes === undefined || renewedFields.length > 0 || namesOf(key).some((name) => Object.hasOwn(changes, name))) {
    const next = toUpdater(handle, patch)
    return (keys) => keys.filter((one) => updateEntity(handle, one, next)).length
  }
  return (keys) => {
    let count = 0
    for (let from = 0; from < keys.length; from += BATCH_ROWS)
      count += patchAll(handle, keys.slice(from, from + BATCH_ROWS), changes)
    return count
  }
}

function patchAll(handle: StoreHandle, keys: readonly unknown[], changes: Fields): number {
  const rows: Fields[] = []
  getEntities(handle, keys).forEach((entity, at) => {
    if (entity === undefined) return
    // The class's constructor may have changed the key.
    checkSameKey(handle, keys[at], keyIn(handle.definition.key, entity))
    rows.push({ ...fieldsOf(handle, entity, 'An entity'), ...changes })
  })
  overwriteEntities(handle, rows, { constructs: true })
  return rows.length
}

export function rekeyEntity<T>(handle: StoreHandle<T>, from: unknown, to: unknown): T {
  const { connection, definition, codec } = handle
  const scratch = lease()
  for (const key of [from, to]) writeLocated(scratch, { handle, key })
  return atomically(connection, () => {
    const moved = scratch.finish(codec, connection.native.rekey(connection.id, scratch.bytes, scratch.pos)) as T
    checkFields(handle, moved, namesOf(definition.key))
    return moved
  })
}
