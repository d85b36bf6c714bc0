import type { WirePointer } from '../plain.js'
import type { Read } from '../protocol.js'
import type { Channel } from './channel.js'
import type { Model, StoreModel } from './model.js'
import { type Prepared, resultOf, type Submitter } from './outcome.js'

/** Sends each read and each write as a request of its own. */
export class Remote implements Submitter<'call'> {
  constructor(
    readonly channel: Channel,
    readonly model: Model,
  ) {}

  pointer(pointer: unknown): WirePointer {
    return this.model.pointer(pointer)
  }

  storeOf(pointer: unknown): StoreModel {
    return this.model.storeOf(pointer)
  }

  read<T>(build: () => Read): Promise<T> {
    return this.channel.call(() => ({ type: 'read', value: build() }))
  }

  async submit<T>(prepare: () => Prepared<T>): Promise<T> {
    const [result] = await this.commit([prepare()])
    return result as T
  }

  async commit(writes: readonly Prepared<unknown>[]): Promise<unknown[]> {
    const replies = await this.channel.call<unknown[]>(() => ({
      type: 'write',
      value: writes.map(({ write }) => write),
    }))
    return writes.map((prepared, at) => resultOf(prepared, replies[at]))
  }
}
