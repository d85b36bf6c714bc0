import { keepRaw } from '../base/reactivity.js'
import { defineField, isRecord } from '../base/values.js'
import { uncheckedPart } from '../codecs/bincode/checks.js'
import { partOf } from '../codecs/bincode/compile.js'
import { generate, literal, numbered } from '../codecs/bincode/generate.js'
import { ownField } from '../codecs/bincode/struct.js'
import { roundTrip } from '../codecs/bincode/value.js'
import { Fault, mismatch, toPulkaError } from '../codecs/fault.js'
import { childrenOf, fallbackOf, typeOf, typesIn } from '../codecs/node.js'
import type { Schema } from '../codecs/types.js'
import type { EntityDefinition } from './definition.js'

export type FieldValues = Record<string, unknown>

export type Constructor = (new (fields: FieldValues) => FieldValues) & { readonly prototype: object }

type Fill = (entity: FieldValues, given: FieldValues) => void

/** Puts the fields on the instances of one entity, always in the same order, so that they share a hidden class. */
export class InstanceBuilder {
  static {
    keepRaw(InstanceBuilder)
  }

  readonly definition: EntityDefinition
  readonly #fills = new WeakMap<Constructor, Fill>()
  /** The entry of `#fills` that was used last. */
  #lastClass: Constructor | undefined
  #lastFill: Fill | undefined
  /**
   * The fields that a decode is passing to a constructor. They are already in their final form, so `fill` skips
   * converting them. If a nested decode overwrites this, the outer one only takes the slower path.
   */
  #decoded: FieldValues | undefined

  constructor(definition: EntityDefinition) {
    this.definition = definition
  }

  /** The work of the base class's constructor. */
  fill(Class: Constructor, entity: FieldValues, given: unknown = {}): void {
    if (!isRecord(given)) throw toPulkaError(mismatch('an object', given), 'value', this.definition.name)
    if (Class !== this.#lastClass) {
      if (!this.#fills.has(Class)) this.#fills.set(Class, this.#makeFill(Class))
      this.#lastFill = this.#fills.get(Class)
      this.#lastClass = Class
    }
    this.#lastFill!(entity, given)
  }

  #makeFill(Class: Constructor): Fill {
    const { fields } = this.definition
    const names = Object.keys(fields)
    const completers = Object.values(fields).map((schema) => this.#completerOf(schema))
    /** Keeps an undeclared field, so that saving reports it instead of dropping it silently. */
    const keep = (entity: FieldValues, given: FieldValues, name: string): void => {
      if (!Object.hasOwn(fields, name) && Object.hasOwn(given, name)) defineField(entity, name, given[name])
    }

    // A field may be named like a member of the class or of `Object`. Assigning it would then run a setter, and reading
    // it would find the inherited member, so it needs the slower path.
    const isShadowing = names.some((name) => name in Class.prototype)
    const copies = names.map(literal).map((key, at) => `entity[${key}] = complete${at}(given[${key}], given)`)
    const source = `function fill(entity, given) {
      ${copies.join('\n')}
      let at = 0
      for (const name in given) if (at >= ${names.length} || name !== names[at++]) keep(entity, given, name)
    }`
    const compiled = !isShadowing && generate<Fill>({ names, keep, ...numbered('complete', completers) }, source)
    if (compiled) return compiled

    return (entity, given) => {
      for (let at = 0; at < names.length; at++) {
        const name = names[at]
        if (!isShadowing) entity[name] = completers[at](given[name], given)
        else defineField(entity, name, completers[at](name in {} ? ownField(given, name) : given[name], given))
      }
      for (const name in given) keep(entity, given, name)
    }
  }

  /** Turns what a field accepts into what it reads as. A bad value stays as it is, for saving to refuse. */
  #completerOf(schema: Schema): (value: unknown, given: FieldValues) => unknown {
    const fallback = fallbackOf(schema)
    if (!readsDifferently(schema)) return (value) => (value === undefined ? fallback?.() : value)
    return (input, given) => {
      const value = input === undefined ? fallback?.() : input
      if (value === undefined || given === this.#decoded || typeof value === 'bigint') return value
      try {
        return roundTrip(uncheckedPart(partOf(schema)), value)
      } catch (error) {
        if (error instanceof Fault) return value
        throw error
      }
    }
  }

  /**
   * Makes instances of a class from decoded fields. The subclass's initialisers run after the base
   * constructor and may overwrite a field, so the stored values are put back afterwards.
   */
  reviverOf(Class: Constructor): (fields: FieldValues) => FieldValues {
    const names = Object.keys(this.definition.fields)
    const schemas = Object.values(this.definition.fields)
    const construct = (fields: FieldValues): FieldValues => {
      this.#decoded = fields
      const entity = new Class(fields)
      this.#decoded = undefined
      return entity
    }

    // Only a float can be NaN or -0, and `!==` is much the cheaper test.
    const restores = names.map(literal).map((key, at) => {
      const mayBeFloat = /^(f32|f64|json|option)$/.test(typeOf(schemas[at]).kind)
      const differs = mayBeFloat ? `!Object.is(entity[${key}], field${at})` : `entity[${key}] !== field${at}`
      return `if (${differs}) restore(entity, ${key}, field${at})`
    })
    const compiled = generate<(fields: FieldValues) => FieldValues>(
      { Class, construct, restore },
      `function revive(fields) {
        ${names.map((name, at) => `const field${at} = fields[${literal(name)}]`).join('\n')}
        const entity = ${schemas.some(readsDifferently) ? 'construct' : 'new Class'}(fields)
        ${restores.join('\n')}
        return entity
      }`,
    )
    if (compiled) return compiled

    return (fields) => {
      const values = Object.values(fields)
      const entity = construct(fields)
      for (let at = 0; at < names.length; at++) {
        if (!Object.is(entity[names[at]], values[at])) restore(entity, names[at], values[at])
      }
      return entity
    }
  }
}

/** A field that the constructor has made an accessor, as MobX's `makeObservable` does, stays one. */
function restore(entity: FieldValues, name: string, stored: unknown): void {
  if (Object.getOwnPropertyDescriptor(entity, name)?.set) entity[name] = stored
  else defineField(entity, name, stored)
}

/**
 * Whether a type accepts input that differs from what it reads as, such as a number for a `bigint`. Leaving out the
 * whole field does not count.
 */
function readsDifferently(schema: Schema): boolean {
  return [...typesIn(schema)].some(
    (type) => /^([ui](64|128)|union|uuid)$/.test(type.kind) || childrenOf(type).some((child) => fallbackOf(child)),
  )
}
