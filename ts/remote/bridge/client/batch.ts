import { checkSynchronous, refusePromise } from '../../../base/synchronous.js'
import type { EntityClass, KeyOfPointer, Pointer } from '../../../entity/types.js'
import type { CodecLike, InputOfCodec, OutputOfCodec } from '../../../interfaces/tree-codecs.js'
import { readTreeSettings, type TreeOptions } from '../../../interfaces/trees.js'
import { type UndoOptions, wantsMerge } from '../../../interfaces/undo.js'
import { BatchStore } from './batch-store.js'
import { Collector } from './collector.js'
import type { PendingValue } from './outcome.js'
import { RelationWrites } from './relation-writes.js'
import type { Remote } from './remote.js'
import { TreeModel, TreeWrites } from './tree-writes.js'

type Settled<T> = T extends PendingValue<infer Value> ? Value : T

/** What the function of a batch returned, with each pending result, alone or in an array or object, filled in. */
export type BatchResult<T> =
  T extends PendingValue<infer Value>
    ? Value
    : T extends readonly unknown[] | Record<string, unknown>
      ? { -readonly [K in keyof T]: Settled<T[K]> }
      : T

/** Writes that are collected, and then committed as one. It comes from `client.batch`. */
export class Batch extends RelationWrites<'batch'> {
  readonly #collector: Collector

  /** @internal */
  constructor(collector: Collector) {
    super(collector)
    this.#collector = collector
  }

  /** The writes to the store of an entity class. */
  store<C extends EntityClass>(entity: C): BatchStore<C> {
    return new BatchStore(this.#collector, this.#collector.model.store(entity))
  }

  /**
   * The key of the entity that an earlier write gives. It is a placeholder, which a later write takes wherever it takes an
   * entity's key or a field's value, at any depth. You cannot calculate with it, or give it to a tree.
   *
   * @example
   * declare const client: Client
   * await client.batch((batch) => {
   *   const tag = batch.store(Tag).saveNext({ label: 'errands' })
   *   batch.store(Tag).query().where({ label: 'errands', id: { not: batch.keyOf(tag) } }).remove()
   * })
   */
  keyOf<P extends Pointer>(entity: P): KeyOfPointer<P> {
    return this.#collector.keyOf(entity) as KeyOfPointer<P>
  }

  /** The writes to a tree. */
  tree<K extends CodecLike | undefined = undefined, V extends CodecLike | undefined = undefined>(
    name?: string | TreeOptions<K, V>,
    options?: TreeOptions<K, V>,
  ): TreeWrites<OutputOfCodec<K>, OutputOfCodec<V>, InputOfCodec<K>, InputOfCodec<V>, 'batch'> {
    return new TreeWrites(this.#collector, new TreeModel(readTreeSettings(name, options)))
  }
}

/** A batch that can be undone. It comes from `client.record`, and its methods mean what those of a `Change` do. */
export interface RemoteChange<T> {
  /** What `client.batch` would have given. */
  readonly result: T
  /** Takes back all that the batch did, in one commit. It rejects with `CONFLICT` if that cannot be. */
  undo(): Promise<void>
  /** With `merge`, it puts back only the fields that the batch altered. */
  undo(options: UndoOptions | undefined): Promise<void>
  /** Does it again after an undo. */
  redo(): Promise<void>
  /** With `merge`, it sets only the fields that the batch altered. */
  redo(options: UndoOptions | undefined): Promise<void>
}

export async function recordBatch<T>(
  remote: Remote,
  build: (batch: Batch) => T,
): Promise<RemoteChange<BatchResult<T>>> {
  let change = 0
  const result = await runBatch(remote, build, (id) => {
    change = id
  })
  const replay =
    (type: 'undo' | 'redo') =>
    (options?: unknown): Promise<void> =>
      remote.channel.call(() => ({ type, value: { change, merge: wantsMerge(type, options) } }))
  return { result, undo: replay('undo'), redo: replay('redo') }
}

export async function runBatch<T>(
  remote: Remote,
  build: (batch: Batch) => T,
  onRecord?: (id: number) => void,
): Promise<BatchResult<T>> {
  const collector = new Collector(remote.model)
  const what = 'The function of a batch'
  let returned: unknown
  try {
    returned = refusePromise(what, checkSynchronous(what, build)(new Batch(collector)))
  } finally {
    collector.isSent = true
  }
  return collector.filled(returned, await remote.commit(collector.writes, onRecord)) as BatchResult<T>
}
