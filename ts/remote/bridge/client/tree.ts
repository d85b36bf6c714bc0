import { checkOptions } from '../../../base/arguments.js'
import { checkSynchronous, refusePromise } from '../../../base/synchronous.js'
import { readerOf } from '../../../codecs/bytes/reader.js'
import { toBytes } from '../../../codecs/encode.js'
import type { KeyPrefix } from '../../../codecs/types.js'
import { BOUNDS, type Bounds } from '../../../interfaces/bounds.js'
import type { WatchEvent, WatchOptions } from '../../../interfaces/events.js'
import { readAllFramed } from '../../../interfaces/frames.js'
import { bytesCodec } from '../../../interfaces/tree-codecs.js'
import { type AnyOperand, mergeOf, type ScanOptions } from '../../../interfaces/trees.js'
import { encodeArgument } from '../argument-codec.js'
import type { TreeRead } from '../protocol.js'
import { watchRemote } from './events.js'
import type { Remote } from './remote.js'
import { type TreeModel, TreeWrites } from './tree-writes.js'

/** A tree of a database in another process. It comes from `client.tree`. */
export class RemoteTree<
  K = Uint8Array,
  V = Uint8Array,
  KeyIn = K,
  ValueIn = V,
  Operand = AnyOperand,
> extends TreeWrites<K, V, KeyIn, ValueIn, 'call'> {
  readonly #remote: Remote
  readonly #tree: TreeModel<K, V>

  /** @internal */
  constructor(remote: Remote, tree: TreeModel<K, V>) {
    super(remote, tree)
    this.#remote = remote
    this.#tree = tree
  }

  #read<T>(method: TreeRead['method'], args: () => unknown[], convert?: (reply: unknown) => T): Promise<T> {
    const tree = this.#tree.wire
    return this.#remote.read(() => ({ type: 'tree', value: { tree, method, args: encodeArgument(args()) } }), convert)
  }

  /** The value of a key, or `undefined` if it has none. */
  get(key: KeyIn): Promise<V | undefined> {
    return this.#read('get', () => [this.#tree.key(key)], this.#tree.readValue)
  }

  /** Whether a key has a value. */
  has(key: KeyIn): Promise<boolean> {
    return this.#read('has', () => [this.#tree.key(key)])
  }

  /** The entries whose keys are within bounds, all read at one moment. Without options, it is every entry. */
  range(options?: Bounds<KeyIn, KeyPrefix<KeyIn>> & ScanOptions): Promise<[K, V][]> {
    const args = (): unknown[] => {
      const given: Record<string, unknown> = { ...checkOptions('range', options, [...BOUNDS, 'reverse', 'limit']) }
      for (const name of BOUNDS) {
        if (given[name] !== undefined)
          given[name] = toBytes(this.#tree.settings[name === 'prefix' ? name : 'key'], given[name])
      }
      return [given]
    }
    return this.#read('range', args, this.#tree.readEntries)
  }

  /** The entries whose key starts with `prefix`. */
  async scanPrefix(prefix: KeyPrefix<KeyIn>, options?: ScanOptions): Promise<[K, V][]> {
    return this.range({
      ...checkOptions('scanPrefix', options, ['reverse', 'limit']),
      prefix: (prefix ?? null) as never,
    })
  }

  async #edge(bounds: Bounds<unknown>, reverse: boolean): Promise<[K, V] | undefined> {
    return (await this.range({ ...(bounds as object), reverse, limit: 1 }))[0]
  }

  /** The entry with the greatest key below `key`. */
  getLt(key: KeyIn): Promise<[K, V] | undefined> {
    return this.#edge({ lt: key ?? null }, true)
  }

  /** The entry with the least key above `key`. */
  getGt(key: KeyIn): Promise<[K, V] | undefined> {
    return this.#edge({ gt: key ?? null }, false)
  }

  /** The entry with the least key. */
  first(): Promise<[K, V] | undefined> {
    return this.#edge({}, false)
  }

  /** The entry with the greatest key. */
  last(): Promise<[K, V] | undefined> {
    return this.#edge({}, true)
  }

  /** The number of entries. */
  count(): Promise<number> {
    return this.#read('count', () => [])
  }

  /** Whether there are no entries. */
  async isEmpty(): Promise<boolean> {
    return (await this.count()) === 0
  }

  /** When an entry expires, or `undefined` if it has no deadline. */
  expiresAt(key: KeyIn): Promise<Date | undefined> {
    return this.#read('expiresAt', () => [this.#tree.key(key)])
  }

  /** The keys that have expired and are not yet swept, earliest first. */
  expired(): Promise<K[]> {
    const convert = (reply: unknown): K[] => readAllFramed(this.#tree.settings.key, readerOf(reply as Uint8Array))
    return this.#read('expired', () => [], convert)
  }

  /**
   * Replaces a value atomically by what `update` makes of it, and gives the new one. `update` runs in this process, and
   * runs again if another write comes between.
   */
  async updateAndFetch(key: KeyIn, update: (current: V | undefined) => ValueIn | undefined): Promise<V | undefined> {
    return this.#tree.readValue((await this.#update(key, update))[1])
  }

  /** As {@link updateAndFetch}, but it gives the old value. */
  async fetchAndUpdate(key: KeyIn, update: (current: V | undefined) => ValueIn | undefined): Promise<V | undefined> {
    return this.#tree.readValue((await this.#update(key, update))[0])
  }

  /** As {@link updateAndFetch}, with the tree's `merge` operator and `operand`. */
  async merge(key: KeyIn, operand: Operand): Promise<V | undefined> {
    const merge = mergeOf(this.#tree.settings)
    return this.updateAndFetch(key, (current) => merge(key, current, operand) as ValueIn)
  }

  async #update(key: KeyIn, update: (current: V | undefined) => unknown): Promise<[old: unknown, next: unknown]> {
    checkSynchronous('An update', update)
    const tree = this.#tree
    const keyBytes = tree.key(key)
    // Not `get`, which could extend the entry's life.
    let old = await this.#read('range', () => [{ gte: keyBytes, lte: keyBytes }], valueIn)
    for (;;) {
      const next = tree.optional(refusePromise('An update', update(tree.readValue(old))))
      const found = await this.#remote.submit<unknown>(() => ({
        write: tree.write('compareAndSwap', [keyBytes, old, next]),
      }))
      if (found === true) return [old, next]
      old = found
    }
  }

  /** Iterates over the changes to the tree. They begin where this call has its turn among the others. */
  watch(options?: WatchOptions<KeyPrefix<KeyIn>>): AsyncIterableIterator<WatchEvent<K, V>>
  /** Calls `listener` with each change, and returns the function that stops it. */
  watch(listener: (event: WatchEvent<K, V>) => void): () => void
  /** Calls `listener` with each change that `options` selects, and returns the function that stops it. */
  watch(options: WatchOptions<KeyPrefix<KeyIn>> | undefined, listener: (event: WatchEvent<K, V>) => void): () => void
  watch(first?: unknown, second?: unknown): unknown {
    const { name, key, value, prefix } = this.#tree.settings
    const codecs = { key, value, writePrefix: prefix.write }
    return watchRemote(this.#remote.channel, { type: 'tree', value: name }, codecs, first, second)
  }
}

/** The bytes of the value in a range of one entry, if it has one. */
function valueIn(reply: unknown): unknown {
  return readAllFramed(bytesCodec, readerOf(reply as Uint8Array))[1]
}
