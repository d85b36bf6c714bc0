// From an entity class, an entity or a ref to its definition, key and codec.

import { PulkaError } from '../base/errors.js'
import { isRecord, show } from '../base/values.js'
import { partOf } from '../codecs/bincode/compile.js'
import type { Part } from '../codecs/bincode/part.js'
import { structPart } from '../codecs/bincode/struct.js'
import { type Codec, codecFrom } from '../codecs/codec.js'
import { invalidSchema } from '../codecs/fault.js'
import { ENTITY_MARK, showSecondCopy } from '../codecs/second-copy.js'
import type { EntityDefinition } from './definition.js'
import type { Constructor, FieldValues, InstanceBuilder } from './instances.js'
import { keyIn } from './key-fields.js'
import { withOrigins } from './origins.js'
import { KeyRef } from './ref.js'
import type { EntityClass } from './types.js'

/** On the prototype of each base class, where subclasses and instances inherit it. */
export const BUILDER: unique symbol = Symbol(ENTITY_MARK)

function builderOf(object: unknown): InstanceBuilder | undefined {
  return (object as { [BUILDER]?: InstanceBuilder } | null | undefined)?.[BUILDER]
}

export function isEntityClass(value: unknown): value is EntityClass {
  return typeof value === 'function' && builderOf(value.prototype) !== undefined
}

export function definitionOf(Class: unknown): EntityDefinition {
  if (isEntityClass(Class)) return builderOf(Class.prototype)!.definition
  const given = builderOf(Class)
    ? 'an entity, not its class'
    : (showSecondCopy(Class, 'an entity class') ?? show(Class))
  throw invalidSchema(`Expected an entity class, one that extends Entity(...), but got ${given}`)
}

/** A hint for the error about an unknown class, if another class with the same store name is `known`. */
export function namesakeHint(name: string, known: Iterable<EntityDefinition>): string {
  if (![...known].some((definition) => definition.name === name)) return ''
  return '. Another class of that name is: it has been declared twice, or its module loaded twice, as hot reloading does'
}

/** The store and key of an entity or a ref. The key is not checked. */
export function pointerOf(pointer: unknown): { definition: EntityDefinition; key: unknown } {
  if (isRecord(pointer)) {
    const own = builderOf(pointer)?.definition
    if (own) return { definition: own, key: keyIn(own.key, pointer) }
    const target = KeyRef.definitionOf(pointer)
    if (target) return { definition: target, key: pointer.key }
  }
  const given = isEntityClass(pointer)
    ? 'an entity class'
    : (showSecondCopy(pointer, 'an entity', 'a ref') ?? show(pointer))
  throw new PulkaError('INVALID_VALUE', `Expected an entity, or a ref such as User.ref(key), but got ${given}`)
}

const parts = new WeakMap<object, Part>()
const codecs = new WeakMap<object, Codec>()

/** Writes an instance or a plain object, and reads an instance of this very class. */
export function entityPartOf(Class: EntityClass): Part {
  if (!parts.has(Class)) {
    const { fields } = definitionOf(Class)
    const { write, read } = structPart(Object.keys(fields), Object.values(fields).map(partOf), isBesideFields)
    const revive = builderOf(Class.prototype)!.reviverOf(Class as unknown as Constructor)
    parts.set(Class, { write, read: (r, depth) => revive(read(r, depth) as FieldValues) })
  }
  return parts.get(Class)!
}

/** For entities on their way to and from a database. */
export function entityCodecOf<C extends EntityClass>(Class: C): Codec<InstanceType<C>> {
  if (!codecs.has(Class)) {
    const definition = definitionOf(Class)
    codecs.set(Class, codecFrom(withOrigins(definition, entityPartOf(Class)), definition.name))
  }
  return codecs.get(Class) as Codec<InstanceType<C>>
}

/** On an entity: the names of the members that `include` gave it. A spread copy does not get it. */
const INCLUDED = Symbol('included')

export function markIncluded(entity: object, names: readonly string[]): void {
  Object.defineProperty(entity, INCLUDED, { value: names, configurable: true })
}

/** Whether a property that is no field belongs on an entity, and is left out when it is saved. */
export function isBesideFields(entity: FieldValues, name: string): boolean {
  return (entity as { [INCLUDED]?: readonly string[] })[INCLUDED]?.includes(name) || isInitialised(entity, name)
}

/** By prototype: the own properties that a class is known to give its instances. */
const initialised = new WeakMap<object, Set<string>>()

/** Whether an entity's own class made this property. Only building another instance can tell. */
function isInitialised(entity: FieldValues, name: string): boolean {
  const builder = builderOf(entity)
  if (!builder) return false
  const prototype = Object.getPrototypeOf(entity)
  const known = initialised.get(prototype) ?? new Set()
  if (known.has(name)) return true
  const fields = Object.fromEntries(Object.keys(builder.definition.fields).map((field) => [field, entity[field]]))
  for (const made of Object.keys(new prototype.constructor(fields))) known.add(made)
  initialised.set(prototype, known)
  return known.has(name)
}
