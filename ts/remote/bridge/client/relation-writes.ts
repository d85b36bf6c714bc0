import { keepRaw } from '../../../base/reactivity.js'
import type { EntityClass, Pointer } from '../../../entity/types.js'
import type { Adopted, ChildOf, FieldsBesideKey, SiblingOf } from '../../../interfaces/argument-types.js'
import type { AdoptOptions, LinkFilter, LinkOptions } from '../../../interfaces/relations.js'
import { encodeArgument } from '../argument-codec.js'
import type { Mode, Outcome, Submitter } from './outcome.js'

/** The writes that concern two or more entities. Each means what the `Database` method of its name does. */
export abstract class RelationWrites<M extends Mode> {
  static {
    keepRaw(RelationWrites)
  }

  readonly #submitter: Submitter<M>

  /** @internal */
  constructor(submitter: Submitter<M>) {
    this.#submitter = submitter
  }

  /** Saves an entity's sibling: the entity of another store that has the same key. */
  saveSibling<P extends Pointer, C extends EntityClass>(
    entity: P,
    Sibling: C & SiblingOf<P, C>,
    fields: FieldsBesideKey<C>,
  ): Outcome<M, InstanceType<C>> {
    return this.#saveRelative('saveSibling', entity, Sibling, fields)
  }

  /** Saves a new child, whose key is the parent's and the next number of the child store. */
  saveChild<P extends Pointer, C extends EntityClass>(
    parent: P,
    Child: C & ChildOf<P, C, 'u32' | 'int'>,
    fields: FieldsBesideKey<C>,
  ): Outcome<M, InstanceType<C>> {
    return this.#saveRelative('saveChild', parent, Child, fields)
  }

  /** Moves a child to another parent, and gives it with its new key. */
  adopt<P extends Pointer, E extends Pointer>(
    newParent: P,
    child: E & ChildOf<P, E>,
    options?: AdoptOptions,
  ): Outcome<M, Adopted<E>> {
    return this.#onPair('adopt', newParent, child, options)
  }

  /** Links two entities. */
  link(from: Pointer, to: Pointer, options?: LinkOptions): Outcome<M, void> {
    return this.#onPair('link', from, to, options)
  }

  /** Removes the links between two entities, and gives whether there were any. */
  unlink(a: Pointer, b: Pointer, filter?: LinkFilter): Outcome<M, boolean> {
    return this.#onPair('unlink', a, b, filter)
  }

  /** Removes entities in one commit, with all that their relations cascade to, and gives the number removed in all. */
  remove(...entities: Pointer[]): Outcome<M, number> {
    return this.#submitter.submit(() => ({
      write: { type: 'remove', value: entities.map((entity) => this.#submitter.pointer(entity)) },
    }))
  }

  #saveRelative<T>(
    type: 'saveSibling' | 'saveChild',
    to: Pointer,
    entity: EntityClass,
    fields: unknown,
  ): Outcome<M, T> {
    return this.#submitter.submit(() => {
      const gives = this.#submitter.model.store(entity)
      const of = this.#submitter.pointer(to)
      const value = { of, store: gives.name, fields: this.#submitter.fields(gives, 'fields', fields) }
      return { write: { type, value }, gives }
    })
  }

  #onPair<T>(type: 'adopt' | 'link' | 'unlink', a: Pointer, b: Pointer, options: unknown): Outcome<M, T> {
    return this.#submitter.submit(() => {
      const [first, second] = [this.#submitter.pointer(a), this.#submitter.pointer(b)]
      const gives = type === 'adopt' ? this.#submitter.storeOf(b) : undefined
      return { write: { type, value: { first, second, options: encodeArgument(options) } }, gives }
    })
  }
}
