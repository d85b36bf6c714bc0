import type { GivenKey, WirePointer } from '../argument-codec.js'
import type { Read, WireFields } from '../protocol.js'
import type { Channel } from './channel.js'
import type { Model, StoreModel } from './model.js'
import { type FieldsForm, type Prepared, resultOf, type Submitter } from './outcome.js'

/** Sends each read and each write as a request of its own. */
export class Remote implements Submitter<'call'> {
  constructor(
    readonly channel: Channel,
    readonly model: Model,
  ) {}

  key(store: StoreModel, key: unknown): GivenKey {
    return store.givenKey(key)
  }

  fields(store: StoreModel, form: FieldsForm, value: unknown): WireFields {
    return store[form](value)
  }

  pointer(pointer: unknown): WirePointer {
    return this.model.pointer(pointer)
  }

  storeOf(pointer: unknown): StoreModel {
    return this.model.storeOf(pointer)
  }

  async read<T>(build: () => Read, convert = (reply: unknown): T => reply as T): Promise<T> {
    return convert(await this.channel.call(() => ({ type: 'read', value: build() })))
  }

  /** Gives the reply to a read that later calls may overtake. */
  readAside<T>(build: () => Read, signal: AbortSignal | undefined): Promise<T> {
    return this.channel.callUntil(() => ({ type: 'readAside', value: build() }), signal)
  }

  /** Whether its reads are a part of a live result's run. Those are all as of one moment, so none is set aside. */
  get isInLiveRun(): boolean {
    return false
  }

  async submit<T>(prepare: () => Prepared<T>): Promise<T> {
    const [result] = await this.commit([prepare()])
    return result as T
  }

  /** With `onRecord`, the server keeps the change under the id that this gets. */
  async commit(writes: readonly Prepared<unknown>[], onRecord?: (id: number) => void): Promise<unknown[]> {
    const value = writes.map(({ write }) => write)
    const replies = await this.channel.call<unknown[]>(() => ({ type: onRecord ? 'record' : 'write', value }), onRecord)
    return writes.map((prepared, at) => resultOf(prepared, replies[at]))
  }
}
