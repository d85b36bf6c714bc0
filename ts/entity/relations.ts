import { quote, show } from '../base/values.js'
import { invalidSchema } from '../codecs/fault.js'
import { nameOf, typeOf } from '../codecs/node.js'
import { sameType } from '../codecs/shape/describe.js'
import { definitionOf } from './lookup.js'
import { readOptions } from './options.js'
import type { CheckBreakLink, CheckChild, CheckDistinct, CheckReference, CheckSibling } from './type-checks.js'
import type { EntityClass, SchemasOf } from './types.js'

/** What removing one entity does to a related one: remove it too, refuse, or leave it and end the relation. */
export type DeleteBehaviour = 'cascade' | 'error' | 'breakLink'

/** The options of {@link sibling} and {@link children}. */
export interface RelationOptions {
  /** What removing the first entity does to the second. */
  readonly onDelete?: DeleteBehaviour
  /** What removing the second entity does to the first. `'breakLink'` by default. */
  readonly onReverseDelete?: DeleteBehaviour
  /** Only for `sibling`: whether the second entity can exist only with the first. `false` by default. */
  readonly required?: boolean
}

/** The options of {@link reference}. */
export interface ReferenceOptions {
  /** What removing the target does to the entities that refer to it. `'error'` by default. */
  readonly onDelete?: DeleteBehaviour
}

/** A declared relation, for the `relations` option of `open`. */
export type Relation =
  | {
      /** The function that declared it. */
      readonly kind: 'sibling' | 'children'
      /** The first sibling, or the parent. */
      readonly from: EntityClass
      /** The second sibling, or the child. */
      readonly to: EntityClass
      /** Only a reference has a field. */
      readonly field?: undefined
      /** What removing `from` does to `to`. */
      readonly onDelete: DeleteBehaviour
      /** What removing `to` does to `from`. */
      readonly onReverseDelete: DeleteBehaviour
      /** Set if the second sibling can exist only with the first. */
      readonly required?: true
    }
  | {
      /** The function that declared it. */
      readonly kind: 'reference'
      /** The entity that has the field. */
      readonly from: EntityClass
      /** The entity whose key the field holds. */
      readonly to: EntityClass
      /** The name of the field. */
      readonly field: string
      /** What removing `to` does to the entities that refer to it. */
      readonly onDelete: DeleteBehaviour
      /** Removing the holder of a reference never affects its target. */
      readonly onReverseDelete?: undefined
      /** Only siblings have this option. */
      readonly required?: undefined
    }

function readBehaviour(given: unknown, option: string, fallback: DeleteBehaviour): DeleteBehaviour {
  if (given === undefined) return fallback
  if (given === 'cascade' || given === 'error' || given === 'breakLink') return given
  throw invalidSchema(`${option} must be "cascade", "error" or "breakLink", but is ${show(given)}`)
}

function twoWay(kind: 'sibling' | 'children', from: EntityClass, to: EntityClass, given: unknown): Relation {
  const names = ['onDelete', 'onReverseDelete', ...(kind === 'sibling' ? ['required'] : [])]
  const { required = false, ...options } = readOptions(given, names, `${kind}()`)
  if (typeof required !== 'boolean') throw invalidSchema(`required must be a boolean, but is ${show(required)}`)
  const onDelete = readBehaviour(options.onDelete, 'onDelete', kind === 'children' || required ? 'error' : 'breakLink')
  const onReverseDelete = readBehaviour(options.onReverseDelete, 'onReverseDelete', 'breakLink')
  if (required && onDelete === 'breakLink') {
    throw invalidSchema(
      'A required sibling needs "cascade" or "error" for onDelete, since the second cannot stay alone',
    )
  }
  return Object.freeze({ kind, from, to, onDelete, onReverseDelete, ...(required && { required }) })
}

