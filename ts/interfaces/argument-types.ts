import type { FormOf } from '../codecs/types.js'
import type { LaterParts } from '../entity/type-checks.js'
import type { EntityClass, EntityInstance, EntityRef, InputOf, KeyFieldOf, KeySchemaOf } from '../entity/types.js'

/** The input of an entity without its key field. */
export type FieldsBesideKey<C extends EntityClass> = Omit<InputOf<C>, KeyFieldOf<C>>

/** What `upsert` takes: the key, and any other fields. */
export type UpsertInput<C extends EntityClass> = Partial<InputOf<C>> &
  Pick<InputOf<C>, KeyFieldOf<C> & keyof InputOf<C>>

/** The fields to change, or a function that returns them or changes the entity in place. */
export type Patch<C extends EntityClass> =
  // biome-ignore lint/suspicious/noConfusingVoidType: `void` admits a function with no return statement
  Partial<InputOf<C>> | ((entity: InstanceType<C>) => Partial<InputOf<C>> | undefined | void)

/** An entity class, an entity or a ref. */
type Keyed = EntityClass | EntityInstance

type KeyForm<X extends Keyed> = FormOf<KeySchemaOf<X>>

type Same<A, B> = [A] extends [B] ? ([B] extends [A] ? true : false) : false

/**
 * `unknown` if the check holds, and otherwise the message that the compiler shows. Code that is generic over entities
 * passes, and is checked at run time.
 */
type Require<A extends Keyed, B extends Keyed, Holds, Complaint> = unknown extends KeyForm<A> | KeyForm<B>
  ? unknown
  : Holds extends true
    ? unknown
    : Complaint

/** Makes a call compile only if the two have the same key type. */
export type SiblingOf<A extends Keyed, B extends Keyed> = Require<
  A,
  B,
  Same<KeyForm<A>, KeyForm<B>>,
  'Siblings must have the same key type'
>

type PartsAfter<Child extends Keyed, Part> = unknown extends Part ? LaterParts<Child> : []

/** Makes a call compile only if the child's key is the parent's and then one part. */
export type ChildOf<Parent extends Keyed, Child extends Keyed, Part = unknown> = Require<
  Parent,
  Child,
  KeyForm<Child> extends readonly [infer First, Part, ...PartsAfter<Child, Part>]
    ? Same<First, KeyForm<Parent>>
    : false,
  "A child's key must be its parent's key and one more part, which saveChild needs to be a u32"
>

/** What `adopt` returns. For a ref, the compiler knows the store but not the class, so the fields are `unknown`. */
export type Adopted<E> =
  E extends EntityRef<infer Name, infer Key> ? EntityInstance<Name, Key> & Record<string, unknown> : E
