// Options and the arguments of a query's steps cross unchecked, in the form of `value-codec.ts`. The database's own code
// then checks them, as it would a local caller's.

import { badArgument } from '../../base/arguments.js'
import { withWriter } from '../../codecs/bytes/writer.js'
import { codecOf } from '../../codecs/codec.js'
import { MAX_VALUE_BYTES } from '../../codecs/limits.js'
import { t } from '../../codecs/t.js'
import type { Infer } from '../../codecs/types.js'
import { EntityArgument, StoreArgument } from '../../interfaces/query/steps.js'
import { Extension, readValue, writeValue } from './value-codec.js'

/** An entity or a ref in a request. */
export const pointer = t.enum({
  key: t.struct({ store: t.string, key: t.bytes }),
  /** A whole entity, for a step that reads its fields. */
  entity: t.struct({ store: t.string, value: t.bytes }),
  /** The entity that an earlier write of the same batch gave, by that write's position. */
  result: t.u32,
})

export type WirePointer = Infer<typeof pointer>

/** An entity, or an entity class by the name of its store. */
const entityOrClass = t.enum({ pointer, store: t.string })

const SUBJECT = 'An argument for the other process'
const LIMITS = { values: 2 ** 23, objects: 2 ** 18, bytes: MAX_VALUE_BYTES }

interface EntityEncoder {
  entityArgument(argument: EntityArgument): WirePointer
  storeArgument(argument: StoreArgument): string
}

/** The bytes of an argument, or of a list of them. Only with `entities` may it hold an entity or a class. */
export function encodeArgument(argument: unknown, entities?: EntityEncoder): Uint8Array {
  const replace = (value: unknown): Extension => {
    if (entities && value instanceof EntityArgument) {
      return new Extension(codecOf(entityOrClass), { type: 'pointer', value: entities.entityArgument(value) })
    }
    if (entities && value instanceof StoreArgument) {
      return new Extension(codecOf(entityOrClass), { type: 'store', value: entities.storeArgument(value) })
    }
    throw badArgument(SUBJECT, 'plain data', value)
  }
  return withWriter((writer) => {
    writeValue(writer, argument, { subject: SUBJECT, limits: LIMITS, replace })
    return writer.bytes.slice(0, writer.pos)
  })
}

interface EntityDecoder {
  pointer(pointer: WirePointer): unknown
  store(name: string): StoreArgument
}

/** The argument that was sent, unchecked. Every entity and every class in it goes through `entities`. */
export function decodeArgument(bytes: Uint8Array, entities: EntityDecoder): unknown {
  return readValue(bytes, LIMITS.values, (reader) => {
    const { type, value } = codecOf(entityOrClass).read(reader)
    return type === 'pointer' ? entities.pointer(value) : entities.store(value)
  })
}
