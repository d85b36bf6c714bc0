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
import { typeOf } from '../../codecs/node.js'
import { describe } from '../../codecs/shape/describe.js'
import { isBigintKind } from '../../codecs/shape/number-kinds.js'
import type { Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf, entityCodecOf, markIncluded } from '../../entity/lookup.js'
import { withOrigins } from '../../entity/origins.js'
import type { EntityClass } from '../../entity/types.js'
import { isValue, membersOf, schemaOfName, schemaOfValue } from './members.js'
import { decoding, type RowPool } from './row-identity.js'
import type { Ask, Member, Step } from './steps.js'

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

const KEPT_SELECTIONS = 256
const selections = new WeakMap<EntityDefinition, Map<string, RowSource['codec']>>()

/** Reads the fields among `names` as a plain object. Making such a codec compiles code, so each is cached. */
function selectionCodec(definition: EntityDefinition, names: readonly string[]): RowSource['codec'] {
  const known = selections.get(definition) ?? new Map()
  const spelled = JSON.stringify(names)
  if (!known.has(spelled)) {
    if (known.size >= KEPT_SELECTIONS) known.clear()
    const fields = names.filter((name) => Object.hasOwn(definition.fields, name))
    const parts = fields.map((name) => partOf(definition.fields[name]))
    const part = withOrigins(definition, structPart(fields, parts), fields)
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

function optionOf(read: Read): Read {
  return (reader) => (reader.bytes[reader.take(1)] === 1 ? read(reader) : null)
}

/** Reads a list of at most one item. */
function firstOf(read: Read): Read {
  return (reader) => (readCount(reader) > 0 ? read(reader) : null)
}

/** `steps` are those of the query that it is a member of. */
export function memberReader(definition: EntityDefinition, steps: readonly Step[], member: Member): Read {
  if ('op' in member || (member.ask.name === 'member' && isValue(member))) {
    return optionOf(codecOf(schemaOfValue(definition, steps, member)).read)
  }
  const source = sourceOf(member.store.entity)
  if (member.ask.name !== 'member') return answerReader(source, member.steps, member.ask)
  // The relative comes as a row with no fields, and one member.
  const readOwn = memberReader(source.definition, member.steps, member.ask.args[0] as Member)
  return firstOf((reader) => {
    reader.take(readCount(reader))
    return readOwn(reader)
  })
}

export function rowReader(source: RowSource, steps: readonly Step[]): Read<Row> {
  const selection = selectionOf(steps)
  const codec = selection ? selectionCodec(source.definition, selection) : source.codec
  const members = membersOf(steps)
  const names = members.map(([name]) => name)
  const reads = members.map(([, member]) => memberReader(source.definition, steps, member))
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
  if (names.length > 0) return pooledAfterReading(pool, codec, describeMembers(source.definition, steps), read)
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

/** All that decides how the members are decoded. */
function describeMembers(definition: EntityDefinition, steps: readonly Step[]): string {
  const members = membersOf(steps).map(([name, member]) => [name, describeMember(definition, steps, member)])
  return JSON.stringify(members)
}

function describeMember(definition: EntityDefinition, steps: readonly Step[], member: Member): unknown {
  if ('op' in member) return describe(schemaOfValue(definition, steps, member))
  const { store, steps: own, ask } = member
  const other = definitionOf(store.entity)
  // The third argument of groupBy only chooses among the groups, and JSON may not be able to hold it.
  const args = ask.name === 'member' ? describeMember(other, own, ask.args[0] as Member) : ask.args.slice(0, 2)
  const members = membersOf(own).map(([name, inner]) => [name, describeMember(other, own, inner)])
  return [other.name, store.entity.name, ask.name, args, selectionOf(own), members]
}

function aggregateReader(definition: EntityDefinition, steps: readonly Step[], kind: string, field: string): Read {
  if (kind === 'count') return readFloat
  const [{ name }, schema] = [definition, schemaOfName(definition, steps, field)]
  if (kind !== 'sum') return optionOf(kind === 'avg' ? readFloat : codecOf(schema).read)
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

/** Reads a field or a value. */
function fieldReader(definition: EntityDefinition, steps: readonly Step[], name: string): Read {
  if (Object.hasOwn(definition.fields, name)) return codecOf(definition.fields[name]).read
  return optionOf(codecOf(schemaOfName(definition, steps, name)).read)
}

function groupReader(definition: EntityDefinition, steps: readonly Step[], args: Ask['args']): Read {
  const [by, aggregates] = args as [readonly (string | { each: string })[], object]
  const arePlain = by.every((one) => typeof one === 'string' && Object.hasOwn(definition.fields, one))
  const codec = selectionCodec(definition, arePlain ? [...new Set(by as string[])] : [])
  const parts = new Map<string, Read>()
  for (const one of arePlain ? [] : by) {
    if (typeof one === 'string') parts.set(one, fieldReader(definition, steps, one))
    else parts.set(one.each, codecOf((typeOf(schemaOfName(definition, steps, one.each)) as { item: Schema }).item).read)
  }
  for (const [name, aggregate] of Object.entries(aggregates)) {
    const [kind, field] = aggregate === 'count' ? ['count', ''] : Object.entries<string>(aggregate)[0]
    parts.set(name, aggregateReader(definition, steps, kind, field))
  }
  const [names, reads] = [[...parts.keys()], [...parts.values()]]
  const read: Read<Row> = (reader) => {
    const group = codec.read(reader) as Row
    for (let at = 0; at < names.length; at++) setMember(group, names[at], reads[at](reader))
    return group
  }
  const { pool } = decoding
  if (pool === undefined) return read
  const named = JSON.stringify(arePlain ? aggregates : [by, aggregates])
  const kind = steps.length > 0 ? named + describeMembers(definition, steps) : named
  return (reader) => pool.shareGroup(codec, kind, reader, read)
}

/** For an answer that is a list, what reads one of its items. */
export function itemReader(source: RowSource, steps: readonly Step[], { name, args }: Ask): Read | undefined {
  switch (name) {
    case 'toArray':
      return rowReader(source, steps)
    case 'distinct':
      return fieldReader(source.definition, steps, args[0] as string)
    case 'groupBy':
      return groupReader(source.definition, steps, args)
    default:
      return undefined
  }
}

export function answerReader(source: RowSource, steps: readonly Step[], ask: Ask): Read {
  const { name, args } = ask
  if (name === 'count') return readFloat
  const readItem = itemReader(source, steps, ask)
  if (readItem) return listOf(readItem)
  return firstOf(
    name === 'first' ? rowReader(source, steps) : aggregateReader(source.definition, steps, name, args[0] as string),
  )
}
