// The calls on two or more entities, which a `Database` and a `Client` both offer.

import type { DeleteBehaviour } from '../entity/relations.js'
import type { EntityClass, Pointer } from '../entity/types.js'
import type { Adopted, ChildOf, FieldsBesideKey, SiblingOf } from './argument-types.js'
import type { Link, RemovalPlan } from './reports.js'
import type { Answer, Timing } from './timing.js'

/** The options of `link`. */
export interface LinkOptions {
  /** Two entities can have one link for each name, and one without. */
  readonly name?: string
  /** What removing the first entity does to the second. `'breakLink'` by default. */
  readonly onDelete?: DeleteBehaviour
  /** What removing the second entity does to the first. `'breakLink'` by default. */
  readonly onReverseDelete?: DeleteBehaviour
}

/** Which links to follow. A reference counts as a link out of the entity that has the field, named after that field. */
export interface LinkFilter {
  /** One name, or any of a list. Left out, every link. */
  readonly name?: string | readonly string[]
  /** `'out'` for links made from the first entity, `'in'` for those made to it. Left out, both. */
  readonly direction?: 'out' | 'in'
}

/** The options of `adopt`. */
export type AdoptOptions = {
  /** Keeps the second part of the child's key. Without it, a numbered child gets the store's next number. */
  readonly keepIndex?: boolean
}

/** The reads that follow relations. */
export interface RelationReader<T extends Timing> {
  /** An entity's sibling in another store, or `undefined` if it has none. */
  sibling<P extends Pointer, C extends EntityClass>(
    entity: P,
    Sibling: C & SiblingOf<P, C>,
  ): Answer<T, InstanceType<C> | undefined>
  /** A child's parent, or `undefined` if it does not exist. */
  parent<P extends Pointer, C extends EntityClass>(
    child: P,
    Parent: C & ChildOf<C, P>,
  ): Answer<T, InstanceType<C> | undefined>
  /** An entity's children in one store, in key order. */
  children<P extends Pointer, C extends EntityClass>(parent: P, Child: C & ChildOf<P, C>): Answer<T, InstanceType<C>[]>
  /** The entities of one store that a link or a reference joins to `entity`. */
  related<C extends EntityClass>(entity: Pointer, Other: C, filter?: LinkFilter): Answer<T, InstanceType<C>[]>
  /** The first of those, or `undefined` if there is none. */
  firstRelated<C extends EntityClass>(
    entity: Pointer,
    Other: C,
    filter?: LinkFilter,
  ): Answer<T, InstanceType<C> | undefined>
  /** Whether two entities have a link, in either direction. */
  isLinked(a: Pointer, b: Pointer, filter?: LinkFilter): Answer<T, boolean>
  /** Every link that touches an entity. */
  links(entity: Pointer): Answer<T, Link[]>
  /** What a removal would remove, and which relations would forbid it. */
  planRemoval(...entities: Pointer[]): Answer<T, RemovalPlan>
}

/** The writes that make, change or end relations. */
export interface RelationWriter<T extends Timing> {
  saveSibling<P extends Pointer, C extends EntityClass>(
    entity: P,
    Sibling: C & SiblingOf<P, C>,
    fields: FieldsBesideKey<C>,
  ): Answer<T, InstanceType<C>>
  saveChild<P extends Pointer, C extends EntityClass>(
    parent: P,
    Child: C & ChildOf<P, C, 'u32' | 'int'>,
    fields: FieldsBesideKey<C>,
  ): Answer<T, InstanceType<C>>
  adopt<P extends Pointer, E extends Pointer>(
    newParent: P,
    child: E & ChildOf<P, E>,
    options?: AdoptOptions,
  ): Answer<T, Adopted<E>>
  link(from: Pointer, to: Pointer, options?: LinkOptions): Answer<T, void>
  unlink(a: Pointer, b: Pointer, filter?: LinkFilter): Answer<T, boolean>
  remove(...entities: Pointer[]): Answer<T, number>
}
