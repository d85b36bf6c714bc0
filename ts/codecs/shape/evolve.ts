// The schema changes that need no migration: those where every old value has one evident new form.

import { quote } from '../../base/values.js'
import { partOf } from '../bincode/compile.js'
import { roundTrip } from '../bincode/value.js'
import { formatPath, type PathStep, within } from '../fault.js'
import { fallbackOf, mayHaveChecks, nameOf, typeOf, typesIn, withoutOption } from '../node.js'
import type { Members, Schema, TypeNode } from '../types.js'
import { schemaFromShape } from './describe.js'
import { isBigintKind, isIntegerKind } from './number-kinds.js'
import type { Shape } from './shape.js'

type Convert = (old: unknown) => unknown

/** A function from a stored value to input for the new schema, or the differences that rule one out. */
export type Evolution = { readonly convert: Convert } | { readonly differences: string[] }

export interface EvolveOptions {
  /** Whether to run the user's checks on the values that change: a widened number, and a new field. It throws a `Fault`. */
  readonly checksChanges?: boolean
  /** Whether to take it that every new field has a default. It is for a schema that comes from a shape, which has none. */
  readonly assumesDefaults?: boolean
}

export function evolve(stored: Shape, next: Schema, options: EvolveOptions = {}): Evolution {
  typesIn(next)
  const comparison = new Comparison(options)
  const convert = comparison.between(schemaFromShape(stored), next, '')
  return comparison.differences.length > 0 ? { differences: comparison.differences } : { convert }
}

const unchanged: Convert = (old) => old

/** A placeholder where no conversion exists. It is never called, since the comparison then reports differences. */
const impossible = (): undefined => undefined

/** The bits of an integer that each float holds exactly. */
const MANTISSA: Partial<Record<string, number>> = { f32: 24, f64: 53 }

/** Whether every number of one type is also a number of the other. */
function widens(from: string, to: string): boolean {
  if (from === 'f32') return to === 'f64'
  if (from === 'int') return ['i64', 'i128', 'f64'].includes(to)
  if (to === 'int') return isIntegerKind(from) && !isBigintKind(from)
  if (!/^[ui]\d+$/.test(from) || !/^[uif]\d+$/.test(to) || (from[0] === 'i' && to[0] === 'u')) return false
  return Number(from.slice(1)) < (MANTISSA[to] ?? Number(to.slice(1)))
}

function member(path: string, name: string): string {
  const step = formatPath([name])
  return path === '' || step.startsWith('[') ? path + step : `${path}.${step}`
}

/** Converts one part of a value, and notes its place in a fault. */
function convertAt(step: PathStep, convert: Convert, value: unknown): unknown {
  try {
    return convert(value)
  } catch (error) {
    throw within(error, step)
  }
}

class Comparison {
  readonly differences: string[] = []
  /** Each pair of containers is compared once, which is also what ends a recursive type. */
  readonly #pairs = new Map<TypeNode, Map<TypeNode, Convert>>()

  constructor(readonly options: EvolveOptions) {}

  between(old: Schema, next: Schema, path: string): Convert {
    const convert = this.#betweenTypes(old, next, path)
    if (!widens(typeOf(withoutOption(old)).kind, typeOf(withoutOption(next)).kind)) return convert
    const checked = this.#checked(next, convert)
    return (value) => (value === null ? null : checked(value))
  }

