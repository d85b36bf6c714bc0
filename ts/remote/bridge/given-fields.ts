// The fields of a write, as a client gave them. What it leaves out stays left out, in nested structs too, so that the
// class of the process that has the database open fills it in.

import { collectionPart } from '../../codecs/bincode/collections.js'
import { leastSize, partOf } from '../../codecs/bincode/compile.js'
import { listPart, tuplePart } from '../../codecs/bincode/lists.js'
import type { Part } from '../../codecs/bincode/part.js'
import { readFlag } from '../../codecs/bincode/scalars.js'
import { structPart } from '../../codecs/bincode/struct.js'
import { optionPart, unionPart } from '../../codecs/bincode/variants.js'
import { type Codec, codecFrom } from '../../codecs/codec.js'
import { childrenOf, fallbackOf, typeOf, typesIn } from '../../codecs/node.js'
import type { Schema, TypeNode } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { isBesideFields } from '../../entity/lookup.js'

const codecs = new WeakMap<EntityDefinition, Codec<Record<string, unknown>>>()

/** The bytes of an entity, but with a flag before each field of a struct. One that is left out reads as `undefined`. */
export function givenFieldsCodec(definition: EntityDefinition): Codec<Record<string, unknown>> {
  if (!codecs.has(definition)) {
    const { fields, name } = definition
    const part = structPart(Object.keys(fields), Object.values(fields).map(fieldPart), isBesideFields)
    codecs.set(definition, codecFrom(part, name))
  }
  return codecs.get(definition)!
}

function fieldPart(schema: Schema): Part {
  const { write, read } = givenPart(schema)
  return {
    write(w, value, depth) {
      w.u8(value === undefined ? 0 : 1)
      if (value !== undefined) write(w, value, depth)
    },
    read: (r, depth) => (readFlag(r) ? read(r, depth) : undefined),
  }
}

const parts = new WeakMap<TypeNode, Part>()

function givenPart(schema: Schema): Part {
  if (![...typesIn(schema)].some(({ kind }) => kind === 'struct')) return partOf(schema)
  const [type, fallback] = [typeOf(schema), fallbackOf(schema)]
  // Made on first use, which is what ends a recursive type.
  let part: Part | undefined
  const target = (): Part => (part ??= parts.get(type) ?? parts.set(type, containerPart(type)).get(type)!)
  return {
    write: (w, value, depth) => target().write(w, value === undefined ? fallback?.() : value, depth),
    read: (r, depth) => target().read(r, depth),
  }
}

/** The least size of a value. It is at most 1 here, since all the fields of a struct may be left out. */
const sizeOf = (schema: Schema): number => Math.min(leastSize(schema), 1)

/** For a type that is a struct or holds one. The items of a set and the keys of a map are sorted, so they go whole. */
function containerPart(type: TypeNode): Part {
  const children = childrenOf(type)
  const [first, second] = children
  const names = 'members' in type ? type.members.map(([name]) => name) : []
  switch (type.kind) {
    case 'option':
      return optionPart(givenPart(first))
    case 'vec':
    case 'array':
      return listPart(givenPart(first), sizeOf(first), type.kind === 'array' ? type.length : undefined)
    case 'tuple':
      return tuplePart(children.map(givenPart))
    case 'set':
      return collectionPart(first, partOf(first), undefined, sizeOf(first))
    case 'map':
      return collectionPart(first, partOf(first), givenPart(second), sizeOf(first) + sizeOf(second))
    case 'union': {
      const isUnit = children.map((child) => typeOf(child).kind === 'unit')
      return unionPart(names, children.map(givenPart), isUnit)
    }
    default:
      return structPart(names, children.map(fieldPart))
  }
}
