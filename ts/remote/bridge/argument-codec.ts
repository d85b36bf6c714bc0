// Options and the arguments of a query's steps cross unchecked, in the form of `value-codec.ts`. The database's own code
// then checks them, as it would a local caller's.

import { badArgument } from '../../base/arguments.js'
import { PendingKey } from '../../base/pending-key.js'
import { tagOf } from '../../base/values.js'
import { withWriter } from '../../codecs/bytes/writer.js'
import { codecOf } from '../../codecs/codec.js'
import { MAX_VALUE_BYTES } from '../../codecs/limits.js'
import { t } from '../../codecs/t.js'
import type { Infer } from '../../codecs/types.js'
import { EntityArgument, StoreArgument } from '../../interfaces/query/steps.js'
import { Extension, readValue, writeValue } from './value-codec.js'

/** A key of a write. One that holds a placeholder from `batch.keyOf` is as `encodePending` writes it. */
export const givenKey = t.enum({ bytes: t.bytes, pending: t.bytes })

export type GivenKey = Infer<typeof givenKey>

/** An entity or a ref in a request. */
export const pointer = t.enum({
  key: t.struct({ store: t.string, key: givenKey }),
  /** A whole entity, for a step that reads its fields. */
  entity: t.struct({ store: t.string, value: t.bytes }),
  /** The entity that an earlier write of the same batch gave, by that write's position. */
  result: t.u32,
})

export type WirePointer = Infer<typeof pointer>

/** The key of the entity that an earlier write of the batch gave. `path` leads through its tuples to a part. */
const keyPart = t.struct({ write: t.u32, path: t.vec(t.u32) })

export type KeyPart = Infer<typeof keyPart>

/** What an argument may hold beside plain data. An entity class goes by the name of its store. */
const marked = t.enum({ pointer, store: t.string, keyPart })

const SUBJECT = 'An argument for the other process'
const LIMITS = { values: 2 ** 23, objects: 2 ** 18, bytes: MAX_VALUE_BYTES }

export interface ArgumentEncoder {
  entityArgument(argument: EntityArgument): WirePointer
  storeArgument(argument: StoreArgument): string
  /** Only a batch has this. */
  keyPart?(key: PendingKey): KeyPart
}

function encode(argument: unknown, replace: (value: unknown) => unknown): Uint8Array {
  const replaceOrRefuse = (value: unknown): unknown => {
    const replaced = replace(value)
    if (replaced === undefined) throw badArgument(SUBJECT, 'plain data', value)
    return replaced
  }
  return withWriter((writer) => {
    writeValue(writer, argument, { subject: SUBJECT, limits: LIMITS, replace: replaceOrRefuse })
    return writer.bytes.slice(0, writer.pos)
  })
}

/** The bytes of an argument, or of a list of them. Only with `encoder` may it hold more than plain data. */
export function encodeArgument(argument: unknown, encoder?: ArgumentEncoder): Uint8Array {
  const mark = (value: Infer<typeof marked>): Extension => new Extension(codecOf(marked), value)
  return encode(argument, (value) => {
    if (encoder === undefined) return undefined
    if (value instanceof EntityArgument) return mark({ type: 'pointer', value: encoder.entityArgument(value) })
    if (value instanceof StoreArgument) return mark({ type: 'store', value: encoder.storeArgument(value) })
    return value instanceof PendingKey && encoder.keyPart
      ? mark({ type: 'keyPart', value: encoder.keyPart(value) })
      : undefined
  })
}

/** The bytes of a key or of a field's value that holds placeholders, which its own schema cannot write. */
export function encodePending(pending: unknown, encoder: { keyPart(key: PendingKey): KeyPart }): Uint8Array {
  return encode(pending, (value) => {
    if (value instanceof PendingKey) return new Extension(codecOf(keyPart), encoder.keyPart(value))
    // A struct may be given as an instance of a class.
    return tagOf(value) === 'Object' ? { ...(value as object) } : undefined
  })
}

interface ArgumentDecoder {
  pointer(pointer: WirePointer): unknown
  store(name: string): StoreArgument
  keyPart(part: KeyPart): unknown
}

/** The argument that was sent, unchecked. All that is not plain data goes through `decoder`. */
export function decodeArgument(bytes: Uint8Array, decoder: ArgumentDecoder): unknown {
  return readValue(bytes, LIMITS.values, (reader) => {
    const { type, value } = codecOf(marked).read(reader)
    return decoder[type](value as never)
  })
}

/** What `encodePending` was given, unchecked, with what `fill` gives in place of each placeholder. */
export function decodePending(bytes: Uint8Array, fill: (part: KeyPart) => unknown): unknown {
  return readValue(bytes, LIMITS.values, (reader) => fill(codecOf(keyPart).read(reader)))
}
