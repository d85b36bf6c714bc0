/// <reference lib="esnext.disposable" preserve="true" />

import type { EntityClass, Pointer } from '../../../entity/types.js'
import type { ChildOf, SiblingOf } from '../../../interfaces/argument-types.js'
import type { Live } from '../../../interfaces/live.js'
import type { LinkFilter, RelationReader, RelationWriter } from '../../../interfaces/relations.js'
import type { Blocker, EntityId, Link, RemovalPlan } from '../../../interfaces/reports.js'
import type { CodecLike, InputOfCodec, OutputOfCodec } from '../../../interfaces/tree-codecs.js'
import { type AnyOperand, readTreeSettings, type TreeOptions } from '../../../interfaces/trees.js'
import { encodeArgument } from '../argument-codec.js'
import { readItems } from '../items.js'
import { type Batch, type BatchResult, type RemoteChange, recordBatch, runBatch } from './batch.js'
import { liveReads } from './live/reads.js'
import { RelationWrites } from './relation-writes.js'
import type { Remote } from './remote.js'
import { RemoteStore } from './store.js'
import { RemoteTree } from './tree.js'
import { TreeModel } from './tree-writes.js'

/**
 * A database that another process has open. It comes from `connect` or `attach`. Calls run in the
 * order that they are made, and each means what the `Database` method of its name does.
 */
export class Client extends RelationWrites<'call'> implements RelationReader<'async'>, RelationWriter<'async'> {
  readonly #remote: Remote

  /** @internal */
  constructor(remote: Remote) {
    super(remote)
    this.#remote = remote
  }

