// Values as short text.
import { formatNumber } from '../../../base/counts.js'
import { typeOf, withoutOption } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import { isClipped, isMarked, type Wire } from '../../common/wire.js'

/** What would be invisible, or would reorder the text around it. */
const HIDDEN = /[^\P{Cc}\n\t]|[\p{Bidi_Control}\p{Zl}\p{Zp}]/gu

export function visible(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(HIDDEN, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

export function oneLine(text: string): string {
  return visible(text).replaceAll('\n', ' ↵ ')
}

/** In UTC, as it is stored. */
export function formatDate(iso: string): string {
  return iso.replace('T', ' ').replace(/(\.000)?Z$/, '')
}

/** The part of a value that the server sent, and the size of the whole. They differ if it was clipped. */
export function opened<T extends string | readonly Wire[]>(wire: Wire): { head: T; size: number; isCut: boolean } {
  if (!isClipped(wire)) return { head: wire as T, size: (wire as T).length, isCut: false }
  return { head: wire.head as T, size: wire.size, isCut: !isMarked(wire) || wire.start + wire.head.length < wire.size }
}

/** Stands at each end of a search's match, in text that is ready to show. No stored one is left there: `visible` escapes it. */
export const MARK = '\x01'

/** A text, cut at both ends of each match. So every second piece is a match. */
export function piecesOf(wire: Wire): string[] {
  if (!isMarked(wire)) return [opened<string>(wire).head]
  const cuts = [0, ...wire.marks.flat()]
  return cuts.map((start, at) => wire.head.slice(start, cuts[at + 1]))
}

export function byteCount(wire: Wire): number {
  return isClipped(wire) ? wire.size : (wire as string).length / 2
}

export function bytesOf(hex: string): Uint8Array {
  return Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16))
}

/** The text that some bytes hold, if they are UTF-8 without control characters. */
export function textInBytes(wire: Wire): string | undefined {
  const { head: hex, isCut } = opened<string>(wire)
  // An encoded `t.string` starts with its length, as 8 little-endian bytes.
  const length = bytesOf(hex.slice(0, 16)).reduceRight((sum, byte) => sum * 256 + byte, 0)
  const head = length === byteCount(wire) - 8 ? hex.slice(16) : hex
  try {
    const text = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytesOf(head), { stream: isCut })
    return text === '' || /[^\P{Cc}\n\r\t]/u.test(text) ? undefined : text + (isCut ? '…' : '')
  } catch {
    return undefined
  }
}

/** A value on one line. Text is quoted only inside another value. Each match of a search is between two `MARK`s. */
export function preview(schema: Schema, wire: Wire, isInside = false): string {
  if (wire === null || typeof wire === 'boolean') return String(wire)
  const type = typeOf(withoutOption(schema))
  const { head, size, isCut } = opened(wire)
  if (typeof head === 'string') {
    const before = isMarked(wire) && wire.start > 0 ? '…' : ''
    const text = before + piecesOf(wire).map(oneLine).join(MARK) + (isCut ? '…' : '')
    if (type.kind === 'bytes') return `0x${text}`
    if (type.kind === 'date') return formatDate(text)
    return isInside && (type.kind === 'string' || type.kind === 'char') ? `"${text}"` : text
  }
  const inner = (of: Schema, item: Wire): string => preview(of, item, true)
  const list = (each: (item: Wire, at: number) => string): string =>
    [...head.map(each), ...(isCut ? [`… ${formatNumber(size - head.length)} more`] : [])].join(', ')
  switch (type.kind) {
    case 'tuple':
      return `(${list((item, at) => inner(type.parts[at], item))})`
    case 'struct':
      return `{ ${list((item, at) => `${oneLine(type.members[at][0])}: ${inner(type.members[at][1], item)}`)} }`
    case 'map':
      return `{${list((pair) => `${inner(type.key, (pair as Wire[])[0])} → ${inner(type.value, (pair as Wire[])[1])}`)}}`
    case 'union': {
      const data = type.members.find(([name]) => name === head[0])?.[1]
      if (data === undefined) return '…'
      return oneLine(head[0] as string) + (typeOf(data).kind === 'unit' ? '' : `(${inner(data, head[1])})`)
    }
    default: {
      const items = list((item) => inner((type as { item: Schema }).item, item))
      return type.kind === 'set' ? `{${items}}` : `[${items}]`
    }
  }
}

/** A type in few characters: `string?`, `u8[]`, `map<string, f64>`. */
export function typeName(schema: Schema, levels = 3): string {
  const type = typeOf(schema)
  const inner = (of: Schema): string => (levels === 0 ? '…' : typeName(of, levels - 1))
  switch (type.kind) {
    case 'option':
      return `${inner(type.item)}?`
    case 'vec':
      return `${inner(type.item)}[]`
    case 'array':
      return `${inner(type.item)}[${type.length}]`
    case 'set':
      return `set<${inner(type.item)}>`
    case 'map':
      return `map<${inner(type.key)}, ${inner(type.value)}>`
    case 'tuple':
      return `(${type.parts.map(inner).join(', ')})`
    case 'union':
      return 'enum'
    default:
      return type.kind
  }
}
