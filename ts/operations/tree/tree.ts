import { isDeepStrictEqual } from 'node:util'
import { checkCount, checkFlag, checkIterable, checkOptions } from '../../base/arguments.js'
import { haveSameBytes } from '../../base/bytes.js'
import { keepRaw } from '../../base/reactivity.js'
import { checkSynchronous, refusePromise } from '../../base/synchronous.js'
import { isPlainObject } from '../../base/values.js'
import type { KeyPrefix } from '../../codecs/types.js'
import { BOUNDS, type Bounds } from '../../interfaces/bounds.js'
import type { WatchEvent, WatchOptions } from '../../interfaces/events.js'
import { type Decoder, readAllFramed } from '../../interfaces/frames.js'
import { refuseCondition } from '../../interfaces/query/mistakes.js'
import {
  type AnyOperand,
  type BatchOperation,
  isInsert,
  mergeOf,
  readTreeSettings,
  type ScanOptions,
  type SwapResult,
} from '../../interfaces/trees.js'
import type { Connection } from '../../native/connection.js'
import { bytesOf, lease, release } from '../../native/scratch.js'
import { watch } from '../watch/watcher.js'
import { TreeSource } from './source.js'

const presence: Decoder<true> = {
  read(reader) {
    reader.pos = reader.end
    return true
  },
}

