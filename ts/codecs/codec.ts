import { partOf } from './bincode/compile.js'
import type { Part } from './bincode/part.js'
import { readValue, requireEnd, writeValue } from './bincode/value.js'
import type { Reader } from './bytes/reader.js'
import type { Writer } from './bytes/writer.js'
import { toPulkaError } from './fault.js'
import { requireSchema } from './schema.js'
import type { Infer, Schema } from './types.js'

/** Writes and reads whole values. Every failure of its own is a `PulkaError`. */
export interface Codec<T = unknown> {
  /** Checks a value and appends it. On failure `pos` is where it was. */
  write(w: Writer, value: unknown): void
  /** Reads one value and leaves `pos` after it. */
  read(r: Reader): T
  /** As `read`, but the value must stop exactly at `end`. */
  readToEnd(r: Reader): T
}

/** A codec whose errors name `store`. */
export function codecFrom<T>({ write, read }: Part, store?: string): Codec<T> {
  const decode = (r: Reader, toEnd: boolean): T => {
    try {
      const value = readValue(r, read)
      if (toEnd) requireEnd(r)
      return value as T
    } catch (error) {
      throw toPulkaError(error, 'value', store)
    }
  }
  return {
    write(w, value) {
      try {
        writeValue(w, write, value)
      } catch (error) {
        throw toPulkaError(error, 'value', store)
      }
    },
    read: (r) => decode(r, false),
    readToEnd: (r) => decode(r, true),
  }
}

const codecs = new WeakMap<Schema, Codec>()

export function codecOf<S extends Schema>(schema: S): Codec<Infer<S>> {
  let codec = codecs.get(schema)
  if (!codec) {
    codec = codecFrom(partOf(requireSchema(schema, 'The first argument')))
    codecs.set(schema, codec)
  }
  return codec
}