  /** The store of an entity class. */
  store<C extends EntityClass>(entity: C): RemoteStore<C> {
    return new RemoteStore(this.#remote, this.#remote.model.store(entity))
  }

  /**
   * A tree, with the codecs that the other process has for it. Reading one that does not exist does not create it.
   *
   * @example
   * declare const client: Client
   * await client.tree('visits', { key: t.string, value: t.u32 }).insert('/home', 1)
   */
  tree<K extends CodecLike | undefined = undefined, V extends CodecLike | undefined = undefined, Operand = AnyOperand>(
    name?: string | TreeOptions<K, V, Operand>,
    options?: TreeOptions<K, V, Operand>,
  ): RemoteTree<OutputOfCodec<K>, OutputOfCodec<V>, InputOfCodec<K>, InputOfCodec<V>, Operand> {
    return new RemoteTree(this.#remote, new TreeModel(readTreeSettings(name, options)))
  }

  /** The names of the trees that exist and are granted, in order. */
  treeNames(): Promise<string[]> {
    return this.#remote.read(() => ({ type: 'treeNames', value: null }))
  }

  /**
   * Collects the writes that `build` makes, and commits all of them or none. A later write can
   * point at the entity that an earlier one gives.
   *
   * @example
   * declare const client: Client
   * const saved = await client.batch((batch) => {
   *   const note = batch.saveChild(ada, Note, { text: 'Buy bells' })
   *   batch.link(note, tag)
   *   return note
   * })
   */
  batch<const T>(build: (batch: Batch) => T): Promise<BatchResult<T>> {
    return runBatch(this.#remote, build)
  }

  /**
   * As `batch`, but it gives a change that this client can undo and redo.
   *
   * @example
   * declare const client: Client
   * const change = await client.record((batch) => batch.remove(ada))
   * await change.undo()
   */
  record<const T>(build: (batch: Batch) => T): Promise<RemoteChange<BatchResult<T>>> {
    return recordBatch(this.#remote, build)
  }

  /**
   * Keeps what `read` gives up to date while it has a subscriber. It must read through the client that it is given, and
   * all its reads are as of one commit. The snapshot is `undefined` until the first result.
   *
   * @example
   * declare const client: Client
   * const view = client.live(async (client) => ({ notes: await client.children(ada, Note), tags: await client.store(Tag).count() }))
   */
  live<T>(read: (client: Client) => T | Promise<T>): Live<T | undefined> {
    return liveReads(this.#remote, (remote) => new Client(remote), read)
  }

  /** An entity's sibling in another store, which has the same key, or `undefined` if it has none. */
  sibling<P extends Pointer, C extends EntityClass>(
    entity: P,
    Sibling: C & SiblingOf<P, C>,
  ): Promise<InstanceType<C> | undefined> {
    return this.#relative<C>('sibling', entity, Sibling)
  }

  /** A child's parent, or `undefined` if it does not exist. */
  parent<P extends Pointer, C extends EntityClass>(
    child: P,
    Parent: C & ChildOf<C, P>,
  ): Promise<InstanceType<C> | undefined> {
    return this.#relative<C>('parent', child, Parent)
  }

  /** An entity's children in one store, in key order. */
  async children<P extends Pointer, C extends EntityClass>(
    parent: P,
    Child: C & ChildOf<P, C>,
  ): Promise<InstanceType<C>[]> {
    return this.store<C>(Child)
      .query()
      .childOf<P>(parent as P & ChildOf<P, C>)
      .toArray()
  }

  /** The entities of one store that a link or a reference joins to `entity`: each once, in key order. */
  async related<C extends EntityClass>(entity: Pointer, Other: C, filter?: LinkFilter): Promise<InstanceType<C>[]> {
    return this.store(Other).query().relatedTo(entity, filter).toArray()
  }

  /** The first entity that {@link related} would give, or `undefined` if there is none. */
  async firstRelated<C extends EntityClass>(
    entity: Pointer,
    Other: C,
    filter?: LinkFilter,
  ): Promise<InstanceType<C> | undefined> {
    return this.store(Other).query().relatedTo(entity, filter).first()
  }

  /** Whether two entities have a link, in either direction. */
  isLinked(a: Pointer, b: Pointer, filter?: LinkFilter): Promise<boolean> {
    return this.#remote.read(() => ({
      type: 'isLinked',
      value: { first: this.#remote.pointer(a), second: this.#remote.pointer(b), options: encodeArgument(filter) },
    }))
  }

  /** Every link between an entity and the served stores. */
  links(entity: Pointer): Promise<Link[]> {
    return this.#remote.read(() => ({ type: 'links', value: this.#remote.pointer(entity) }), readItems<Link>)
  }

  /** What `remove` would remove, and which relations would forbid it. It changes nothing. */
  planRemoval(...entities: Pointer[]): Promise<RemovalPlan> {
    return this.#remote.read(
      () => ({ type: 'planRemoval', value: entities.map((entity) => this.#remote.pointer(entity)) }),
      (reply) => {
        const items = readItems<EntityId | Blocker>(reply)
        return { removes: items.filter((item) => 'store' in item), blockers: items.filter((item) => 'from' in item) }
      },
    )
  }

  /** Resolves once every commit so far would survive a power cut, and shows in the results of `query.live()` and `query.watch()`. */
  flush(): Promise<void> {
    return this.#remote.channel.call(() => ({ type: 'flush', value: null }))
  }

  /**
   * Ends the watchers, the live results and the connection. A call that has no answer yet rejects with `CLOSED`, though it
   * may run. The error of such a write has `mayBeWritten`.
   */
  close(): void {
    this.#remote.channel.close()
  }

  /** Closes the client at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close()
  }

  /** Resolves when the connection has ended, for any reason. It never rejects. */
  get closed(): Promise<void> {
    return this.#remote.channel.ended
  }

  async #relative<C extends EntityClass>(
    type: 'sibling' | 'parent',
    of: Pointer,
    entity: C,
  ): Promise<InstanceType<C> | undefined> {
    const store = this.#remote.model.store(entity)
    return this.#remote.read(
      () => ({ type, value: { of: this.#remote.pointer(of), store: store.name } }),
      (reply) => store.one(reply),
    )
  }
}
