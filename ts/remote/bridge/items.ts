// A list of plain values as bytes. Posting a long list of objects would take long, while this can be written in slices.

import { readerOf } from '../../codecs/bytes/reader.js'
import type { Writer } from '../../codecs/bytes/writer.js'
import { readAllFramed } from '../../interfaces/frames.js'
import { bytesCodec } from '../../interfaces/tree-codecs.js'
import { readValue, type WriteRules, writeValue } from './value-codec.js'

const RULES: WriteRules = {
  subject: 'A reply',
  limits: { values: Infinity, objects: Infinity, bytes: Infinity },
  replace: String,
}

export function writeItem(writer: Writer, item: unknown): void {
  writer.u32(0)
  const start = writer.pos
  writeValue(writer, item, RULES)
  writer.view.setUint32(start - 4, writer.pos - start, true)
}

export function readItems<T>(reply: unknown): T[] {
  return readAllFramed(bytesCodec, readerOf(reply as Uint8Array)).map((bytes) => readValue(bytes, Infinity) as T)
}
