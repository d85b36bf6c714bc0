import { requireEnd } from '../bincode/value.js'
import type { Reader } from '../bytes/reader.js'
import type { Writer } from '../bytes/writer.js'
import { invalidSchema, toPulkaError } from '../fault.js'
import { MAX_KEY_BYTES } from '../limits.js'
import { nameOf } from '../node.js'
import { requireSchema } from '../schema.js'
import type { Infer, Schema } from '../types.js'
import { close, keyPartOf, keyTooLarge } from './parts.js'

/** Writes and reads keys. A failed write leaves `pos` where it was. */
export interface KeyCodec<K = unknown> {
  write(w: Writer, key: unknown): void
  /** The key as it stands at the start of a longer one, such as a child's. */
  writeClosed(w: Writer, key: unknown): void
  /** The bytes that start every key with this prefix, and no other. */
  writePrefix(w: Writer, prefix: unknown): void
  /** Reads up to `r.end`. */
  read(r: Reader): K
}

/** A key codec whose errors name `store`. */
export function keyCodecFrom<S extends Schema>(schema: S, store?: string): KeyCodec<Infer<S>> {
  const part = keyPartOf(schema)
  if (!part) {
    throw invalidSchema(
      `A key is an integer, a string, bytes, a date, a UUID or a tuple of keys, but not ${nameOf(schema)}`,
    )
  }
  const write = (w: Writer, key: unknown, isPrefix: boolean): number => {
    const start = w.pos
    try {
      const tail = isPrefix ? part.writePrefix(w, key) : part.write(w, key)
      if (w.pos - start > MAX_KEY_BYTES) throw keyTooLarge()
      return tail
    } catch (error) {
      w.pos = start
      throw toPulkaError(error, 'key', store)
    }
  }
  return {
    write: (w, key) => void write(w, key, false),
    writeClosed: (w, key) => close(w, write(w, key, false)),
    writePrefix: (w, prefix) => void write(w, prefix, true),
    read(r) {
      try {
        const key = part.read(r, true)
        requireEnd(r)
        return key
      } catch (error) {
        throw toPulkaError(error, 'key', store)
      }
    },
  }
}

const codecs = new WeakMap<Schema, KeyCodec>()

/** `INVALID_SCHEMA` where the type cannot be a key. */
export function keyCodecOf<S extends Schema>(schema: S): KeyCodec<Infer<S>> {
  if (!codecs.has(schema)) codecs.set(schema, keyCodecFrom(requireSchema(schema, 'The type of a key')))
  return codecs.get(schema)!
}
