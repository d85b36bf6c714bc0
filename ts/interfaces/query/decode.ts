// Reads what `crate/core/src/query/answer` writes. A client gets the same bytes, so both sides read
// them here. The steps and the ask have been checked by the time there is an answer.

import { spellBytes } from '../../base/bytes.js'
import { PulkaError } from '../../base/errors.js'
import { defineField, quote } from '../../base/values.js'
import { partOf } from '../../codecs/bincode/compile.js'
import { structPart } from '../../codecs/bincode/struct.js'
import { requireEnd } from '../../codecs/bincode/value.js'
import type { Reader } from '../../codecs/bytes/reader.js'
import { codecFrom, codecOf } from '../../codecs/codec.js'
import { typeOf, withoutOption } from '../../codecs/node.js'
import { isBigintKind } from '../../codecs/shape/number-kinds.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf, entityCodecOf, markIncluded } from '../../entity/lookup.js'
import { withOrigins } from '../../entity/origins.js'
import type { EntityClass } from '../../entity/types.js'
import { decoding, type RowPool } from './row-identity.js'
import type { Ask, Join, Step } from './steps.js'

type Row = Record<string, unknown>

export type Read<T = unknown> = (reader: Reader) => T

/** The store that rows come from. */
export interface RowSource {
  readonly definition: EntityDefinition
  readonly codec: { read(reader: Reader): unknown }
}

export function sourceOf(entity: EntityClass): RowSource {
  return { definition: definitionOf(entity), codec: entityCodecOf(entity) }
}

/** The fields that the last `select` names, each once. */
export function selectionOf(steps: readonly Step[]): string[] | undefined {
  const select = steps.findLast(({ name }) => name === 'select')
  return select && [...new Set(select.args as string[])]
}

export function membersOf(steps: readonly Step[]): [name: string, join: Join][] {
  return steps.flatMap(({ name, args }) => (name === 'include' ? (args as [string, Join][]) : []))
}

const KEPT_SELECTIONS = 256
const selections = new WeakMap<EntityDefinition, Map<string, RowSource['codec']>>()

/** Reads some fields as a plain object. Making such a codec compiles code, so each is cached. */
function selectionCodec(definition: EntityDefinition, names: readonly string[]): RowSource['codec'] {
  const known = selections.get(definition) ?? new Map()
  const spelled = JSON.stringify(names)
  if (!known.has(spelled)) {
    if (known.size >= KEPT_SELECTIONS) known.clear()
    const parts = names.map((name) => partOf(definition.fields[name]))
    const part = withOrigins(definition, structPart(names, parts), names)
    selections.set(definition, known.set(spelled, codecFrom(part, definition.name)))
  }
  return known.get(spelled)
}

export function setMember(row: Row, name: string, value: unknown): void {
  if (name in row) defineField(row, name, value)
  else row[name] = value
}

export const readCount: Read<number> = (reader) => reader.view.getUint32(reader.take(4), true)
const readFloat: Read<number> = (reader) => reader.view.getFloat64(reader.take(8), true)

function listOf<T>(read: Read<T>): Read<T[]> {
  return (reader) => {
    const items: T[] = []
    for (let left = readCount(reader); left > 0; left--) items.push(read(reader))
    return items
  }
}

export function rowReader(source: RowSource, steps: readonly Step[]): Read<Row> {
  const selection = selectionOf(steps)
  const codec = selection ? selectionCodec(source.definition, selection) : source.codec
  const members = membersOf(steps)
  const names = members.map(([name]) => name)
  const reads = members.map(([, { store, steps, ask }]) => answerReader(sourceOf(store.entity), steps, ask))
  const read: Read<Row> = (reader) => {
    const length = readCount(reader)
    const { end } = reader
    reader.end = reader.pos + length
    const row = codec.read(reader) as Row
    requireEnd(reader)
    reader.end = end
    for (let at = 0; at < names.length; at++) setMember(row, names[at], reads[at](reader))
    if (names.length > 0 && !selection) markIncluded(row, names)
    return row
  }
  const { pool } = decoding
  if (pool === undefined) return read
  if (names.length > 0) return pooledAfterReading(pool, codec, describeMembers(steps), read)
  return (reader) => {
    const start = reader.pos
    const end = start + 4 + reader.view.getUint32(start, true)
    const row = pool.share(codec, spellBytes(reader.bytes.subarray(start + 4, end)), () => read(reader))
    reader.pos = end
    return row
  }
}

