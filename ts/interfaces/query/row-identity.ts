// What gives the rows of a live result their identity, in the main process and in a renderer.
import { haveSameBytes } from '../../base/bytes.js'
import { isPlainObject } from '../../base/values.js'

export { haveSameBytes, spellBytes as spell } from '../../base/bytes.js'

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

const pooled = new WeakSet<object>()

type Rows = Map<object, Map<string, unknown>>

/** The rows of one live result, by their bytes. It holds those of the last run, and of the one under way. */
export class RowPool {
  #before: Rows = new Map()
  #now: Rows = new Map()

  /** The row that `codec` makes of the bytes that are spelled, which `decode` gives if it is new. */
  share<T>(codec: object, spelled: string, decode: () => T): T {
    const rows = this.#now.get(codec) ?? new Map<string, unknown>()
    const row = (rows.get(spelled) ?? this.#before.get(codec)?.get(spelled) ?? decode()) as T
    if (typeof row === 'object' && row !== null) {
      this.#now.set(codec, rows.set(spelled, row))
      pooled.add(row)
    }
    return row
  }

  endRun(): void {
    this.#before = this.#now
    this.#now = new Map()
  }
}

/** `next`, with each part that equals the same part of `old` replaced by that. So it is `old` if they are equal. */
export function reuse<T>(old: unknown, next: T, seen = new Map<unknown, unknown>()): T {
  if (old === next || !isObject(old) || !isObject(next) || pooled.has(next) || pooled.has(old)) return next
  if (Object.getPrototypeOf(old) !== Object.getPrototypeOf(next)) return next
  if (!seen.has(next)) seen.set(next, next).set(next, reuseParts(old, next, seen))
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
  // An instance of any other class may have state that cannot be seen.
  const isList = Array.isArray(next)
  if (!isList && !isPlainObject(next)) return next
  const [names, given] = [isList ? undefined : Object.keys(next), isList ? next : Object.values(next)]
  const parts = given.map((part, at) => reuse(Reflect.get(old, names?.[at] ?? at), part, seen))
  if (names ? areSame(names, Object.keys(old)) && areSame(parts, Object.values(old)) : areSame(parts, old as []))
    return old
  if (areSame(parts, given)) return next
  if (!names) return parts
  return Object.setPrototypeOf(
    Object.fromEntries(names.map((name, at) => [name, parts[at]])),
    Object.getPrototypeOf(next),
  )
}