/**
 * Relates the entities of two stores that have the same key. Both behaviours are `'breakLink'` by default.
 * With `required`, the second cannot be saved without the first, and `onDelete` is `'error'` by default.
 *
 * @example
 * sibling(User, Profile, { onDelete: 'cascade', onReverseDelete: 'error' })
 */
export function sibling<A extends EntityClass, B extends EntityClass>(
  first: A,
  second: B & NoInfer<CheckSibling<A, B> & CheckDistinct<A, B>>,
  options?: RelationOptions,
): Relation {
  const [a, b] = [definitionOf(first), definitionOf(second)]
  if (a.name === b.name) throw invalidSchema(`${quote(a.name)} cannot be its own sibling`, { store: a.name })
  if (!sameType(a.keySchema, b.keySchema)) {
    throw invalidSchema(
      `Siblings share a key, but that of ${quote(a.name)} is ${nameOf(a.keySchema)} ` +
        `and that of ${quote(b.name)} is ${nameOf(b.keySchema)}`,
      { store: b.name },
    )
  }
  return twoWay('sibling', first, second, options)
}

/**
 * Relates a parent to the entities whose key is `[parentKey, part]`, or is made of fields of which the first holds the
 * parent's key. `onDelete` is `'error'` by default.
 *
 * @example
 * children(User, Note, { onDelete: 'cascade' })
 */
export function children<Parent extends EntityClass, Child extends EntityClass>(
  parent: Parent,
  child: Child & NoInfer<CheckChild<Parent, Child>>,
  options?: RelationOptions,
): Relation {
  const [above, below] = [definitionOf(parent), definitionOf(child)]
  const key = typeOf(below.keySchema)
  if (
    key.kind !== 'tuple' ||
    key.parts.length < 2 ||
    (key.parts.length > 2 && typeof below.key === 'string') ||
    !sameType(key.parts[0], above.keySchema)
  ) {
    throw invalidSchema(
      `As a child of ${quote(above.name)}, ${quote(below.name)} needs the key ` +
        `tuple(${nameOf(above.keySchema)}, any key type), but has ${nameOf(below.keySchema)}`,
      { store: below.name },
    )
  }
  return twoWay('children', parent, child, options)
}

/**
 * Declares that a field holds the key of another entity. `'breakLink'` sets an optional field to null.
 *
 * @example
 * class Genre extends Entity('genre', { id: t.u32, name: t.string }) {}
 * class Track extends Entity('track', { id: t.u32, genreId: t.option(t.u32) }) {}
 * reference(Track, 'genreId', Genre, { onDelete: 'breakLink' })
 */
export function reference<
  From extends EntityClass,
  Field extends keyof SchemasOf<From> & string,
  To extends EntityClass,
>(
  from: From,
  field: Field,
  to: To & NoInfer<CheckReference<From, Field, To>>,
  options?: ReferenceOptions & NoInfer<CheckBreakLink<From, Field>>,
): Relation {
  const [source, target] = [definitionOf(from), definitionOf(to)]
  const refuse = (problem: string): Error =>
    invalidSchema(`The reference ${show(field)} of ${quote(source.name)} ${problem}`, { store: source.name })
  if (typeof field !== 'string' || !Object.hasOwn(source.fields, field)) throw refuse('is not one of its fields')
  if (field === source.key) throw refuse('is its key. Declare a sibling instead')
  const schema = source.fields[field]
  const type = typeOf(schema)
  if (!sameType(type.kind === 'option' ? type.item : schema, target.keySchema)) {
    throw refuse(`is ${nameOf(schema)}, but the key of ${quote(target.name)} is ${nameOf(target.keySchema)}`)
  }
  const onDelete = readBehaviour(readOptions(options, ['onDelete'], 'reference()').onDelete, 'onDelete', 'error')
  if (onDelete === 'breakLink' && type.kind !== 'option') {
    throw refuse('must be an option, since "breakLink" sets it to null')
  }
  return Object.freeze({ kind: 'reference', from, to, field, onDelete })
}
