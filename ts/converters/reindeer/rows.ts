// Entities as their stored bytes. A conversion runs no constructor of the user's and re-encodes no value.

import { type Reader, readerOf } from '../../codecs/bytes/reader.js'
import type { Writer } from '../../codecs/bytes/writer.js'
import { codecOf } from '../../codecs/codec.js'
import { encode } from '../../codecs/encode.js'
import { spellKey } from '../../codecs/keys/spelling.js'
import { Database } from '../../database/database.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { EntityClass } from '../../entity/types.js'
import type { EntityId } from '../../interfaces/reports.js'
import { EVERYTHING } from '../../operations/query/plan.js'
import { stream } from '../../operations/query/run.js'
import type { StoreHandle } from '../../operations/registry.js'

export type RawStore = StoreHandle<Uint8Array>

export const rawBytes = {
  write: (writer: Writer, bytes: unknown): void => writer.raw(bytes as Uint8Array),
  read: (reader: Reader): Uint8Array => reader.copy(reader.take(reader.end - reader.pos), reader.end),
}

/** The stores by name, taking and giving bytes. */
export function rawStores(db: Database, entities: readonly EntityClass[]): Map<string, RawStore> {
  const { registry } = Database.internals(db)
  const stores = entities.map((entity) => ({ ...registry.bind(entity), codec: rawBytes }))
  return new Map(stores.map((store) => [store.definition.name, store]))
}

export function valuesOf(store: RawStore): Iterable<Uint8Array> {
  return stream(store, EVERYTHING)
}

function findField({ fields }: EntityDefinition, value: Uint8Array, field: string) {
  const reader = readerOf(value)
  for (const [name, schema] of Object.entries(fields)) {
    const start = reader.pos
    const found: unknown = codecOf(schema).read(reader)
    if (name === field) return { found, start, end: reader.pos }
  }
  throw new RangeError(`There is no field ${field}`)
}

export function readField(definition: EntityDefinition, value: Uint8Array, field = definition.key): unknown {
  const read = (name: string): unknown => findField(definition, value, name).found
  return typeof field === 'string' ? read(field) : field.map(read)
}

export function withField(definition: EntityDefinition, value: Uint8Array, field: string, next: unknown): Uint8Array {
  const { start, end } = findField(definition, value, field)
  return Buffer.concat([value.subarray(0, start), encode(definition.fields[field], next), value.subarray(end)])
}

export function idOf({ name }: EntityDefinition, key: unknown): EntityId {
  return { store: name, key }
}

/** A string that two keys share only if they are equal. */
export function keyText({ keyCodec }: EntityDefinition, key: unknown): string {
  return spellKey(keyCodec, key)
}

/** The same for entities of any store. */
export function entityText(definition: EntityDefinition, key: unknown): string {
  return `${definition.name.length} ${definition.name}${keyText(definition, key)}`
}
