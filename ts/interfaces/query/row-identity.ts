// Keeps an unchanged row of a live result the same object from one run to the next, so that a UI can skip it.
import { haveSameBytes } from '../../base/bytes.js'
import { isPlainObject } from '../../base/values.js'
import { pooled, type RowPool } from './row-pool.js'

export { RowPool } from './row-pool.js'

/** `pool` is set while rows are decoded for a live result. */
export const decoding: { pool: RowPool | undefined } = { pool: undefined }

export function withPool<T>(pool: RowPool | undefined, body: () => T): T {
  const outer = decoding.pool
  decoding.pool = pool
  try {
    return body()
  } finally {
    decoding.pool = outer
  }
}

/** `next`, with each part that equals the same part of `old` replaced by that. So it is `old` if they are equal. */
export function reuse<T>(old: unknown, next: T, seen = new Map<unknown, unknown>()): T {
  if (old === next || !isObject(old) || !isObject(next) || pooled.has(next) || pooled.has(old)) return next
  if (Object.getPrototypeOf(old) !== Object.getPrototypeOf(next)) return next
  if (!seen.has(next)) {
    // Entered first as itself, which ends the walk if it contains itself.
    seen.set(next, next)
    seen.set(next, reuseParts(old, next, seen))
  }
  return seen.get(next) as T
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

const areSame = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, at) => Object.is(item, b[at]))

function reuseParts(old: object, next: object, seen: Map<unknown, unknown>): object {
  if (next instanceof Date) return Object.is((old as Date).getTime(), next.getTime()) ? old : next
  if (next instanceof Uint8Array) return haveSameBytes(old as Uint8Array, next) ? old : next
  if (next instanceof Map || next instanceof Set) {
    const before = [...(old as Iterable<unknown>)]
    return reuse(before, [...next], seen) === before ? old : next
  }
  if (Array.isArray(next)) return reuseItems(old as unknown[], next, seen)
  // An instance of any other class may have state that cannot be seen.
  return isPlainObject(next) ? reuseProperties(old, next, seen) : next
}

function reuseItems(old: unknown[], next: unknown[], seen: Map<unknown, unknown>): unknown[] {
  const items = next.map((item, at) => reuse(old[at], item, seen))
  if (areSame(items, old)) return old
  return areSame(items, next) ? next : items
}

function reuseProperties(old: object, next: object, seen: Map<unknown, unknown>): object {
  const names = Object.keys(next)
  const given = Object.values(next)
  const values = given.map((value, at) => reuse(Reflect.get(old, names[at]), value, seen))
  if (areSame(names, Object.keys(old)) && areSame(values, Object.values(old))) return old
  if (areSame(values, given)) return next
  const copy = Object.fromEntries(names.map((name, at) => [name, values[at]]))
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(next))
}
