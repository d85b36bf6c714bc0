import type { CodecLike, Database } from '../index.js'
import { PulkaError, t } from '../schema.js'

/** The options of a `RangeStore` or a `NamespaceStore`. */
export interface StoreOptions<V extends CodecLike = CodecLike> {
  /** What the names of its trees start with. Stores with different names share nothing. */
  readonly name?: string
  /** A schema, `json`, or any codec. Left out, values are strings. */
  readonly value?: V
}

/** Checks the arguments of a store's constructor, and fills in the defaults. */
export function readOptions<V extends CodecLike>(
  db: Database,
  options: StoreOptions<V> | undefined,
  defaultName: string,
): Required<StoreOptions<V>> {
  if (typeof db?.tree !== 'function') throw new PulkaError('INVALID_VALUE', 'A store takes an open database')
  if (options !== undefined && Object.prototype.toString.call(options) !== '[object Object]') {
    throw new PulkaError('INVALID_VALUE', "A store's options must be an object")
  }
  const { name = defaultName, value = t.string, ...rest } = options ?? {}
  const [unknown] = Object.keys(rest)
  if (unknown !== undefined) {
    throw new PulkaError('INVALID_VALUE', `A store has no option ${JSON.stringify(unknown)}. It takes name, value`)
  }
  if (typeof name !== 'string' || name === '') {
    throw new PulkaError('INVALID_VALUE', "A store's name must be a string that is not empty")
  }
  return { name, value: value as V }
}