/** An ordered map, kept as a sled tree. It comes from `db.tree`, and joins the database's transactions. */
export class Tree<K = Uint8Array, V = Uint8Array, KeyIn = K, ValueIn = V, Operand = AnyOperand>
  implements Iterable<[K, V]>
{
  static {
    keepRaw(Tree)
  }

  readonly #source: TreeSource<K, V>

  /** @internal */
  constructor(source: TreeSource<K, V>) {
    this.#source = source
  }

  /** The tree's name. */
  get name(): string {
    return this.#source.name
  }

  /**
   * The value of a key, or `undefined` if it has none.
   *
   * @example
   * db.tree('visits', { key: t.string, value: t.u32 }).get('/home')
   */
  get(key: KeyIn): V | undefined {
    return this.#source.get(key, this.#source.value, true)
  }

  /**
   * Whether a key has a value. It never extends the entry's life.
   *
   * @example
   * db.tree('visits', { key: t.string }).has('/home')
   */
  has(key: KeyIn): boolean {
    return this.#source.get(key, presence) === true
  }

  /**
   * Sets a key's value, and returns the previous one.
   *
   * @example
   * db.tree('visits', { key: t.string, value: t.u32 }).insert('/home', 1)
   */
  insert(key: KeyIn, value: ValueIn): V | undefined {
    return this.#replace(key, true, value)
  }

  /**
   * Removes a key, and returns the value that it had.
   *
   * @example
   * db.tree('visits', { key: t.string, value: t.u32 }).remove('/home')
   */
  remove(key: KeyIn): V | undefined {
    return this.#replace(key, false, undefined)
  }

  /** This needs a transaction: decoding the previous value can fail, and then nothing may be written. */
  #replace(key: KeyIn, inserts: boolean, value: unknown): V | undefined {
    const source = this.#source
    const scratch = lease()
    source.addWrite(scratch, key, inserts, value)
    return source.atomically(() => scratch.finish(source.value, source.send(scratch)))
  }

  /**
   * The entry with the greatest key below `key`.
   *
   * @example
   * db.tree('prices', { key: t.date, value: t.f64 }).getLt(new Date())
   */
  getLt(key: KeyIn): [K, V] | undefined {
    return this.#edge({ lt: key ?? null }, true)
  }

  /**
   * The entry with the least key above `key`.
   *
   * @example
   * db.tree('alarms', { key: t.date, value: t.string }).getGt(new Date())
   */
  getGt(key: KeyIn): [K, V] | undefined {
    return this.#edge({ gt: key ?? null }, false)
  }

  /**
   * The entry with the least key.
   *
   * @example
   * const [key, value] = tree.first() ?? []
   */
  first(): [K, V] | undefined {
    return this.#edge({}, false)
  }

  /**
   * The entry with the greatest key.
   *
   * @example
   * const [key, value] = tree.last() ?? []
   */
  last(): [K, V] | undefined {
    return this.#edge({}, true)
  }

  #edge(bounds: Bounds<unknown>, reverse: boolean): [K, V] | undefined {
    const [entry] = this.#source.scan(bounds, reverse, 1)
    return entry
  }

  /**
   * Sets a key to `next` only if it holds `old`. In both, `undefined` stands for no entry.
   *
   * @example
   * const { ok } = db.tree('locks', { key: t.string, value: t.u32 }).compareAndSwap('printer', undefined, process.pid)
   */
  compareAndSwap(key: KeyIn, old: ValueIn | undefined, next: ValueIn | undefined): SwapResult<V, ValueIn> {
    const source = this.#source
    const [expected, proposed] = [source.encode(old), source.encode(next)]
    return source.modify(key, (stored, put) => {
      const matches = stored && expected ? this.#areEqual(stored, expected) : stored === expected
      if (!matches) return { ok: false, current: source.decode(stored), proposed: next }
      put(proposed)
      return { ok: true }
    })
  }

  /** Equal data can have unequal bytes: JSON with its members in another order, or a Rust `HashMap`. */
  #areEqual(a: Uint8Array, b: Uint8Array): boolean {
    if (haveSameBytes(a, b)) return true
    const [first, second] = [a, b].map((bytes) => this.#source.decode(bytes))
    return (
      (isPlainObject(first) || Array.isArray(first) || first instanceof Map || first instanceof Set) &&
      isDeepStrictEqual(first, second)
    )
  }

  /**
   * Replaces a value atomically by what `update` makes of it, and returns the new one. `update`
   * runs once, and `undefined` stands for no entry.
   *
   * @example
   * const visits = db.tree('visits', { key: t.string, value: t.u32 }).updateAndFetch('/home', (n = 0) => n + 1)
   */
  updateAndFetch(key: KeyIn, update: (current: V | undefined) => ValueIn | undefined): V | undefined {
    return this.#update(key, update, 'after')
  }

  /**
   * As {@link updateAndFetch}, but it returns the old value.
   *
   * @example
   * const before = db.tree('visits', { key: t.string, value: t.u32 }).fetchAndUpdate('/home', () => 0)
   */
  fetchAndUpdate(key: KeyIn, update: (current: V | undefined) => ValueIn | undefined): V | undefined {
    return this.#update(key, update, 'before')
  }

  /**
   * Runs the tree's `merge` operator on a key's value and `operand`, atomically, and returns the result.
   *
   * @example
   * const sums = db.tree('sums', { key: t.string, value: t.u32, merge: (_key, sum = 0, more: number) => sum + more })
   * sums.merge('apples', 3)
   */
  merge(key: KeyIn, operand: Operand): V | undefined {
    const merge = mergeOf(this.#source)
    return this.#update(key, (current) => merge(key, current, operand), 'after')
  }

  #update(key: KeyIn, update: (current: V | undefined) => unknown, wanted: 'before' | 'after'): V | undefined {
    checkSynchronous('An update', update)
    const source = this.#source
    return source.modify(key, (stored, put) => {
      const next = source.encode(refusePromise('An update', update(source.decode(stored))))
      put(next)
      // Decoded afresh, since `update` may have changed its argument in place.
      return source.decode(wanted === 'before' ? stored : next)
    })
  }

  /**
   * Removes and returns the entry with the least key, atomically.
   *
   * @example
   * const job = db.tree('queue', { key: t.u64, value: t.string }).popMin()
   */
  popMin(): [K, V] | undefined {
    return this.#source.pop(false)
  }

  /**
   * Removes and returns the entry with the greatest key, atomically.
   *
   * @example
   * const latest = db.tree('undo', { key: t.u64, value: t.string }).popMax()
   */
  popMax(): [K, V] | undefined {
    return this.#source.pop(true)
  }

  /**
   * Removes every entry, atomically.
   *
   * @example
   * tree.clear()
   */
  clear(): void
  clear(...given: unknown[]): void {
    refuseCondition("A tree's clear()", given, 'To remove some entries, remove the keys that range() gives')
    const { connection, treeId } = this.#source
    connection.native.treeClear(connection.id, treeId)
  }

  /**
   * Makes several writes, in order, as one commit.
   *
   * @example
   * db.tree('visits', { key: t.string, value: t.u32 }).applyBatch([
   *   { type: 'insert', key: '/new', value: 1 },
   *   { type: 'remove', key: '/old' },
   * ])
   */
  applyBatch(operations: Iterable<BatchOperation<KeyIn, ValueIn>>): void {
    const scratch = lease()
    for (const operation of checkIterable('A batch', operations)) {
      const inserts = isInsert(operation)
      this.#source.addWrite(scratch, operation.key, inserts, inserts ? operation.value : undefined)
    }
    this.#source.send(scratch)
    release(scratch)
  }

  /**
   * Iterates over every entry in key order, reading as it goes. The loop may write, and later steps see those writes.
   */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.range()
  }

  /**
   * Iterates over the entries whose keys are within bounds, reading as it goes.
   *
   * @example
   * const top = [...db.tree('scores', { key: t.i32, value: t.string }).range({ gte: 0, reverse: true, limit: 3 })]
   */
  range(options?: Bounds<KeyIn, KeyPrefix<KeyIn>> & ScanOptions): IterableIterator<[K, V]> {
    const { reverse, limit = Infinity, ...bounds } = checkOptions('range', options, [...BOUNDS, 'reverse', 'limit'])
    return this.#source.scan(bounds, checkFlag('reverse', reverse), checkCount('A limit', limit))
  }

  /**
   * The entries whose key starts with `prefix`: the start of a string or of bytes, or a tuple's leading parts.
   *
   * @example
   * for (const [path, count] of db.tree('visits', { key: t.string, value: t.u32 }).scanPrefix('/blog/')) console.log(path, count)
   */
  scanPrefix(prefix: KeyPrefix<KeyIn>, options?: ScanOptions): IterableIterator<[K, V]> {
    return this.range({
      ...checkOptions('scanPrefix', options, ['reverse', 'limit']),
      prefix: (prefix ?? null) as KeyPrefix<KeyIn>,
    })
  }

  /**
   * The number of entries. It takes constant time, plus a step for each expired entry that has not been swept.
   *
   * @example
   * console.log(tree.count())
   */
  count(): number {
    const { connection, treeId } = this.#source
    return connection.native.treeCount(connection.id, treeId, Date.now())
  }

  /**
   * Whether there are no entries.
   *
   * @example
   * if (tree.isEmpty()) console.log('Nothing yet')
   */
  isEmpty(): boolean {
    return this.count() === 0
  }

  /**
   * When an entry expires, or `undefined` if it has no deadline. An expired entry keeps its deadline until it is swept.
   *
   * @example
   * db.tree('logins', { key: t.string, expire: { after: 60_000 } }).expiresAt('ada')
   */
  expiresAt(key: KeyIn): Date | undefined {
    const { connection, treeId } = this.#source
    const bytes = bytesOf((scratch) => this.#source.key.write(scratch, key))
    const deadline = connection.native.treeDeadline(connection.id, treeId, bytes, bytes.length)
    return deadline === null ? undefined : new Date(deadline)
  }

  /**
   * The keys that have expired and are not yet swept, earliest first.
   *
   * @example
   * for (const key of tree.expired()) console.log(key)
   */
  expired(): K[] {
    const { connection, treeId, key } = this.#source
    const scratch = lease()
    const keys = readAllFramed(
      key,
      scratch.reply(connection.native.treeExpired(connection.id, treeId, scratch.bytes, Date.now())),
    )
    release(scratch)
    return keys
  }

  /**
   * Removes the entries that have expired, in one commit, and returns how many that were.
   *
   * @example
   * const removed = tree.sweep()
   */
  sweep(): number {
    const { connection, treeId } = this.#source
    return connection.native.treeSweep(connection.id, treeId, Date.now())
  }

  /**
   * Iterates over the changes that any thread commits from now on. Given a callback instead, it returns the function
   * that stops it.
   *
   * @example
   * const stop = tree.watch({}, ({ type, key }) => console.log(type, key))
   * for await (const event of tree.watch({ signal: AbortSignal.timeout(1000) })) console.log(event.value)
   */
  watch(options?: WatchOptions<KeyPrefix<KeyIn>>): AsyncIterableIterator<WatchEvent<K, V>>
  /** Calls `listener` with each change from now on, and returns the function that stops it. */
  watch(listener: (event: WatchEvent<K, V>) => void): () => void
  /** Calls `listener` with each change that `options` selects, and returns the function that stops it. */
  watch(options: WatchOptions<KeyPrefix<KeyIn>> | undefined, listener: (event: WatchEvent<K, V>) => void): () => void
  watch(
    first?: WatchOptions<unknown> | ((event: WatchEvent<K, V>) => void),
    second?: (event: WatchEvent<K, V>) => void,
  ): unknown {
    const { connection, treeId, key, value, prefix } = this.#source
    return watch<K, V, unknown>(
      {
        connection,
        key,
        value,
        writePrefix: prefix.write,
        start: (id, wake, { prefix, buffer, previous }) =>
          connection.native.watchTree(connection.id, id, wake, treeId, prefix, buffer, previous),
      },
      first,
      second,
    )
  }
}

/** The body of `db.tree`, in both its forms. */
export function openTree(
  connection: Connection,
  first: string | object | undefined,
  second: object | undefined,
): unknown {
  return new Tree(new TreeSource(connection, readTreeSettings(first, second)))
}