/**
 * Pools a value whose length is known only once it has been decoded, such as a row with included members. `kind` keeps
 * apart values that have the same codec and bytes, as when one member is included under two names.
 */
function pooledAfterReading<T>(pool: RowPool, codec: object, kind: string, read: Read<T>): Read<T> {
  return (reader) => {
    const start = reader.pos
    const fresh = read(reader)
    return pool.share(codec, kind + spellBytes(reader.bytes.subarray(start, reader.pos)), () => fresh)
  }
}

function describeMembers(steps: readonly Step[]): string {
  const members = membersOf(steps).map(([name, join]) => [
    [name, definitionOf(join.store.entity).name, join.store.entity.name],
    [join.ask, selectionOf(join.steps), describeMembers(join.steps)],
  ])
  return JSON.stringify(members)
}

export type AggregateKind = 'count' | 'sum' | 'avg' | 'min' | 'max'

function aggregateReader({ fields, name }: EntityDefinition, kind: AggregateKind, field: string): Read {
  if (kind === 'count') return readFloat
  const schema = withoutOption(fields[field])
  if (kind !== 'sum') {
    const read = kind === 'avg' ? readFloat : codecOf(schema).read
    return (reader) => (reader.bytes[reader.take(1)] === 1 ? read(reader) : null)
  }
  const type = typeOf(schema).kind
  if (type.startsWith('f')) return readFloat
  const isBig = isBigintKind(type)
  return (reader) => {
    // Four 64-bit words, the lowest first. The fourth only repeats the sign.
    const start = reader.take(32)
    let sum = reader.view.getBigInt64(start + 16, true)
    for (const at of [8, 0]) sum = (sum << 64n) | reader.view.getBigUint64(start + at, true)
    if (isBig) return sum
    if (Number.isSafeInteger(Number(sum))) return Number(sum)
    const message = `The sum of ${quote(field)} in ${quote(name)} is ${sum}, which a number cannot hold exactly. Make the field a t.i64 or a t.u64 to get a bigint`
    throw new PulkaError('LIMIT_EXCEEDED', message, { store: name, limit: Number.MAX_SAFE_INTEGER, sum })
  }
}

function groupReader(definition: EntityDefinition, by: readonly string[], aggregates: object): Read {
  const codec = selectionCodec(definition, [...new Set(by)])
  const names = Object.keys(aggregates)
  const reads = Object.values(aggregates).map((aggregate) => {
    const [kind, field] = aggregate === 'count' ? ['count', ''] : Object.entries<string>(aggregate)[0]
    return aggregateReader(definition, kind as AggregateKind, field)
  })
  const read: Read<Row> = (reader) => {
    const group = codec.read(reader) as Row
    for (let at = 0; at < names.length; at++) setMember(group, names[at], reads[at](reader))
    return group
  }
  const { pool } = decoding
  if (pool === undefined) return read
  const kind = JSON.stringify(aggregates)
  return (reader) => pool.shareGroup(codec, kind, reader, read)
}

/** For an answer that is a list, what reads one of its items. */
export function itemReader(source: RowSource, steps: readonly Step[], { name, args }: Ask): Read | undefined {
  switch (name) {
    case 'toArray':
      return rowReader(source, steps)
    case 'distinct':
      return codecOf(source.definition.fields[args[0] as string]).read
    case 'groupBy':
      return groupReader(source.definition, args[0] as string[], args[1] as object)
    default:
      return undefined
  }
}

export function answerReader(source: RowSource, steps: readonly Step[], ask: Ask): Read {
  const { name, args } = ask
  if (name === 'count') return readFloat
  const readItem = itemReader(source, steps, ask)
  if (readItem) return listOf(readItem)
  const read =
    name === 'first'
      ? rowReader(source, steps)
      : aggregateReader(source.definition, name as AggregateKind, args[0] as string)
  return (reader) => (readCount(reader) > 0 ? read(reader) : null)
}
