import { childrenOf, typeOf, typesIn } from '../node.js'
import type { Schema, TypeNode } from '../types.js'
import { checkedPart } from './checks.js'
import { collectionPart } from './collections.js'
import { listPart, tuplePart } from './lists.js'
import type { Part } from './part.js'
import { scalars } from './scalars.js'
import { structPart } from './struct.js'
import { enumPart, optionPart, unionPart } from './variants.js'

const parts = new WeakMap<Schema, Part>()

/** The encoder and decoder of a schema, made on first use. */
export function partOf(schema: Schema): Part {
  const known = parts.get(schema)
  if (known) return known
  // Called for its checks, so that a bad lazy schema fails now, and not in the middle of a value.
  typesIn(schema)
  return cachedPart(schema)
}

function cachedPart(schema: Schema): Part {
  if (!parts.has(schema)) parts.set(schema, build(schema))
  return parts.get(schema)!
}

function build({ node }: Schema): Part {
  switch (node.kind) {
    case 'lazy': {
      let inner: Part | undefined
      const target = (): Part => (inner ??= cachedPart(node.inner()))
      return {
        write: (w, value, depth) => target().write(w, value, depth),
        read: (r, depth) => target().read(r, depth),
      }
    }
    case 'default': {
      const { fresh } = node
      const { write, read } = cachedPart(node.inner())
      return { write: (w, value, depth) => write(w, value === undefined ? fresh() : value, depth), read }
    }
    case 'check':
      return checkedPart(node, cachedPart(node.inner()))
    case 'option':
      return optionPart(cachedPart(node.item))
    case 'vec':
      return listPart(cachedPart(node.item), leastSize(node.item))
    case 'array':
      return listPart(cachedPart(node.item), leastSize(node.item), node.length)
    case 'tuple':
      return tuplePart(node.parts.map(cachedPart))
    case 'set':
      return collectionPart(node.item, cachedPart(node.item), undefined, leastSize(node.item))
    case 'map':
      return collectionPart(
        node.key,
        cachedPart(node.key),
        cachedPart(node.value),
        leastSize(node.key) + leastSize(node.value),
      )
    case 'enum':
      return enumPart(node.names)
    case 'struct':
    case 'union': {
      const names = node.members.map(([name]) => name)
      const members = childrenOf(node)
      if (node.kind === 'struct') return structPart(names, members.map(cachedPart))
      const isUnit = members.map((member) => typeOf(member).kind === 'unit')
      return unionPart(names, members.map(cachedPart), isUnit)
    }
    default:
      return scalars[node.kind]
  }
}

const sizes = new WeakMap<TypeNode, number>()

/** A lower bound on the bytes of a value, which is 0 only where every value takes none. */
export function leastSize(schema: Schema): number {
  const type = typeOf(schema)
  if (type.kind === 'unit') return 0
  if (type.kind !== 'struct' && type.kind !== 'tuple' && type.kind !== 'array') return 1
  if (!sizes.has(type)) {
    // Ends the recursion. A type that contains itself directly has no finite value, so any bound is right for it.
    sizes.set(type, 1)
    const sizeOfChildren = childrenOf(type).reduce((sum, child) => sum + leastSize(child), 0)
    sizes.set(type, Math.min(type.kind === 'array' ? sizeOfChildren * type.length : sizeOfChildren, 2 ** 30))
  }
  return sizes.get(type)!
}
