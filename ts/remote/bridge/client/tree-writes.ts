import { checkIterable } from '../../../base/arguments.js'
import { keepRaw } from '../../../base/reactivity.js'
import { readerOf } from '../../../codecs/bytes/reader.js'
import { toBytes } from '../../../codecs/encode.js'
import { readFramed, readToEnd } from '../../../interfaces/frames.js'
import { refuseCondition } from '../../../interfaces/query/mistakes.js'
import { type BatchOperation, isInsert, type SwapResult, type TreeSettings } from '../../../interfaces/trees.js'
import { encodeArgument } from '../argument-codec.js'
import type { TreeWrite, WireTree, Write } from '../protocol.js'
import type { Mode, Outcome, Submitter } from './outcome.js'

/** Turns the keys and values of one tree into bytes, and a reply back into those. */
export class TreeModel<K, V> {
  readonly wire: WireTree

  constructor(readonly settings: TreeSettings<K, V>) {
    const { sweepEvery: _, ...expire } = settings.expiry ?? {}
    this.wire = { name: settings.name, expire: settings.expiry && (expire as WireTree['expire']) }
  }

  key(key: unknown): Uint8Array {
    return toBytes(this.settings.key, key)
  }

  value(value: unknown): Uint8Array {
    return toBytes(this.settings.value, value)
  }

  /** `undefined` stands for no entry. */
  optional(value: unknown): Uint8Array | undefined {
    return value === undefined ? undefined : this.value(value)
  }

  write(method: TreeWrite['method'], args: unknown[]): Write {
    return { type: 'tree', value: { tree: this.wire, method, args: encodeArgument(args) } }
  }

  readonly readValue = (reply: unknown): V | undefined =>
    reply === undefined ? reply : readToEnd(this.settings.value, readerOf(reply as Uint8Array))

  readonly readEntries = (reply: unknown = new Uint8Array()): [K, V][] => {
    const [{ key, value }, reader, entries] = [this.settings, readerOf(reply as Uint8Array), [] as [K, V][]]
    while (reader.pos < reader.end) entries.push([readFramed(key, reader), readFramed(value, reader)])
    return entries
  }

  readonly readEntry = (reply: unknown): [K, V] | undefined => this.readEntries(reply)[0]
}

/** The writes to one tree. Each means what the `Tree` method of its name does. */
export class TreeWrites<K, V, KeyIn, ValueIn, M extends Mode> {
  static {
    keepRaw(TreeWrites)
  }

  readonly #submitter: Submitter<M>
  readonly #tree: TreeModel<K, V>

  /** @internal */
  constructor(submitter: Submitter<M>, tree: TreeModel<K, V>) {
    this.#submitter = submitter
    this.#tree = tree
  }

  /** The tree's name. */
  get name(): string {
    return this.#tree.wire.name
  }

  #write<T>(method: TreeWrite['method'], args: () => unknown[], convert?: (reply: unknown) => T): Outcome<M, T> {
    return this.#submitter.submit(() => ({ write: this.#tree.write(method, args()), convert }))
  }

  /** Sets a key's value, and gives the previous one. */
  insert(key: KeyIn, value: ValueIn): Outcome<M, V | undefined> {
    return this.#write('insert', () => [this.#tree.key(key), this.#tree.value(value)], this.#tree.readValue)
  }

  /** Removes a key, and gives the value that it had. */
  remove(key: KeyIn): Outcome<M, V | undefined> {
    return this.#write('remove', () => [this.#tree.key(key)], this.#tree.readValue)
  }

  /** Sets a key to `next` only if it holds the bytes of `old`. In both, `undefined` stands for no entry. */
  compareAndSwap(key: KeyIn, old: ValueIn | undefined, next: ValueIn | undefined): Outcome<M, SwapResult<V, ValueIn>> {
    const tree = this.#tree
    return this.#write<SwapResult<V, ValueIn>>(
      'compareAndSwap',
      () => [tree.key(key), tree.optional(old), tree.optional(next)],
      (reply) => (reply === true ? { ok: true } : { ok: false, current: tree.readValue(reply), proposed: next }),
    )
  }

  /** Removes and gives the entry with the least key, atomically. */
  popMin(): Outcome<M, [K, V] | undefined> {
    return this.#write('popMin', () => [], this.#tree.readEntry)
  }

  /** Removes and gives the entry with the greatest key, atomically. */
  popMax(): Outcome<M, [K, V] | undefined> {
    return this.#write('popMax', () => [], this.#tree.readEntry)
  }

  /** Removes every entry, atomically. */
  clear(): Outcome<M, void>
  clear(...given: unknown[]): Outcome<M, void> {
    return this.#write('clear', () => {
      refuseCondition("A tree's clear()", given, 'To remove some entries, remove the keys that range() gives')
      return []
    })
  }

  /** Makes several writes, in order, as one commit. */
  applyBatch(operations: Iterable<BatchOperation<KeyIn, ValueIn>>): Outcome<M, void> {
    const tree = this.#tree
    const encode = (one: BatchOperation<KeyIn, ValueIn>): Uint8Array[] =>
      isInsert(one) ? [tree.key(one.key), tree.value(one.value)] : [tree.key(one.key)]
    return this.#write('applyBatch', () => Array.from(checkIterable('A batch', operations), encode))
  }

  /** Removes the entries that have expired, in one commit, and gives their number. */
  sweep(): Outcome<M, number> {
    return this.#write('sweep', () => [])
  }
}
