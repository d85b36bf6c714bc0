import { badArgument } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { isBytes, show } from '../base/values.js'
import type { Reader } from '../codecs/bytes/reader.js'
import { decodeUtf8 } from '../codecs/bytes/utf8.js'
import type { Writer } from '../codecs/bytes/writer.js'
import { codecOf } from '../codecs/codec.js'
import { encode } from '../codecs/encode.js'
import { keyCodecOf } from '../codecs/keys/codec.js'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../codecs/limits.js'
import { isSchema } from '../codecs/schema.js'
import { showSecondCopy } from '../codecs/second-copy.js'
import { t } from '../codecs/t.js'
import type { Infer, Input, JsonInput, JsonValue, Schema } from '../codecs/types.js'
import type { Decoder, Encoder } from './frames.js'

/** Turns a tree's keys or values into bytes and back. Keys are ordered by their bytes. */
export interface Codec<T, In = T> {
  /** The bytes to store for a key or a value. */
  encode(value: In): Uint8Array
  /** The key or the value that some stored bytes hold. */
  decode(bytes: Uint8Array): T
}

/** What a tree takes for its `key` and its `value`. */
export type CodecLike = Schema | Codec<unknown, never>

/** What a tree's `key` or `value` option reads. */
export type OutputOfCodec<C> = C extends Schema ? Infer<C> : C extends Codec<infer T, never> ? T : Uint8Array

/** What a tree's `key` or `value` option accepts. */
export type InputOfCodec<C> = C extends Schema
  ? Exclude<Input<C>, undefined>
  : C extends Codec<unknown, infer In>
    ? In
    : Uint8Array

/**
 * Stores a JSON value as bare UTF-8 text, as `serde_json::to_vec` does.
 *
 * @example
 * db.tree('settings', { key: t.string, value: json }).insert('window', { width: 800 })
 */
export const json: Codec<JsonValue, JsonInput> = Object.freeze({
  // The schema checks the value, and writes the same text behind a length.
  encode: (value: JsonInput): Uint8Array => encode(t.json, value).slice(8),
  decode(bytes: Uint8Array): JsonValue {
    try {
      return JSON.parse(decodeUtf8(bytes, 0, bytes.length).replace(/^\ufeff/, ''))
    } catch (cause) {
      throw new PulkaError('CORRUPT', 'Damaged value: it is not JSON', { cause })
    }
  },
})

/** `json` for keys, whose faults have a code of their own. */
const jsonKey: typeof json = {
  decode: json.decode,
  encode(key) {
    try {
      return json.encode(key)
    } catch (error) {
      if (!(error instanceof PulkaError) || error.code !== 'INVALID_VALUE') throw error
      throw new PulkaError('INVALID_KEY', error.message.replace('Invalid value', 'Invalid key'), { ...error })
    }
  },
}

export interface TreeCodec<T> extends Decoder<T>, Encoder<unknown> {}

const identity: Codec<Uint8Array> = { encode: (bytes) => bytes, decode: (bytes) => bytes }

const ROLES = {
  key: { code: 'INVALID_KEY', limit: MAX_KEY_BYTES },
  value: { code: 'INVALID_VALUE', limit: MAX_VALUE_BYTES },
} as const

function adapt<T>(codec: Codec<T, never>, role: 'key' | 'value'): TreeCodec<T> {
  const { code, limit } = ROLES[role]
  return {
    write(writer: Writer, value: unknown): void {
      const bytes = codec.encode(value as never)
      if (!isBytes(bytes)) {
        const source =
          codec === (identity as unknown) ? `A tree without a \`${role}\` option takes` : 'A codec must encode to'
        throw new PulkaError(code, `Invalid ${role}: ${source} a Uint8Array, not ${show(bytes)}`)
      }
      if (bytes.length > limit) {
        throw new PulkaError('LIMIT_EXCEEDED', `A ${role} may take ${limit} bytes; this one takes ${bytes.length}`, {
          limit,
        })
      }
      writer.raw(bytes)
    },
    read: (reader: Reader): T => codec.decode(reader.copy(reader.take(reader.end - reader.pos), reader.end)),
  }
}

export const bytesCodec: TreeCodec<Uint8Array> = adapt(identity, 'value')

export function treeCodec<T>(given: CodecLike | undefined, role: 'key' | 'value'): TreeCodec<T> {
  if (isSchema(given)) return (role === 'key' ? keyCodecOf(given) : codecOf(given)) as TreeCodec<T>
  if (given !== undefined && (typeof given?.encode !== 'function' || typeof given.decode !== 'function')) {
    const foreign = showSecondCopy(given, 'a schema')
    if (foreign) throw new PulkaError('INVALID_VALUE', `A tree's \`${role}\` is ${foreign}`)
    throw badArgument(`A tree's \`${role}\``, 'a schema, `json` or { encode, decode }', given)
  }
  return adapt(given === json && role === 'key' ? jsonKey : (given ?? identity), role) as TreeCodec<T>
}

/** For a schema, a key's leading parts. For any other codec, the bytes of the given key. */
export function prefixCodec(given: CodecLike | undefined): Encoder<unknown> {
  return isSchema(given) ? { write: keyCodecOf(given).writePrefix } : treeCodec(given, 'key')
}
