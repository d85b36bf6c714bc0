// The changes that an earlier release can live with: fields that were added or reordered, at any depth.

import { typeOf } from '../node.js'
import { t } from '../t.js'
import type { Members, Schema, TypeNode } from '../types.js'
import { sameType } from './describe.js'

/** The names that lead to a field. A tuple's part is named by its position. An option, a list and a map add no name. */
export type FieldPath = readonly string[]

export interface Narrowing {
  /** The earlier type, with the collations of the later. */
  readonly schema: Schema
  /** The fields that it lacks. */
  readonly added: readonly FieldPath[]
}

/**
 * How `later` looks to a release that knows only `earlier`. It gives nothing if they differ in another way, or where a
 * write could not keep what it does not know: in the items of a list, in a set, in a map's keys and in a recursive type.
 */
export function narrow(later: Schema, earlier: Schema): Narrowing | undefined {
  const narrower = new Narrower()
  const schema = narrower.narrow(later, earlier, [])
  return narrower.fits ? { schema, added: narrower.added } : undefined
}

function membersOf(type: TypeNode): Members {
  if ('members' in type) return type.members
  return type.kind === 'tuple' ? type.parts.map((part, at) => [String(at), part]) : []
}

const namesOf = (type: TypeNode): string => JSON.stringify(membersOf(type).map(([name]) => name))

class Narrower {
  readonly added: FieldPath[] = []
  fits = true
  /** The earlier types that are being narrowed. Meeting one again means that it differs inside itself. */
  readonly #open = new Set<TypeNode>()

  narrow(later: Schema, earlier: Schema, path: FieldPath): Schema {
    if (!this.fits || sameType(later, earlier)) return later
    const [next, old] = [typeOf(later), typeOf(earlier)]
    if (this.#open.has(old)) return this.#refuse()
    this.#open.add(old)
    const schema = this.#narrowType(next, old, path)
    this.#open.delete(old)
    return schema
  }

  /** Its result only fills the place of a schema. */
  #refuse(): Schema {
    this.fits = false
    return t.u8
  }

  #narrowType(next: TypeNode, old: TypeNode, path: FieldPath): Schema {
    if (next.kind === 'option' && old.kind === 'option') return t.option(this.narrow(next.item, old.item, path))
    if (next.kind === 'vec' && old.kind === 'vec') return t.vec(this.#narrowItem(next.item, old.item, path))
    if (next.kind === 'array' && old.kind === 'array' && next.length === old.length) {
      return t.array(this.#narrowItem(next.item, old.item, path), next.length)
    }
    if (next.kind === 'map' && old.kind === 'map' && sameType(next.key, old.key)) {
      return t.map(next.key, this.narrow(next.value, old.value, path))
    }
    if (next.kind !== old.kind) return this.#refuse()
    if (next.kind === 'struct') return t.struct(this.#narrowMembers(next, old, path))
    if (namesOf(next) !== namesOf(old)) return this.#refuse()
    if (next.kind === 'tuple') return t.tuple(...Object.values(this.#narrowMembers(next, old, path)))
    return next.kind === 'union' ? t.enum(this.#narrowMembers(next, old, path)) : this.#refuse()
  }

  /** Nothing says which stored item a written one replaces, so an item may only have another order of fields. */
  #narrowItem(later: Schema, earlier: Schema, path: FieldPath): Schema {
    const addedBefore = this.added.length
    const item = this.narrow(later, earlier, path)
    return this.added.length === addedBefore ? item : this.#refuse()
  }

  #narrowMembers(next: TypeNode, old: TypeNode, path: FieldPath): Record<string, Schema> {
    const [later, earlier] = [new Map(membersOf(next)), new Map(membersOf(old))]
    for (const name of later.keys()) if (!earlier.has(name)) this.added.push([...path, name])
    return Object.fromEntries(
      Array.from(earlier, ([name, member]) => [
        name,
        later.has(name) ? this.narrow(later.get(name)!, member, [...path, name]) : this.#refuse(),
      ]),
    )
  }
}

export function fieldAt(schema: Schema, path: FieldPath): Schema | undefined {
  if (path.length === 0) return schema
  const type = typeOf(schema)
  if ('item' in type) return fieldAt(type.item, path)
  if (type.kind === 'map') return fieldAt(type.value, path)
  const member = membersOf(type).find(([name]) => name === path[0])
  return member && fieldAt(member[1], path.slice(1))
}
