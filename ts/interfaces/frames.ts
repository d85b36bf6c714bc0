// Reading what the core writes. A client gets the same bytes.
import { spellBytes } from '../base/bytes.js'
import { PulkaError } from '../base/errors.js'
import type { Reader } from '../codecs/bytes/reader.js'
import type { Writer } from '../codecs/bytes/writer.js'
import { decoding, type RowPool } from './query/row-identity.js'

export interface Encoder<T> {
  write(writer: Writer, value: T): void
}

export interface Decoder<T> {
  read(reader: Reader): T
}

/** Decodes all that the reader has left as one value. */
export function readToEnd<T>(codec: Decoder<T>, reader: Reader): T {
  return decoding.pool === undefined ? decodeToEnd(codec, reader) : readShared(decoding.pool, codec, reader)
}

function readShared<T>(pool: RowPool, codec: Decoder<T>, reader: Reader): T {
  const value = pool.share(codec, spellBytes(reader.bytes.subarray(reader.pos, reader.end)), () =>
    decodeToEnd(codec, reader),
  )
  reader.pos = reader.end
  return value
}

function decodeToEnd<T>(codec: Decoder<T>, reader: Reader): T {
  const value = codec.read(reader)
  if (reader.pos !== reader.end) throw new PulkaError('CORRUPT', 'A stored value has more bytes than its schema takes')
  return value
}

/** Decodes a frame: a `u32` length, and then the value. */
export function readFramed<T>(codec: Decoder<T>, reader: Reader): T {
  const end = reader.end
  reader.end = reader.pos + 4 + reader.view.getUint32(reader.pos, true)
  reader.pos += 4
  const value = readToEnd(codec, reader)
  reader.end = end
  return value
}

/** Decodes a flag, and then a frame if the flag is set. */
export function readOptional<T>(codec: Decoder<T>, reader: Reader): T | undefined {
  return reader.bytes[reader.pos++] === 1 ? readFramed(codec, reader) : undefined
}

/** Decodes framed values up to the reader's end. */
export function readAllFramed<T>(codec: Decoder<T>, reader: Reader, into: T[] = []): T[] {
  while (reader.pos < reader.end) into.push(readFramed(codec, reader))
  return into
}
