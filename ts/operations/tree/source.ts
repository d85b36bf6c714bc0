import { type Reader, readerOf } from '../../codecs/bytes/reader.js'
import type { Bounds } from '../../interfaces/bounds.js'
import { type Decoder, type Encoder, readFramed, readToEnd } from '../../interfaces/frames.js'
import { bytesCodec, type TreeCodec } from '../../interfaces/tree-codecs.js'
import type { TreeSettings } from '../../interfaces/trees.js'
import type { Connection } from '../../native/connection.js'
import { iterate } from '../../native/pages.js'
import { bytesOf, lease, release, type Scratch } from '../../native/scratch.js'
import { OperatorTag } from '../../native/tags.js'
import { atomically } from '../../native/transaction.js'
import { ONE_BOUND, writeKeyBounds } from '../query/bounds.js'
import { sweepRegularly } from './expiry.js'

/** The calls on one native tree, with its codecs. `Tree` builds its methods from these. */
export class TreeSource<K = unknown, V = unknown> {
  readonly connection: Connection
  readonly name: string
  readonly treeId: number
  readonly key: TreeCodec<K>
  readonly value: TreeCodec<V>
  readonly prefix: Encoder<unknown>
  readonly merge: TreeSettings['merge']
  readonly #expires: boolean

  constructor(connection: Connection, { name, key, value, prefix, merge, expiry }: TreeSettings<K, V>) {
    this.connection = connection
    this.name = name
    this.#expires = expiry !== null
    this.key = key
    this.value = value
    this.prefix = prefix
    this.merge = merge
    this.treeId = connection.native.openTree(connection.id, name, JSON.stringify(expiry))
    if (expiry?.sweepEvery !== undefined) sweepRegularly(connection, name, this.treeId, expiry.sweepEvery)
  }

  /** Only a `fetch` can extend an entry's life. */
  get<T>(key: unknown, as: Decoder<T>, fetch = false): T | undefined {
    const scratch = lease()
    this.key.write(scratch, key)
    return this.#read(scratch, as, Date.now(), fetch)
  }

  #read<T>(key: Scratch, as: Decoder<T>, now: number, fetch: boolean): T | undefined {
    const { native, id } = this.connection
    return key.finish(as, native.treeGet(id, this.treeId, key.bytes, key.pos, now, fetch))
  }

  addWrite(scratch: Scratch, key: unknown, isInsert: boolean, value: unknown): void {
    scratch.frame(this.key, key)
    scratch.u8(isInsert ? 1 : 0)
    if (isInsert) scratch.frame(this.value, value)
  }

  /** Commits the writes in `scratch`, and returns the length of the reply: what the last key held. */
  send(scratch: Scratch, now = Date.now()): number {
    return this.connection.native.treeSet(this.connection.id, this.treeId, scratch.bytes, scratch.pos, now)
  }

  /** The bytes of a value, with `undefined` for none. */
  encode(value: unknown): Uint8Array | undefined {
    return value === undefined ? undefined : bytesOf((scratch) => this.value.write(scratch, value))
  }

  decode(bytes: Uint8Array | undefined): V | undefined {
    return bytes && readToEnd(this.value, readerOf(bytes))
  }

  /**
   * Runs `change` on a key's stored bytes, as a transaction. The clock is read once, so that an
   * entry cannot expire between the read and the write and come back with a new lifetime.
   */
  modify<T>(
    key: unknown,
    change: (stored: Uint8Array | undefined, put: (next: Uint8Array | undefined) => void) => T,
  ): T {
    const keyBytes = bytesOf((scratch) => this.key.write(scratch, key))
    return this.atomically(() => {
      const now = Date.now()
      const scratch = lease()
      scratch.raw(keyBytes)
      return change(this.#read(scratch, bytesCodec, now, false), (next) => this.#put(keyBytes, next, now))
    })
  }

  /** A transaction whose result may be any decoded value, even one that has a `then`. */
  atomically<T>(body: () => T): T {
    return atomically(this.connection, body)
  }

  #put(key: Uint8Array, value: Uint8Array | undefined, now: number): void {
    const scratch = lease()
    scratch.frame(bytesCodec, key)
    scratch.u8(value === undefined ? 0 : 1)
    if (value !== undefined) scratch.frame(bytesCodec, value)
    this.send(scratch, now)
    release(scratch)
  }

  /** This needs a transaction, so that an entry which fails to decode is not removed. */
  pop(reverse: boolean): [K, V] | undefined {
    const { native, id } = this.connection
    return this.atomically(() => {
      const scratch = lease()
      const reader = scratch.reply(native.treePop(id, this.treeId, scratch.bytes, Date.now(), reverse))
      const entry = reader.pos < reader.end ? this.#entry(reader) : undefined
      release(scratch)
      return entry
    })
  }

  #entry(reader: Reader): [K, V] {
    return [readFramed(this.key, reader), readFramed(this.value, reader)]
  }

  scan(bounds: Bounds<unknown>, reverse: boolean, limit: number): IterableIterator<[K, V]> {
    const { connection, treeId } = this
    connection.assertOpen()
    const range = bytesOf((scratch) => writeKeyBounds(scratch, bounds, this.key, this.prefix))
    const fetch = (scratch: Scratch, after: Uint8Array | undefined, rows: number): number => {
      scratch.raw(range)
      if (after !== undefined) {
        scratch.u8(ONE_BOUND)
        scratch.u8(reverse ? OperatorTag.lt : OperatorTag.gt)
        scratch.raw(after)
      }
      // An expiring tree is read one entry at a time, since one that was read ahead could expire before it is given.
      const most = this.#expires ? 1 : rows
      return connection.native.treePage(connection.id, treeId, scratch.bytes, scratch.pos, Date.now(), reverse, most)
    }
    return iterate({ fetch, read: (reader) => this.#entry(reader) }, limit)
  }
}