  #checked(next: Schema, convert: Convert): Convert {
    if (!this.options.checksChanges || !mayHaveChecks(next)) return convert
    return (value) => roundTrip(partOf(next), convert(value))
  }

  #betweenTypes(old: Schema, next: Schema, path: string): Convert {
    const [from, to] = [typeOf(old), typeOf(next)]
    const pairs = this.#pairs.get(from) ?? new Map<TypeNode, Convert>()
    this.#pairs.set(from, pairs)
    const known = pairs.get(to)
    if (known) return known

    pairs.set(to, (value) => convert!(value))
    const convert = this.#match(old, next, path)
    if (convert) return convert
    // Unrelated fields share the node of a type such as `t.u8`, and each must be listed.
    pairs.delete(to)
    return this.#differ(path, `the type changed from ${nameOf(old)} to ${nameOf(next)}`)
  }

  #differ(path: string, difference: string): () => undefined {
    this.differences.push(path === '' ? difference : `${path}: ${difference}`)
    return impossible
  }

  /** `undefined` where the two are different kinds of thing. */
  #match(old: Schema, next: Schema, path: string): Convert | undefined {
    const [from, to] = [typeOf(old), typeOf(next)]
    switch (to.kind) {
      case 'option': {
        const item = this.between(from.kind === 'option' ? from.item : old, to.item, path)
        return (value) => (value === null ? null : item(value))
      }
      case 'vec':
      case 'array':
      case 'set': {
        if (from.kind !== to.kind) return undefined
        if (from.kind === 'array' && to.kind === 'array' && from.length !== to.length) return undefined
        const item = this.between(from.item, to.item, `${path}[]`)
        const list = (value: unknown): unknown[] =>
          Array.from(value as Iterable<unknown>, (each, at) => convertAt(at, item, each))
        return to.kind === 'set' ? (value) => new Set(list(value)) : list
      }
      case 'tuple': {
        if (from.kind !== 'tuple' || from.parts.length !== to.parts.length) return undefined
        const parts = from.parts.map((part, at) => this.between(part, to.parts[at], `${path}[${at}]`))
        return (value) => parts.map((part, at) => convertAt(at, part, (value as unknown[])[at]))
      }
      case 'map': {
        if (from.kind !== 'map') return undefined
        const key = this.between(from.key, to.key, `${path}[key]`)
        const item = this.between(from.value, to.value, `${path}[]`)
        return (value) =>
          new Map(
            Array.from(value as Map<unknown, unknown>, ([k, v], at) => [
              convertAt(at, key, k),
              convertAt(typeof k === 'string' ? k : at, item, v),
            ]),
          )
      }
      case 'struct':
        return from.kind === 'struct' ? this.#struct(from.members, to.members, path) : undefined
      case 'enum':
        if (from.kind !== 'enum') return undefined
        for (const name of from.names) if (!to.names.includes(name)) this.#removedVariant(path, name)
        return unchanged
      case 'union':
        if (from.kind === 'enum') return this.#gainData(from.names, to.members, path)
        return from.kind === 'union' ? this.#union(from.members, to.members, path) : undefined
      default:
        if (from.kind === to.kind) return unchanged
        if (!widens(from.kind, to.kind)) return undefined
        return isBigintKind(to.kind) ? (value) => BigInt(value as number) : unchanged
    }
  }

  #struct(from: Members, to: Members, path: string): Convert {
    const added = new Map(to)
    const kept = from.map(([name, old]): [string, Convert] => {
      const next = added.get(name)
      added.delete(name)
      const place = member(path, name)
      return [name, next ? this.between(old, next, place) : this.#differ(place, 'the field was removed')]
    })
    const filled = [...added].map(([name, next]): [string, Convert] => {
      const fresh = this.options.assumesDefaults ? impossible : fallbackOf(next)
      const problem = `the field is new, and its type, ${nameOf(next)}, is no option and has no default`
      return [name, fresh ? this.#checked(next, () => fresh()) : this.#differ(member(path, name), problem)]
    })
    return (value) =>
      Object.fromEntries([
        ...kept.map(([name, convert]) => [name, convertAt(name, convert, (value as Record<string, unknown>)[name])]),
        ...filled.map(([name, fresh]) => [name, convertAt(name, fresh, undefined)]),
      ])
  }

  #union(from: Members, to: Members, path: string): Convert {
    const targets = new Map(to)
    const variants = new Map(
      from.map(([name, old]) => {
        const next = targets.get(name)
        return [name, next ? this.between(old, next, member(path, name)) : this.#removedVariant(path, name)]
      }),
    )
    return (old) => {
      const { type, value } = old as { type: string; value: unknown }
      return { type, value: convertAt('value', variants.get(type)!, value) }
    }
  }

  /** A fieldless enum whose new variants have data. */
  #gainData(from: readonly string[], to: Members, path: string): Convert {
    const targets = new Map(to)
    for (const name of from) {
      const next = targets.get(name)
      if (!next) this.#removedVariant(path, name)
      else if (typeOf(next).kind !== 'unit') {
        this.#differ(member(path, name), `the type changed from unit to ${nameOf(next)}`)
      }
    }
    return (type) => ({ type, value: null })
  }

  #removedVariant(path: string, name: string): Convert {
    return this.#differ(path, `the variant ${quote(name)} was removed`)
  }
}
