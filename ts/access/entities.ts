import { badArgument } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { checkSynchronous, refusePromise } from '../base/synchronous.js'
import type { Connection } from '../native/connection.js'
import { bytesOf, lease, readToEnd, release } from '../native/scratch.js'
import { atomically } from '../native/transaction.js'
import { describe } from '../schema/shape/describe.js'
import { SaveMode } from './bulk-write.js'
import { type Located, type StoreHandle, writeLocated } from './registry.js'

// The calls on single entities that stores, queries and relations share.

type Fields = Record<string, unknown>

export function getEntity<T>({ connection, definition, schemaId, codec }: StoreHandle<T>, key: unknown): T | undefined {
  const scratch = lease()
  definition.keyCodec.write(scratch, key)
  return scratch.finish(codec, connection.native.get(connection.id, schemaId, scratch.bytes, scratch.pos))
}

export function hasEntity({ connection, definition, schemaId }: StoreHandle, key: unknown): boolean {
  const scratch = lease()
  definition.keyCodec.write(scratch, key)
  const found = connection.native.has(connection.id, schemaId, scratch.bytes, scratch.pos)
  release(scratch)
  return found
}

/** Returns the entity as a read would give it: with its defaults, and sharing nothing with `value`. */
export function saveEntity<T>({ connection, schemaId, codec }: StoreHandle<T>, value: unknown, mode: SaveMode): T {
  const scratch = lease()
  scratch.frame(codec, value)
  // Decoding runs the class's constructor, and if that throws, nothing must have been saved.
  const saved = readToEnd(codec, scratch.reader(4, scratch.pos))
  connection.native.save(connection.id, schemaId, scratch.bytes, scratch.pos, mode)
  release(scratch)
  return saved
}

/** How each class's keys are numbered: alone, as the second part of a pair, or not at all. */
const numberings = new WeakMap<object, 'whole' | 'part' | 'none'>()

function numberingOf({ definition }: StoreHandle): 'whole' | 'part' | 'none' {
  let numbering = numberings.get(definition)
  if (numbering === undefined) {
    const shape = describe(definition.keySchema)
    const [root] = shape
    if (typeof root === 'string') numbering = /^u\d/.test(root) ? 'whole' : 'none'
    else numbering = 'tuple' in root && shape[root.tuple[1]] === 'u32' ? 'part' : 'none'
    numberings.set(definition, numbering)
  }
  return numbering
}

/** Saves under the store's next number. `placeholder` is a key that ends in 0, and the core replaces that 0. */
export function saveNumbered<T>(
  handle: StoreHandle<T>,
  fields: unknown,
  placeholder: 0 | [parent: unknown, part: 0],
): T {
  const { connection, definition, schemaId, codec } = handle
  if (numberingOf(handle) !== (placeholder === 0 ? 'whole' : 'part')) {
    const needs =
      placeholder === 0 ? 'saveNext needs an unsigned integer key' : 'saveChild needs a key whose second part is a u32'
    const store = definition.name
    throw new PulkaError('INVALID_KEY', `${needs}, and ${JSON.stringify(store)} has none. Give the key to save`, {
      store,
    })
  }
  const scratch = lease()
  codec.write(scratch, withKey(handle, fields, placeholder))
  // Decoding the reply runs the class's constructor. If that throws, the transaction undoes the save.
  return atomically(connection, () => {
    const length = connection.native.saveNext(connection.id, schemaId, scratch.bytes, scratch.pos)
    return scratch.finish(codec, length) as T
  })
}

function isRecord(value: unknown): value is Fields {
  return Object.prototype.toString.call(value) === '[object Object]'
}

/** A plain copy. What a class's initialisers have added to an instance is left behind. */
function fieldsOf({ entity, definition }: StoreHandle, value: unknown, what: string): Fields {
  if (!(value instanceof entity) && !isRecord(value))
    throw badArgument(`${what} of ${JSON.stringify(definition.name)}`, 'an object', value)
  if (!(value instanceof entity)) return { ...(value as Fields) }
  return Object.fromEntries(Object.keys(definition.fields).map((field) => [field, Reflect.get(value, field)]))
}

export function withKey(handle: StoreHandle, fields: unknown, key: unknown): Fields {
  const value = fieldsOf(handle, fields, 'The fields')
  value[handle.definition.keyField] = key
  return value
}

/** Turns a patch, or a function that makes one, into a function from an entity to its next value. */
export function toUpdater(handle: StoreHandle, patch: unknown): (entity: unknown) => unknown {
  const merge = (entity: unknown, changes: Fields): Fields => {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined)
    return { ...fieldsOf(handle, entity, 'An entity'), ...Object.fromEntries(given) }
  }
  if (typeof patch !== 'function') {
    const changes = fieldsOf(handle, patch, 'A patch')
    return (entity) => merge(entity, changes)
  }
  checkSynchronous('A patch', patch)
  return (entity) => {
    const result: unknown = refusePromise('A patch', patch(entity))
    if (result instanceof handle.entity) return result
    // A function that changed the entity in place may return anything, such as the value of an assignment.
    return isRecord(result) ? merge(entity, result) : entity
  }
}

/** Saves what `next` makes of an entity. The caller holds a transaction. */
export function updateEntity<T>(
  handle: StoreHandle<T>,
  key: unknown,
  next: (entity: unknown) => unknown,
): T | undefined {
  const { name: store, keyCodec, keyField } = handle.definition
  const before = bytesOf((scratch) => keyCodec.write(scratch, key))
  const entity = getEntity(handle, key)
  if (entity === undefined) return undefined
  const value = next(entity) as Fields
  if (
    Buffer.compare(
      before,
      bytesOf((scratch) => keyCodec.write(scratch, value[keyField])),
    ) !== 0
  ) {
    const message = `An update cannot change the key of ${JSON.stringify(store)}. Save a new entity and remove the old one`
    throw new PulkaError('INVALID_KEY', message, { store, key })
  }
  return saveEntity(handle, value, SaveMode.overwrite)
}

/** Returns how many entities were removed, cascades included. */
export function removeEntities(connection: Connection, entities: Iterable<Located>): number {
  const scratch = lease()
  for (const entity of entities) writeLocated(scratch, entity)
  const removed = connection.native.remove(connection.id, scratch.bytes, scratch.pos)
  release(scratch)
  return removed
}
