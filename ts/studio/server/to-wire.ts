import { typeOf } from '../../codecs/node.js'
import { shortestF32 } from '../../codecs/serde/write-value.js'
import type { Schema } from '../../codecs/types.js'
import type { Marked, TextSpan, Wire } from '../common/wire.js'

/** How much of one value is sent. */
export interface Budget {
  /** The characters of all its texts together. A byte counts as two. */
  readonly characters: number
  /** The items of each list. */
  readonly items: number
  /** The number of values inside it, at every depth. */
  readonly parts: number
}

export const CELL: Budget = { characters: 160, items: 12, parts: 40 }
export const FIELD: Budget = { characters: 4000, items: 50, parts: 600 }
export const LARGE: Budget = { characters: 500_000, items: 2000, parts: 10_000 }
export const WHOLE: Budget = { characters: Infinity, items: Infinity, parts: Infinity }

/** A text gets this many characters even when the budget is spent. */
const LEAST = 48

/** What a search has matched in one value. */
export interface Matches {
  /** By each text or number in the value that has a match. */
  readonly spans: ReadonlyMap<unknown, readonly TextSpan[]>
  /** Where to start a text, given its first match. */
  startOf(text: string, first: TextSpan): number
}

/** The cut does not leave half of a surrogate pair. */
function cut(text: string, start: number, length: number): string {
  return text.slice(start, start + length).replace(/[\ud800-\udbff]$/, '')
}

/** Each `t.json` in the value must be its stored text. */
export function toWire(root: Schema, whole: unknown, budget: Budget, matches?: Matches): Wire {
  let { characters, parts } = budget

  /** How many of `length` characters may be sent. They are taken out of the budget. */
  function allowance(length: number): number {
    const allowed = Math.min(length, Math.max(LEAST, characters))
    characters -= allowed
    return allowed
  }

  function text(value: string): Wire {
    const length = allowance(value.length)
    return length === value.length ? value : { head: cut(value, 0, length), size: value.length }
  }

  function marked(value: string, spans: readonly TextSpan[]): Marked {
    const start = matches!.startOf(value, spans[0])
    const head = cut(value, start, allowance(value.length - start))
    const marks = spans
      .filter(([from]) => from < start + head.length)
      .map(([from, to]): TextSpan => [from - start, Math.min(to - start, head.length)])
    return { head, size: value.length, start, marks }
  }

  function bytes(value: Uint8Array): Wire {
    const length = allowance(value.length * 2) >>> 1
    const head = Buffer.from(value.buffer, value.byteOffset, length).toString('hex')
    return length === value.length ? head : { head, size: value.length }
  }

  function list<T>(items: Iterable<T>, size: number, each: (item: T, at: number) => Wire, most = budget.items): Wire {
    const head: Wire[] = []
    for (const item of items) {
      if (head.length >= most || parts-- <= 0) return { head, size }
      head.push(each(item, head.length))
    }
    return head
  }

  function convert(schema: Schema, value: unknown): Wire {
    const spans = matches?.spans.get(value)
    if (spans) return marked(String(value), spans)
    const type = typeOf(schema)
    switch (type.kind) {
      case 'option':
        return value === null ? null : convert(type.item, value)
      case 'vec':
      case 'array':
      case 'set': {
        const items = value as unknown[] | Set<unknown>
        return list(items, 'size' in items ? items.size : items.length, (item) => convert(type.item, item))
      }
      case 'map': {
        const map = value as Map<unknown, unknown>
        return list(map, map.size, ([key, item]) => [convert(type.key, key), convert(type.value, item)])
      }
      case 'tuple':
        return list(type.parts, type.parts.length, (part, at) => convert(part, (value as unknown[])[at]), Infinity)
      case 'struct': {
        const fields = value as Record<string, unknown>
        return list(type.members, type.members.length, ([name, member]) => convert(member, fields[name]), Infinity)
      }
      case 'union': {
        const variant = value as { type: string; value: unknown }
        return [variant.type, convert(type.members.find(([name]) => name === variant.type)![1], variant.value)]
      }
      case 'string':
      case 'json':
        return text(value as string)
      case 'bytes':
        return bytes(value as Uint8Array)
      case 'unit':
      case 'bool':
        return value as null | boolean
      case 'date':
        return (value as Date).toISOString()
      default:
        return Object.is(value, -0) ? '-0' : String(type.kind === 'f32' ? shortestF32(value as number) : value)
    }
  }

  return convert(root, whole)
}
