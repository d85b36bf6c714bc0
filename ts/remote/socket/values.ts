// Plain data as bytes. The two ends may run on different versions of V8, and an older one cannot read what a newer
// one's `serialize` writes.
import { PulkaError } from '../../base/errors.js'
import { defineField, isBytes, isWellFormed, show, tagOf, timeOf } from '../../base/values.js'
import { type Reader, readerOf } from '../../codecs/bytes/reader.js'
import { decodeUtf8, writeUtf8 } from '../../codecs/bytes/utf8.js'
import type { Writer } from '../../codecs/bytes/writer.js'

const CONSTANTS = [undefined, null, false, true] as const
const Tag = {
  ...({ number: 4, date: 5, bigint: 6, string: 7, brokenString: 8, bytes: 9 } as const),
  ...({ list: 10, set: 11, map: 12, record: 13 } as const),
}

/** Above what the deepest query with the deepest value in it takes. */
const MAX_DEPTH = 512
const MAX_DIGITS = 1000

function writeFloat(w: Writer, tag: number, value: number): void {
  w.u8(tag)
  w.reserve(8)
  w.view.setFloat64(w.pos, value, true)
  w.pos += 8
}

function writeText(w: Writer, tag: number, text: string): void {
  w.u8(tag)
  w.u32(0)
  const start = w.pos
  writeUtf8(w, text)
  w.view.setUint32(start - 4, w.pos - start, true)
}

function writeBytes(w: Writer, tag: number, bytes: Uint8Array): void {
  w.u8(tag)
  w.u32(bytes.length)
  w.raw(bytes)
}

function containerOf(value: object): [tag: number, items: readonly unknown[]] {
  const kind = tagOf(value)
  if (kind === 'Set') return [Tag.set, [...(value as Set<unknown>)]]
  const items: unknown[] = []
  for (const [name, item] of kind === 'Map' ? (value as Map<unknown, unknown>) : Object.entries(value))
    items.push(name, item)
  return [kind === 'Map' ? Tag.map : Tag.record, items]
}

/** An instance becomes a plain object. A function or a symbol, which only an error's facts can hold, becomes words. */
export function writeValue(w: Writer, value: unknown, depth = 0): void {
  if (value === undefined || value === null || typeof value === 'boolean') w.u8(CONSTANTS.indexOf(value))
  else if (typeof value === 'number') writeFloat(w, Tag.number, value)
  else if (typeof value === 'bigint') writeText(w, Tag.bigint, String(value))
  else if (typeof value === 'string' && isWellFormed(value)) writeText(w, Tag.string, value)
  else if (typeof value === 'string') writeBytes(w, Tag.brokenString, Buffer.from(value, 'utf16le'))
  else if (typeof value !== 'object') writeText(w, Tag.string, show(value))
  else if (Array.isArray(value)) writeItems(w, Tag.list, value, depth)
  else if (isBytes(value)) writeBytes(w, Tag.bytes, value)
  else if (tagOf(value) === 'Date') writeFloat(w, Tag.date, timeOf(value))
  else writeItems(w, ...containerOf(value), depth)
}

function writeItems(w: Writer, tag: number, items: readonly unknown[], depth: number): void {
  if (depth >= MAX_DEPTH) {
    throw new PulkaError('LIMIT_EXCEEDED', `A message may nest ${MAX_DEPTH} levels deep`, { limit: MAX_DEPTH })
  }
  w.u8(tag)
  w.u32(items.length)
  for (const item of items) writeValue(w, item, depth + 1)
}

const malformed = (): Error => new Error('A message is malformed')

/** It throws on any bytes that are not one value, or that hold more than `most` values inside it. Bytes are not copied. */
export function readValue(bytes: Uint8Array, most: number): unknown {
  const reader = readerOf(bytes)
  const value = readOne(reader, { left: most }, 0)
  if (reader.pos < reader.end) throw malformed()
  return value
}

function readOne(r: Reader, budget: { left: number }, depth: number): unknown {
  const tag = r.bytes[r.take(1)]
  if (tag < CONSTANTS.length) return CONSTANTS[tag]
  if (tag === Tag.number) return r.view.getFloat64(r.take(8), true)
  if (tag === Tag.date) return new Date(r.view.getFloat64(r.take(8), true))
  const length = r.view.getUint32(r.take(4), true)
  if (tag === Tag.string) return decodeUtf8(r.bytes, r.take(length), r.pos)
  if (tag === Tag.bytes) return new Uint8Array(r.bytes.buffer, r.bytes.byteOffset + r.take(length), length)
  if (tag === Tag.brokenString) return Buffer.from(r.bytes.subarray(r.take(length), r.pos)).toString('utf16le')
  if (tag === Tag.bigint && length <= MAX_DIGITS) return BigInt(decodeUtf8(r.bytes, r.take(length), r.pos))

  budget.left -= length
  if (tag < Tag.list || tag > Tag.record || depth >= MAX_DEPTH || budget.left < 0) throw malformed()
  const items: unknown[] = []
  for (let left = length; left > 0; left--) items.push(readOne(r, budget, depth + 1))
  if (tag === Tag.list || tag === Tag.set) return tag === Tag.set ? new Set(items) : items
  if (length % 2 === 1) throw malformed()
  return tag === Tag.map ? mapOf(items) : recordOf(items)
}

function mapOf(items: readonly unknown[]): Map<unknown, unknown> {
  const map = new Map()
  for (let at = 0; at < items.length; at += 2) map.set(items[at], items[at + 1])
  return map
}

function recordOf(items: readonly unknown[]): object {
  const record: Record<string, unknown> = {}
  for (let at = 0; at < items.length; at += 2) {
    const name = items[at]
    if (typeof name !== 'string') throw malformed()
    if (name in record) defineField(record, name, items[at + 1])
    else record[name] = items[at + 1]
  }
  return record
}
