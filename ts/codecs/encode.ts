import { isBytes } from '../base/values.js'
import { type Reader, readerOf } from './bytes/reader.js'
import { type Writer, withWriter } from './bytes/writer.js'
import { codecOf } from './codec.js'
import { mismatch, toPulkaError } from './fault.js'
import { keyCodecOf } from './keys/codec.js'
import type { Infer, Input, Schema } from './types.js'

export function toBytes(codec: { write(w: Writer, value: unknown): void }, value: unknown): Uint8Array {
  return withWriter((w) => {
    codec.write(w, value)
    return w.bytes.slice(0, w.pos)
  })
}

function open(bytes: unknown, subject: 'value' | 'key'): Reader {
  if (!isBytes(bytes)) throw toPulkaError(mismatch('a Uint8Array to decode', bytes), subject, undefined)
  return readerOf(bytes)
}

/**
 * Checks a value and gives the bytes that bincode 1.3 would write for it.
 *
 * @example
 * encode(t.tuple(t.u16, t.bool), [258, true]) // 02 01 01
 */
export function encode<S extends Schema>(schema: S, value: Input<S>): Uint8Array {
  return toBytes(codecOf(schema), value)
}

/**
 * Reads a value that takes up all of `bytes`, or throws `CORRUPT`. The value shares no memory with them.
 *
 * @example
 * decode(t.u16, new Uint8Array([2, 1])) // 258
 */
export function decode<S extends Schema>(schema: S, bytes: Uint8Array): Infer<S> {
  return codecOf(schema).readToEnd(open(bytes, 'value'))
}

/**
 * Checks a key and gives its stored bytes, which sort as the keys do.
 *
 * @example
 * encodeKey(t.tuple(t.string, t.u16), ['a', 258]) // 61 00 00 01 02
 */
export function encodeKey<S extends Schema>(schema: S, key: Input<S>): Uint8Array {
  return toBytes(keyCodecOf(schema), key)
}

/**
 * Reads a key that takes up all of `bytes`, or throws `CORRUPT`.
 *
 * @example
 * decodeKey(t.u16, new Uint8Array([1, 2])) // 258
 */
export function decodeKey<S extends Schema>(schema: S, bytes: Uint8Array): Infer<S> {
  return keyCodecOf(schema).read(open(bytes, 'key'))
}
