import { checkIterable } from '../../../base/arguments.js'
import { keepRaw } from '../../../base/reactivity.js'
import type { EntityClass, InputOf, KeyInputOf, KeyOf } from '../../../entity/types.js'
import type { FieldsBesideKey, UpsertInput } from '../../../interfaces/argument-types.js'
import type { GivenKey } from '../argument-codec.js'
import type { WireFields, Write } from '../protocol.js'
import type { StoreModel } from './model.js'
import type { FieldsForm, Mode, Outcome, Submitter } from './outcome.js'

/** The writes to one store. Each means what the `Store` method of its name does. */
export class StoreWrites<C extends EntityClass, M extends Mode> {
  static {
    keepRaw(StoreWrites)
  }

  readonly #submitter: Submitter<M>
  readonly #store: StoreModel<C>

  /** @internal */
  constructor(submitter: Submitter<M>, store: StoreModel<C>) {
    this.#submitter = submitter
    this.#store = store
  }

  /** The name that the entity class gave its store. */
  get name(): string {
    return this.#store.name
  }

  #key(key: unknown): GivenKey {
    return this.#submitter.key(this.#store, key)
  }

  #fields(value: unknown, form: FieldsForm = 'fields'): WireFields {
    return this.#submitter.fields(this.#store, form, value)
  }

  #give<T>(build: (store: string) => Write): Outcome<M, T> {
    return this.#submitter.submit(() => ({ write: build(this.name), gives: this.#store }))
  }

  /** For a write of whole entities, or of fields that may be those. `build` turns each into its wire form with `take`. */
  #put<T>(form: FieldsForm, build: (store: string, take: (value: unknown) => WireFields) => Write): Outcome<M, T> {
    return this.#submitter.submit(() => {
      const afterwards: (() => void)[] = []
      const write = build(this.name, (value) => {
        const noteSaved = this.#store.onceSaved(value)
        if (noteSaved) afterwards.push(noteSaved)
        return this.#fields(value, form)
      })
      return { write, gives: this.#store, afterwards }
    })
  }

  /** Inserts or overwrites an entity, and gives it as it was stored. */
  save(value: InputOf<C>): Outcome<M, InstanceType<C>> {
    return this.#put('entity', (store, take) => ({ type: 'save', value: { store, fields: take(value) } }))
  }

  /** Inserts an entity, and gives it as it was stored. It fails with `DUPLICATE_KEY` if the key exists. */
  insert(value: InputOf<C>): Outcome<M, InstanceType<C>> {
    return this.#put('entity', (store, take) => ({ type: 'insert', value: { store, fields: take(value) } }))
  }

  /** Inserts or overwrites entities in one commit. */
  saveMany(values: Iterable<InputOf<C>>): Outcome<M, void> {
    return this.#put('entity', (store, take) => {
      const rows = Array.from(checkIterable('The values of saveMany', values), take)
      return { type: 'saveMany', value: { store, rows } }
    })
  }

  /** Saves a new entity under the store's next number. */
  saveNext(
    value: KeyOf<C> extends number | bigint ? FieldsBesideKey<C> : 'saveNext needs an unsigned integer key',
  ): Outcome<M, InstanceType<C>> {
    return this.#give((store) => ({ type: 'saveNext', value: { store, fields: this.#fields(value) } }))
  }

  /** Changes some fields atomically, and gives the new entity, or `undefined` if there is none. */
  update(key: KeyInputOf<C>, patch: Partial<InputOf<C>>): Outcome<M, InstanceType<C> | undefined> {
    return this.#give((store) => ({
      type: 'update',
      value: { store, key: this.#key(key), fields: this.#fields(patch) },
    }))
  }

  /** Inserts an entity, or changes only the fields that are given, and gives it as it was stored. */
  upsert(fields: UpsertInput<C>): Outcome<M, InstanceType<C>> {
    return this.#put('fields', (store, take) => ({ type: 'upsert', value: { store, fields: take(fields) } }))
  }

  /** Does that for many in one commit. */
  upsertMany(rows: Iterable<UpsertInput<C>>): Outcome<M, void> {
    return this.#put('fields', (store, take) => {
      const list = Array.from(checkIterable('The rows of upsertMany', rows), take)
      return { type: 'upsertMany', value: { store, rows: list } }
    })
  }

  /** Gives an entity another key, with its relations following, and gives the entity. */
  rekey(from: KeyInputOf<C>, to: KeyInputOf<C>): Outcome<M, InstanceType<C>> {
    return this.#give((store) => ({
      type: 'rekey',
      value: { store, from: this.#key(from), to: this.#key(to) },
    }))
  }

  /** Removes an entity and all that its relations cascade to, and gives whether it existed. */
  remove(key: KeyInputOf<C>): Outcome<M, boolean> {
    return this.#submitter.submit(() => ({
      write: { type: 'remove', value: [{ type: 'key', value: { store: this.name, key: this.#key(key) } }] },
      convert: (removed) => removed !== 0,
    }))
  }
}
