// What a tree has in common in the database's own process and in a client.
import {
  badArgument,
  checkCount,
  checkFlag,
  checkName,
  checkOptionalFunction,
  checkOptions,
} from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { checkSynchronous } from '../base/synchronous.js'
import type { Encoder } from './frames.js'
import {
  type CodecLike,
  type InputOfCodec,
  type OutputOfCodec,
  prefixCodec,
  type TreeCodec,
  treeCodec,
} from './tree-codecs.js'

export const DEFAULT_TREE = '__sled__default'

/** The operand of a tree's `merge` function that does not declare its type. */
// biome-ignore lint/suspicious/noExplicitAny: an operator that gives its operand no type may use it as it likes
export type AnyOperand = any

/** The options of `db.tree`. They are not stored: give them at each open. */
export interface TreeOptions<K = undefined, V = undefined, Operand = AnyOperand> {
  /** A schema, which keeps the keys' order, or a codec. Left out, keys are bytes. */
  readonly key?: K
  /** A schema, `json`, or any codec. Left out, values are bytes. */
  readonly value?: V
  /** What `tree.merge(key, operand)` runs. It returns the next value, or `undefined` to remove it. */
  readonly merge?: (
    key: InputOfCodec<K>,
    current: OutputOfCodec<V> | undefined,
    operand: Operand,
  ) => InputOfCodec<V> | undefined
  /** Makes entries expire some time after they are written. */
  readonly expire?: ExpireOptions
}

/** The direction and the length of a scan. */
export interface ScanOptions {
  /** Scans from the greatest key to the least. */
  readonly reverse?: boolean
  /** The most entries to give. Left out, there is no limit. */
  readonly limit?: number
}

/** One write of `applyBatch`. */
export type BatchOperation<K, V> =
  | {
      /** Sets the key's value. */
      readonly type: 'insert'
      /** The key to set. */
      readonly key: K
      /** Its new value. */
      readonly value: V
    }
  | {
      /** Removes the key, if it exists. */
      readonly type: 'remove'
      /** The key to remove. */
      readonly key: K
    }

/** The outcome of `compareAndSwap`. */
export type SwapResult<V, In = V> =
  | {
      /** The key held the expected value, and now holds the new one. */
      readonly ok: true
    }
  | {
      /** The key held another value, and nothing was written. */
      readonly ok: false
      /** The value that the key holds, or `undefined` if it has none. */
      readonly current: V | undefined
      /** The value that was not written. */
      readonly proposed: In | undefined
    }

/** Makes a tree's entries expire. Time is `Date.now()`. */
export interface ExpireOptions {
  /** An entry's lifetime, in milliseconds. */
  readonly after: number
  /** Whether overwriting an entry starts its lifetime again. */
  readonly extendOnUpdate?: boolean
  /** Whether `get` starts its lifetime again, which makes `get` a write. */
  readonly extendOnFetch?: boolean
  /** Sweeps every so many milliseconds. The timer does not keep the process alive. */
  readonly sweepEvery?: number
}

/** About 3,000 years, so that a deadline is always a valid date. */
const LONGEST_LIFETIME = 1e14
const LONGEST_TIMER = 2 ** 31 - 1

function readExpiry(given: ExpireOptions): Required<Omit<ExpireOptions, 'sweepEvery'>> & ExpireOptions {
  const options = checkOptions('expire', given, ['after', 'extendOnUpdate', 'extendOnFetch', 'sweepEvery'])
  const { sweepEvery } = options
  return {
    after: Math.min(checkCount('expire.after', options.after, 1), LONGEST_LIFETIME),
    extendOnUpdate: checkFlag('extendOnUpdate', options.extendOnUpdate),
    extendOnFetch: checkFlag('extendOnFetch', options.extendOnFetch),
    sweepEvery: sweepEvery === undefined ? undefined : Math.min(checkCount('sweepEvery', sweepEvery, 1), LONGEST_TIMER),
  }
}

/** The arguments of `tree`, checked. */
export interface TreeSettings<K = unknown, V = unknown> {
  readonly name: string
  readonly key: TreeCodec<K>
  readonly value: TreeCodec<V>
  readonly prefix: Encoder<unknown>
  readonly merge: ((key: unknown, current: unknown, operand: unknown) => unknown) | undefined
  readonly expiry: ReturnType<typeof readExpiry> | null
}

/** Takes both forms of `tree`: with a name, and without. */
export function readTreeSettings<K, V>(
  first: string | object | undefined,
  second: object | undefined,
): TreeSettings<K, V> {
  const isUnnamed = typeof first === 'object' && first !== null && second === undefined
  const [name = DEFAULT_TREE, given] = isUnnamed ? [undefined, first] : [first, second]
  const checked = checkName("A tree's name", name)
  const options = checkOptions('tree', given as TreeOptions<CodecLike, CodecLike>, ['key', 'value', 'merge', 'expire'])
  return {
    name: checked,
    expiry: options.expire === undefined ? null : readExpiry(options.expire),
    key: treeCodec(options.key, 'key'),
    value: treeCodec(options.value, 'value'),
    prefix: prefixCodec(options.key),
    merge: checkOptionalFunction('merge', options.merge) as TreeSettings['merge'],
  }
}

export function mergeOf({ merge, name }: Pick<TreeSettings, 'merge' | 'name'>): NonNullable<TreeSettings['merge']> {
  if (merge !== undefined) return checkSynchronous('merge', merge)
  throw new PulkaError('INVALID_SCHEMA', `The tree ${JSON.stringify(name)} was opened without a \`merge\` option`)
}

export function isInsert<K, V>(
  operation: BatchOperation<K, V>,
): operation is BatchOperation<K, V> & { type: 'insert' } {
  const type = operation?.type
  if (type !== 'insert' && type !== 'remove') throw badArgument("An operation's type", '"insert" or "remove"', type)
  return type === 'insert'
}
