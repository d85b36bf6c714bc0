import { badArgument } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { tagOf } from '../base/values.js'
import { withoutChecks } from '../codecs/bincode/checks.js'
import { partOf } from '../codecs/bincode/compile.js'
import { codecFrom } from '../codecs/codec.js'
import { mayHaveChecks } from '../codecs/node.js'
import { describe } from '../codecs/shape/describe.js'
import { isCountedKind, isCountedPartKind } from '../codecs/shape/number-kinds.js'
import { t } from '../codecs/t.js'
import type { Fields as Schemas } from '../codecs/types.js'
import { namesOf, putKey } from '../entity/key-fields.js'
import { copyOrigins } from '../entity/origins.js'
import { readOptional, readToEnd } from '../interfaces/frames.js'
import type { Connection } from '../native/connection.js'
import { bytesOf, lease, release } from '../native/scratch.js'
import type { SaveMode } from '../native/tags.js'
import { atomically } from '../native/transaction.js'
import { type Located, type StoreHandle, writeLocated } from './registry.js'

// The calls on single entities that stores, queries and relations share.

export type Fields = Record<string, unknown>

export function getEntity<T>({ connection, definition, schemaId, codec }: StoreHandle<T>, key: unknown): T | undefined {
  const scratch = lease()
  definition.keyCodec.write(scratch, key)
  return scratch.finish(codec, connection.native.get(connection.id, schemaId, scratch.bytes, scratch.pos))
}

export function getEntities<T>(handle: StoreHandle<T>, keys: Iterable<unknown>): (T | undefined)[] {
  const { connection, definition, schemaId, codec } = handle
  const scratch = lease()
  for (const key of keys) scratch.frame(definition.keyCodec, key)
  const reader = scratch.reply(connection.native.getMany(connection.id, schemaId, scratch.bytes, scratch.pos))
  const found: (T | undefined)[] = []
  while (reader.pos < reader.end) found.push(readOptional(codec, reader))
  release(scratch)
  return found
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

/** What the core can number in a key: the whole key, the second part of a pair, or nothing. */
type Numbering = 'whole' | 'part' | 'none'

const numberings = new WeakMap<object, Numbering>()

function numberingOf({ definition }: StoreHandle): Numbering {
  let numbering = numberings.get(definition)
  if (numbering === undefined) {
    const shape = describe(definition.keySchema)
    const [root] = shape
    if (typeof root === 'string') numbering = isCountedKind(root) ? 'whole' : 'none'
    else {
      const second = 'tuple' in root && root.tuple.length === 2 && shape[root.tuple[1]]
      numbering = typeof second === 'string' && isCountedPartKind(second) ? 'part' : 'none'
    }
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
      placeholder === 0
        ? 'saveNext needs an unsigned integer key, or an int'
        : 'saveChild needs a key whose second part is a u32 or an int'
    const store = definition.name
    throw new PulkaError('INVALID_KEY', `${needs}, and ${JSON.stringify(store)} has none. Give the key to save`, {
      store,
    })
  }
  const scratch = lease()
  // A check of the key must see the real number, so then all checks wait for it.
  const checksLater = namesOf(definition.key).some((name) => mayHaveChecks(definition.fields[name]))
  const encoder = checksLater ? withoutChecks(codec) : codec
  encoder.write(scratch, withKey(handle, fields, placeholder))
  // Decoding the reply runs the class's constructor. If that throws, the transaction undoes the save.
  return atomically(connection, () => {
    const length = connection.native.saveNext(connection.id, schemaId, scratch.bytes, scratch.pos)
    const saved = scratch.finish(codec, length) as T
    if (checksLater) checkFields(handle, saved, Object.keys(definition.fields))
    return saved
  })
}

/** Runs the user's checks on some fields of an entity that the core has filled in. */
export function checkFields({ definition }: StoreHandle, entity: unknown, names: readonly string[]): void {
  const checked = names.filter((name) => mayHaveChecks(definition.fields[name]))
  if (checked.length === 0) return
  const pick = (from: Fields): Fields => Object.fromEntries(checked.map((name) => [name, from[name]]))
  const codec = codecFrom(partOf(t.struct(pick(definition.fields) as Schemas)), definition.name)
  bytesOf((scratch) => codec.write(scratch, pick(entity as Fields)))
}

/** Copies the fields into a new object. What a class's initialisers have added to an instance is left behind. */
export function fieldsOf({ entity, definition }: StoreHandle, value: unknown, what: string): Fields {
  if (!(value instanceof entity) && tagOf(value) !== 'Object')
    throw badArgument(`${what} of ${JSON.stringify(definition.name)}`, 'an object', value)
  // A spread makes each name an own property, so that even `__proto__` can then be assigned.
  const copy: Fields = { ...(value instanceof entity ? definition.fields : (value as Fields)) }
  if (value instanceof entity) for (const field of Object.keys(copy)) copy[field] = Reflect.get(value, field)
  if (definition.renewedFields.length > 0) copyOrigins(value as object, copy)
  return copy
}

export function withKey(handle: StoreHandle, fields: unknown, key: unknown): Fields {
  return putKey(handle.definition.key, fieldsOf(handle, fields, 'The fields'), key)
}

/** Lays `changes` over `base`, skipping those that are `undefined`. */
export function merged(base: Fields | undefined, changes: Fields): Fields {
  return { ...base, ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)) }
}

/** Returns how many entities were removed, cascades included. */
export function removeEntities(connection: Connection, entities: Iterable<Located>): number {
  const scratch = lease()
  for (const entity of entities) writeLocated(scratch, entity)
  const removed = connection.native.remove(connection.id, scratch.bytes, scratch.pos)
  release(scratch)
  return removed
}
