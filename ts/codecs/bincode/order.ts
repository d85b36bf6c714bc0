import { typeOf } from '../node.js'
import type { Schema } from '../types.js'

/** Compares two decoded values as Rust's derived `Ord` does. Floats, which have none, go by `total_cmp`. */
export function compare(schema: Schema, a: unknown, b: unknown): number {
  const type = typeOf(schema)
  switch (type.kind) {
    case 'unit':
      return 0
    case 'string':
    case 'char':
      return compareText(a as string, b as string)
    case 'json':
      return compareText(JSON.stringify(a), JSON.stringify(b))
    case 'f32':
    case 'f64':
      return compareNumbers(a, b) || floatRank(a) - floatRank(b)
    case 'option':
      return a === null || b === null ? Number(a !== null) - Number(b !== null) : compare(type.item, a, b)
    case 'bytes':
      return compareLists(a, b, compareNumbers)
    case 'vec':
    case 'array':
      return compareLists(a, b, (x, y) => compare(type.item, x, y))
    case 'set':
      return compareLists([...(a as Set<unknown>)], [...(b as Set<unknown>)], (x, y) => compare(type.item, x, y))
    case 'tuple':
      return compareLists(a, b, (x, y, at) => compare(type.parts[at], x, y))
    case 'map': {
      const flatten = (map: unknown): unknown[] => [...(map as Map<unknown, unknown>)].flat()
      // Keys and values alternate.
      return compareLists(flatten(a), flatten(b), (x, y, at) => compare(at % 2 === 0 ? type.key : type.value, x, y))
    }
    case 'struct': {
      const [left, right] = [Object.values(a as object), Object.values(b as object)]
      return compareLists(left, right, (x, y, at) => compare(type.members[at][1], x, y))
    }
    case 'enum':
      return type.names.indexOf(a as string) - type.names.indexOf(b as string)
    case 'union': {
      const [x, y] = [a, b] as { type: string; value: unknown }[]
      const [i, j] = [x, y].map((variant) => type.members.findIndex(([name]) => name === variant.type))
      return i - j || compare(type.members[i][1], x.value, y.value)
    }
    default:
      return compareNumbers(a, b)
  }
}

/** Also right for bigints, booleans and dates. */
function compareNumbers(a: unknown, b: unknown): number {
  return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0
}

/** Orders what `<` cannot: -0 comes before 0, and NaN after everything. */
function floatRank(value: unknown): number {
  return Number.isNaN(value) ? 1 : Object.is(value, -0) ? -1 : 0
}

function compareLists(a: unknown, b: unknown, compareItems: (x: unknown, y: unknown, at: number) => number): number {
  const left = a as ArrayLike<unknown>
  const right = b as ArrayLike<unknown>
  for (let at = 0; at < left.length && at < right.length; at++) {
    const order = compareItems(left[at], right[at], at)
    if (order !== 0) return order
  }
  return left.length - right.length
}

/** By code point, as UTF-8 sorts. `<` would put U+10000 and up before U+E000 to U+FFFF. */
function compareText(a: string, b: string): number {
  for (let at = 0; at < a.length && at < b.length; at++) {
    if (a.charCodeAt(at) !== b.charCodeAt(at)) return a.codePointAt(at)! - b.codePointAt(at)!
  }
  return a.length - b.length
}
