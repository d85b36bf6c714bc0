import { PulkaError } from '../../../base/errors.js'
import { checkSynchronous, refusePromise } from '../../../base/synchronous.js'
import { isPlainObject } from '../../../base/values.js'
import type { EntityClass } from '../../../entity/types.js'
import type { CodecLike, InputOfCodec, OutputOfCodec } from '../../../interfaces/tree-codecs.js'
import { readTreeSettings, type TreeOptions } from '../../../interfaces/trees.js'
import { type UndoOptions, wantsMerge } from '../../../interfaces/undo.js'
import type { WirePointer } from '../argument-codec.js'
import type { Model, StoreModel } from './model.js'
import type { Pending, PendingValue, Prepared, Submitter } from './outcome.js'
import { RelationWrites } from './relation-writes.js'
import type { Remote } from './remote.js'
import { StoreWrites } from './store-writes.js'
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
  readonly #collector: Submitter<'batch'>

  /** @internal */
  constructor(collector: Submitter<'batch'>) {
    super(collector)
    this.#collector = collector
  }

  /** The writes to the store of an entity class. */
  store<C extends EntityClass>(entity: C): StoreWrites<C, 'batch'> {
    return new StoreWrites(this.#collector, this.#collector.model.store(entity))
  }

  /** The writes to a tree. */
  tree<K extends CodecLike | undefined = undefined, V extends CodecLike | undefined = undefined>(
    name?: string | TreeOptions<K, V>,
    options?: TreeOptions<K, V>,
  ): TreeWrites<OutputOfCodec<K>, OutputOfCodec<V>, InputOfCodec<K>, InputOfCodec<V>, 'batch'> {
    return new TreeWrites(this.#collector, new TreeModel(readTreeSettings(name, options)))
  }
}

class PendingResult {}

class Collector implements Submitter<'batch'> {
  readonly writes: Prepared<unknown>[] = []
  readonly positions = new Map<unknown, number>()
  isSent = false

  constructor(readonly model: Model) {}

  pointer(pointer: unknown): WirePointer {
    const position = this.positions.get(pointer)
    return position === undefined ? this.model.pointer(pointer) : { type: 'result', value: position }
  }

  storeOf(pointer: unknown): StoreModel {
    return this.writes[this.positions.get(pointer) ?? -1]?.gives ?? this.model.storeOf(pointer)
  }

  submit<T>(prepare: () => Prepared<T>): Pending<T> {
    if (this.isSent)
      throw new PulkaError('CLOSED', 'This batch has ended. Make all its writes before its function returns')
    // A pending result is looked up by identity. Freezing it keeps frameworks such as Vue from wrapping it in a proxy.
    const pending = Object.freeze(new PendingResult())
    this.positions.set(pending, this.writes.push(prepare()) - 1)
    return pending as Pending<T>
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
  const results = await remote.commit(collector.writes, onRecord)
  const fill = (value: unknown): unknown => {
    const position = collector.positions.get(value)
    return position === undefined ? value : results[position]
  }
  if (Array.isArray(returned)) return returned.map(fill) as BatchResult<T>
  if (!isPlainObject(returned)) return fill(returned) as BatchResult<T>
  return Object.fromEntries(Object.entries(returned).map(([name, value]) => [name, fill(value)])) as BatchResult<T>
}
