import { keepRaw } from '../base/reactivity.js'
import type { CodecLike, Database, InputOfCodec, OutputOfCodec, Tree } from '../index.js'
import { PulkaError, t } from '../schema.js'
import { readOptions, type StoreOptions } from './options.js'

type Place = readonly [namespace: string, key: string]

/**
 * Gives each key of a namespace to the first who asks for it: user names, slugs, host names.
 *
 * @example
 * import { NamespaceStore } from 'pulka/stores'
 *
 * const names = new NamespaceStore(db)
 * names.define('handles')
 * names.reserve('handles', 'ada', 'ada@example.com')
 */
export class NamespaceStore<V extends CodecLike = typeof t.string> {
  static {
    keepRaw(NamespaceStore)
  }

  readonly #db: Database
  readonly #defined: Tree<string, null>
  readonly #values: Tree<Place, OutputOfCodec<V>, Place, InputOfCodec<V>>

  /** Opens the store's trees in a database, creating them if need be. */
  constructor(db: Database, options?: StoreOptions<V>) {
    const { name, value } = readOptions(db, options, 'namespaces')
    this.#db = db
    this.#values = db.tree(`${name}/reserved`, { key: t.tuple(t.string, t.string), value })
    this.#defined = db.tree(`${name}/defined`, { key: t.string, value: t.unit })
  }

  /**
   * Makes a namespace. One that exists stays as it is.
   *
   * @example
   * import { NamespaceStore } from 'pulka/stores'
   *
   * new NamespaceStore(db).define('handles')
   */
  define(namespace: string): void {
    this.#defined.compareAndSwap(namespace, undefined, null)
  }

  /**
   * Takes a key, and keeps a value under it. `KEY_RESERVED` if it is taken.
   *
   * @example
   * import { NamespaceStore } from 'pulka/stores'
   *
   * new NamespaceStore(db).reserve('handles', 'ada', 'ada@example.com')
   */
  reserve(namespace: string, key: string, value: InputOfCodec<V>): void {
    this.#db.transaction(() => {
      this.#require(namespace)
      if (this.#values.has([namespace, key])) {
        const message = `The key ${JSON.stringify(key)} is already reserved in the namespace ${JSON.stringify(namespace)}`
        throw new PulkaError('KEY_RESERVED', message, { namespace, key })
      }
      this.#values.insert([namespace, key], value)
    })
  }

  /**
   * The value of a key, or `undefined` if it is not reserved.
   *
   * @example
   * import { NamespaceStore } from 'pulka/stores'
   *
   * const owner = new NamespaceStore(db).get('handles', 'ada')
   */
  get(namespace: string, key: string): OutputOfCodec<V> | undefined {
    this.#require(namespace)
    return this.#values.get([namespace, key])
  }

  /**
   * Frees a key, and returns whether it was reserved.
   *
   * @example
   * import { NamespaceStore } from 'pulka/stores'
   *
   * new NamespaceStore(db).remove('handles', 'ada')
   */
  remove(namespace: string, key: string): boolean {
    this.#require(namespace)
    return this.#values.remove([namespace, key]) !== undefined
  }

  /**
   * The reserved keys with their values, in key order.
   *
   * @example
   * import { NamespaceStore } from 'pulka/stores'
   *
   * for (const [handle, owner] of new NamespaceStore(db).entries('handles')) console.log(handle, owner)
   */
  entries(namespace: string): [key: string, value: OutputOfCodec<V>][] {
    this.#require(namespace)
    return Array.from(this.#values.scanPrefix([namespace, '']), ([[, key], value]) => [key, value])
  }

  #require(namespace: string): void {
    if (this.#defined.has(namespace)) return
    const message = `The namespace ${JSON.stringify(namespace)} is not defined`
    throw new PulkaError('UNDEFINED_NAMESPACE', message, { namespace })
  }
}
