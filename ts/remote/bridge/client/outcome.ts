// A client and a batch share the code of each write. They differ only in when its result arrives.
import type { EntityInstance } from '../../../entity/types.js'
import type { GivenKey, WirePointer } from '../argument-codec.js'
import type { WireFields, Write } from '../protocol.js'
import type { Model, StoreModel } from './model.js'

/** The result of a write in a batch, which exists once the batch has committed. */
export interface PendingValue<T> {
  /** For inference only. */
  readonly '~pending': T
}

/** A pending entity can be pointed at by the later writes of its batch. */
export type Pending<T> = PendingValue<T> &
  ([T] extends [EntityInstance<infer Name, infer Key>] ? EntityInstance<Name, Key> : unknown)

/** Whether a write is sent as a call of its own, or collected in a batch. */
export type Mode = 'call' | 'batch'

/** What a client's write returns: a promise, or in a batch a pending result. */
export type Outcome<M extends Mode, T> = M extends 'call' ? Promise<T> : Pending<T>

/** A write, and how to read its reply. */
export interface Prepared<T> {
  readonly write: Write
  /** The store of the entity that it gives, if it gives one. */
  readonly gives?: StoreModel
  readonly convert?: (reply: unknown) => T
  /** These are called once the write has succeeded. */
  readonly afterwards?: readonly (() => void)[]
}

export function resultOf<T>({ gives, convert, afterwards = [] }: Prepared<T>, reply: unknown): T {
  for (const call of afterwards) call()
  if (gives && reply !== undefined) return gives.one(reply) as T
  return convert ? convert(reply) : (reply as T)
}

/** The method of a `StoreModel` that takes a write's value: a whole entity, or some fields. */
export type FieldsForm = 'entity' | 'fields'

export interface Submitter<M extends Mode> {
  readonly model: Model
  key(store: StoreModel, key: unknown): GivenKey
  fields(store: StoreModel, form: FieldsForm, value: unknown): WireFields
  pointer(pointer: unknown): WirePointer
  storeOf(pointer: unknown): StoreModel
  submit<T>(prepare: () => Prepared<T>): Outcome<M, T>
}
