// Changing a stored entity: some of its fields, or its key.
import { haveSameBytes } from '../base/bytes.js'
import { PulkaError } from '../base/errors.js'
import { checkSynchronous, refusePromise } from '../base/synchronous.js'
import { tagOf } from '../base/values.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import { bytesOf, lease } from '../native/scratch.js'
import { atomically } from '../native/transaction.js'
import { checkFields, type Fields, fieldsOf, getEntity } from './entities.js'
import { overwriteEntity, patched, savePatched } from './overwrite.js'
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
  const { name: store, keyCodec, key: keyFields } = handle.definition
  const before = bytesOf((scratch) => keyCodec.write(scratch, key))
  const entity = getEntity(handle, key)
  if (entity === undefined) return undefined
  const value = next(entity)
  const after = bytesOf((scratch) => keyCodec.write(scratch, keyIn(keyFields, value)))
  if (!haveSameBytes(before, after)) {
    const message = `An update cannot change the key of ${JSON.stringify(store)}. Use rekey for that`
    throw new PulkaError('INVALID_KEY', message, { store, key })
  }
  return value instanceof handle.entity ? overwriteEntity(handle, value) : savePatched(handle, value as Fields)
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
