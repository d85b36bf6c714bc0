import { checkCount, checkIterable } from '../../arguments.js'
import type { LinkFilter } from '../../database/links.js'
import { KeyRef } from '../../entity/ref.js'
import type { EntityClass, IndexNameOf, InputOf, KeyInputOf, Pointer } from '../../entity/types.js'
import type { Bounds } from '../../query/bounds.js'
import type { Wanted } from '../../query/query.js'
import { checkRemoveArguments, warnOfDirection } from '../../query/slips.js'
import { keepRaw } from '../../reactivity.js'
import type { KeyPrefix } from '../../schema/types.js'
import type { ChildOf } from '../../store/types.js'
import type { StopOptions } from '../../watch/callbacks.js'
import { toPlain } from '../plain.js'
import type { Step, WireQuery } from '../protocol.js'
import { type LiveResult, liveResult, watchQuery } from './live.js'
import type { StoreModel } from './model.js'
import type { Remote } from './remote.js'

/** A query that the main process runs. Each method means what the `Query` method of its name does. */
export class RemoteQuery<C extends EntityClass> {
  static {
    keepRaw(RemoteQuery)
  }

  readonly #remote: Remote
  readonly #store: StoreModel<C>
  readonly #query: WireQuery

  /** @internal */
  constructor(remote: Remote, store: StoreModel<C>, steps: Step[] = []) {
    this.#remote = remote
    this.#store = store
    this.#query = { store: store.name, steps }
  }

  #add(step: Step): RemoteQuery<C> {
    return new RemoteQuery(this.#remote, this.#store, [...this.#query.steps, step])
  }

  /** Keeps the entities whose key is within bounds. */
  range(bounds: Bounds<KeyInputOf<C>, KeyPrefix<KeyInputOf<C>>>): RemoteQuery<C> {
    return this.#add({ type: 'range', value: toPlain(bounds) })
  }

  /** Keeps the entities that have one of these keys. */
  keys(keys: Iterable<KeyInputOf<C>>): RemoteQuery<C> {
    const value = Array.from(checkIterable('The argument of keys', keys), (key) => this.#store.key(key))
    return this.#add({ type: 'keys', value })
  }

  /** Keeps the children of an entity. */
  childOf<P extends Pointer>(parent: P & ChildOf<P, C>): RemoteQuery<C> {
    return this.#add({ type: 'childOf', value: this.#remote.pointer(parent) })
  }

  /** Keeps the entities that a link or a reference joins to `other`. */
  relatedTo(other: Pointer, filter?: LinkFilter): RemoteQuery<C> {
    return this.#add({ type: 'relatedTo', value: { other: this.#remote.pointer(other), filter: toPlain(filter) } })
  }

  /** Keeps the entities whose value in an index equals `wanted`, or lies within its bounds. */
  where<Name extends IndexNameOf<C>>(index: Name, wanted: Wanted<C, Name>): RemoteQuery<C> {
    return this.#add({ type: 'where', value: { index: toPlain(index), wanted: toPlain(wanted) } })
  }

  /** Orders by an index, and then by key. */
  orderBy(index: IndexNameOf<C>): RemoteQuery<C>
  orderBy(index: string, ...more: unknown[]): RemoteQuery<C> {
    warnOfDirection(this.#remote, this.#store.name, index, more)
    return this.#add({ type: 'orderBy', value: toPlain(index) })
  }

  /** Turns the order round. */
  reverse(): RemoteQuery<C> {
    return this.#add({ type: 'reverse', value: null })
  }

  /** Skips some entities. */
  offset(count: number): RemoteQuery<C> {
    return this.#add({ type: 'offset', value: toPlain(checkCount('An offset', count)) })
  }

  /** Stops after some entities. */
  limit(count: number): RemoteQuery<C> {
    return this.#add({ type: 'limit', value: toPlain(checkCount('A limit', count)) })
  }

  /** Starts after an entity's place in the order, whether or not it is still there. */
  after(entity: Pointer<C>): RemoteQuery<C> {
    const owner = this.#remote.storeOf(entity)
    if (KeyRef.definitionOf(entity)) return this.#add({ type: 'after', value: this.#remote.pointer(entity) })
    const value = { store: owner.name, value: owner.value(entity) }
    return this.#add({ type: 'after', value: { type: 'entity', value } })
  }

  /** The whole result. */
  async toArray(): Promise<InstanceType<C>[]> {
    return this.#store.all(await this.#remote.read(() => ({ type: 'find', value: this.#query })))
  }

  /** The first entity of the result. */
  async first(): Promise<InstanceType<C> | undefined> {
    const limit = this.#query.steps.findLast((step) => step.type === 'limit')
    return (await (limit?.value.value === 0 ? this : this.limit(1)).toArray())[0]
  }

  /** The size of the result. */
  count(): Promise<number> {
    return this.#remote.read(() => ({ type: 'count', value: this.#query }))
  }

  /** Changes some fields of every entity of the result in one commit, and gives how many that were. */
  update(patch: Partial<InputOf<C>>): Promise<number> {
    return this.#remote.submit(() => ({
      write: { type: 'updateAll', value: { query: this.#query, fields: this.#store.fields(patch) } },
    }))
  }

  /** Removes the result as one set under the deletion rule, and gives its size. */
  remove(): Promise<number>
  async remove(...given: unknown[]): Promise<number> {
    checkRemoveArguments(given)
    return this.#remote.submit(() => ({ write: { type: 'removeAll', value: this.#query } }))
  }

  /**
   * Calls `onResult` with the result soon, and again after commits that change it. It returns the
   * function that stops it. Without `onError`, a failure goes to the console.
   */
  watch(onResult: (result: InstanceType<C>[]) => void, options?: StopOptions): () => void {
    return watchQuery(this.#remote.channel, this.#query, (reply) => this.#store.all(reply), onResult, options)
  }

  /** The result, kept up to date, in the form that React's `useSyncExternalStore` takes. */
  live(): LiveResult<InstanceType<C>> {
    return liveResult((onResult, options) => this.watch(onResult, options))
  }
}
