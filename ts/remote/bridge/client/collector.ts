// The writes of one batch, and the placeholders for what they will give.

import { PulkaError } from '../../../base/errors.js'
import { holdsPendingKey, PendingKey } from '../../../base/pending-key.js'
import { isPlainObject, isRecord } from '../../../base/values.js'
import { typeOf } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import { pointerOf } from '../../../entity/lookup.js'
import type { EntityArgument, StoreArgument } from '../../../interfaces/query/steps.js'
import {
  type ArgumentEncoder,
  encodePending,
  type GivenKey,
  type KeyPart,
  type WirePointer,
} from '../argument-codec.js'
import type { WireFields } from '../protocol.js'
import type { Model, StoreModel } from './model.js'
import type { FieldsForm, Pending, Prepared, Submitter } from './outcome.js'

class PendingResult {}

/** How deep in what the function of a batch returns a placeholder for a key is filled in. */
const MOST_FILLED_LEVELS = 8

export class Collector implements Submitter<'batch'>, ArgumentEncoder {
  readonly writes: Prepared<unknown>[] = []
  /** The position of the write behind each pending result. */
  readonly #positions = new Map<unknown, number>()
  readonly #keys = new Map<PendingKey, KeyPart>()
  isSent = false

  constructor(readonly model: Model) {}

  submit<T>(prepare: () => Prepared<T>): Pending<T> {
    if (this.isSent)
      throw new PulkaError('CLOSED', 'This batch has ended. Make all its writes before its function returns')
    // A pending result is looked up by identity. Freezing it keeps frameworks such as Vue from wrapping it in a proxy.
    const pending = Object.freeze(new PendingResult())
    this.#positions.set(pending, this.writes.push(prepare()) - 1)
    return pending as Pending<T>
  }

  /** A key of several parts is a real array of placeholders, so that an app can take it apart. */
  keyOf(entity: unknown): unknown {
    const write = this.#positions.get(entity)
    if (write === undefined) return pointerOf(entity).key
    const placeholderFor = (schema: Schema, path: number[]): unknown => {
      const type = typeOf(schema)
      if (type.kind === 'tuple') return type.parts.map((part, at) => placeholderFor(part, [...path, at]))
      const key = new PendingKey()
      this.#keys.set(key, { write, path })
      return key
    }
    return placeholderFor(this.storeOf(entity).definition.keySchema, [])
  }

  keyPart(key: PendingKey): KeyPart {
    const part = this.#keys.get(key)
    if (part === undefined) throw new PulkaError('INVALID_VALUE', 'This placeholder is from the keyOf of another batch')
    return part
  }

  #isPending(value: unknown): boolean {
    return this.#keys.size > 0 && holdsPendingKey(value)
  }

  key(store: StoreModel, key: unknown): GivenKey {
    return this.#isPending(key) ? { type: 'pending', value: encodePending(key, this) } : store.givenKey(key)
  }

  fields(store: StoreModel, form: FieldsForm, value: unknown): WireFields {
    if (this.#keys.size === 0 || !isRecord(value)) return store[form](value)
    const names = Object.keys(store.definition.fields).filter((name) => holdsPendingKey(value[name]))
    return store[form](
      value,
      names.map((name) => [name, encodePending(value[name], this)]),
    )
  }

  pointer(pointer: unknown): WirePointer {
    const position = this.#positions.get(pointer)
    if (position !== undefined) return { type: 'result', value: position }
    const store = this.model.storeOf(pointer)
    return { type: 'key', value: { store: store.name, key: this.key(store, pointerOf(pointer).key) } }
  }

  storeOf(pointer: unknown): StoreModel {
    return this.writes[this.#positions.get(pointer) ?? -1]?.gives ?? this.model.storeOf(pointer)
  }

  entityArgument(argument: EntityArgument): WirePointer {
    const { pointer } = argument
    const isPending = this.#positions.has(pointer) || this.#isPending(pointerOf(pointer).key)
    return isPending ? this.pointer(pointer) : this.model.entityArgument(argument)
  }

  storeArgument(argument: StoreArgument): string {
    return this.model.storeArgument(argument)
  }

  /** What the function of the batch has returned, with the results in place of the placeholders. */
  filled(returned: unknown, results: readonly unknown[]): unknown {
    const fill = (value: unknown, level: number): unknown => {
      const position = this.#positions.get(value)
      if (position !== undefined && level < 2) return results[position]
      const part = this.#keys.get(value as PendingKey)
      if (part) return part.path.reduce((key, at) => (key as unknown[])[at], pointerOf(results[part.write]).key)
      if (level > 0 && (level === MOST_FILLED_LEVELS || !this.#isPending(value))) return value
      if (Array.isArray(value)) return value.map((item) => fill(item, level + 1))
      if (!isPlainObject(value)) return value
      return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, fill(item, level + 1)]))
    }
    return fill(returned, 0)
  }
}
