import { roundTrip } from '../codecs/bincode/value.js'
import { type StandardProps, standardProps } from '../codecs/standard.js'
import type { Fields } from '../codecs/types.js'
import { define } from './definition.js'
import { type Constructor, type FieldValues, InstanceBuilder } from './instances.js'
import { BUILDER, entityPartOf } from './lookup.js'
import { noteOrigin } from './origins.js'
import { KeyRef } from './ref.js'
import type { CheckedOptions, CheckKey, IndexableField, IndexableList, SearchableField } from './type-checks.js'
import type { EntityBase, EntityClass, IndexDeclaration, Migration } from './types.js'

/**
 * Declares a kind of entity and the store that holds it. Extend the result to add methods.
 *
 * @example
 * class Author extends Entity(
 *   'author',
 *   { id: t.u32, name: t.string, born: t.option(t.date) },
 *   { indexes: { byName: 'name' } },
 * ) {
 *   greet() {
 *     return `Hello, ${this.name}`
 *   }
 * }
 */
export function Entity<
  Name extends string,
  F extends Fields,
  const Key extends (keyof F & string) | 'id' | readonly (keyof F & string)[] = 'id',
  const Indexes extends Record<
    string,
    IndexDeclaration<IndexableField<F>, IndexableList<F>, SearchableField<F>>
  > = Record<never, never>,
  Version extends number = number,
  EarlierName extends string = never,
  Steps = Record<number, Migration>,
>(
  storeName: Name,
  fields: F & NoInfer<CheckKey<F, Key>>,
  options?: CheckedOptions<Key, Indexes, F, Version, EarlierName, Steps>,
): EntityBase<Name, F, NoInfer<Key>, NoInfer<Indexes>>
export function Entity(storeName: unknown, fields: unknown, options?: unknown): unknown {
  const definition = define(storeName, fields, options)
  const builder = new InstanceBuilder(definition)
  const { renewedFields } = definition

  class Base {
    constructor(given?: unknown) {
      builder.fill(new.target as unknown as Constructor, this as FieldValues, given)
      for (let at = 0; at < renewedFields.length; at++) {
        const field = renewedFields[at]
        const isFilledIn = (given as FieldValues | undefined)?.[field] === undefined
        if (isFilledIn) noteOrigin(definition, this as FieldValues, field, undefined)
      }
    }

    static ref(key: unknown): KeyRef {
      return new KeyRef(definition, key)
    }

    static get '~standard'(): StandardProps<unknown, unknown> {
      // biome-ignore lint/complexity/noThisInStatic: the subclass, whose instances come out
      return standardProps((value) => roundTrip(entityPartOf(this as unknown as EntityClass), value))
    }
  }
  Object.defineProperty(Base.prototype, BUILDER, { value: builder })
  // What a console shows for the instances of a class that is used without being extended.
  return Object.defineProperty(Base, 'name', { value: definition.name })
}
