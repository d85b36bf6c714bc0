// From what the page sends to the values that a store takes. It throws faults, which say where in the value they are.
// Ranges, lengths and variants are left for the store's codec to check.

import { mismatch } from '../../codecs/fault.js'
import { typeOf } from '../../codecs/node.js'
import { invalid } from '../../codecs/serde/cursor.js'
import { parseDate } from '../../codecs/serde/dates.js'
import { notFinite } from '../../codecs/serde/read-scalars.js'
import { addEntry, inside, toSet } from '../../codecs/serde/read-value.js'
import { isBigintKind } from '../../codecs/shape/number-kinds.js'
import { t } from '../../codecs/t.js'
import type { Schema } from '../../codecs/types.js'

const FLOAT = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i

function listIn(wire: unknown, length?: number): readonly unknown[] {
  if (Array.isArray(wire) && (length === undefined || wire.length === length)) return wire
  throw mismatch(length === undefined ? 'a list' : `a list of ${length}`, wire)
}

/** A `t.json` stays its text. */
export function fromWire(schema: Schema, wire: unknown, depth = 0): unknown {
  const type = typeOf(schema)
  const part = (step: string | number, of: Schema, item: unknown): unknown =>
    inside(step, (inner, below) => fromWire(of, inner, below), item, depth)
  switch (type.kind) {
    case 'option':
      return wire === null ? null : fromWire(type.item, wire, depth)
    case 'vec':
    case 'array':
    case 'set': {
      const items = listIn(wire).map((item, at) => part(at, type.item, item))
      return type.kind === 'set' ? toSet(items) : items
    }
    case 'tuple':
      return listIn(wire, type.parts.length).map((item, at) => part(at, type.parts[at], item))
    case 'struct': {
      const items = listIn(wire, type.members.length)
      return Object.fromEntries(type.members.map(([name, member], at) => [name, part(name, member, items[at])]))
    }
    case 'map': {
      const [map, entry] = [new Map(), t.struct({ key: type.key, value: type.value })]
      for (const [at, pair] of listIn(wire).entries()) {
        const { key, value } = part(at, entry, pair) as Record<string, unknown>
        addEntry(map, key, value)
      }
      return map
    }
    case 'union': {
      const [variant, data] = listIn(wire, 2)
      const member = type.members.find(([name]) => name === variant)
      if (member === undefined) throw mismatch('a variant', variant)
      return { type: variant, value: part('value', member[1], data) }
    }
    case 'unit':
    case 'bool':
      return wire
    default:
      if (typeof wire !== 'string') throw mismatch('text', wire)
      return fromText(type.kind, wire)
  }
}

function fromText(kind: string, typed: string): unknown {
  if (kind === 'string' || kind === 'char' || kind === 'enum') return typed
  const text = typed.trim()
  if (kind === 'uuid') return text
  if (kind === 'date') return parseDate(text, 'utc')
  if (kind === 'json') {
    try {
      JSON.parse(text)
      return typed
    } catch (error) {
      throw invalid(`expected JSON. ${(error as Error).message}`)
    }
  }
  if (kind === 'bytes') {
    const digits = text.replace(/^0x|\s/gi, '')
    if (digits.length % 2 === 1 || /[^\da-f]/i.test(digits)) throw mismatch('pairs of hexadecimal digits', text)
    return Uint8Array.from(Buffer.from(digits, 'hex'))
  }
  if (kind === 'f32' || kind === 'f64') {
    const number = FLOAT.test(text) && Number.isFinite(Number(text)) ? Number(text) : notFinite(text)
    if (number === undefined) throw mismatch('a number', text)
    return number
  }
  if (!/^[+-]?\d{1,40}$/.test(text)) throw mismatch('a whole number', text)
  // Adding 0 turns -0 into 0.
  return isBigintKind(kind) ? BigInt(text) : Number(text) + 0
}
