import { typeOf } from '../node.js'
import type { Schema, TypeNode } from '../types.js'

type Convert<In, Out> = (input: In, depth: number) => Out

/** Builds one function for each type of a schema, which may contain itself. */
export function perType<In, Out>(
  build: (type: TypeNode, functionOf: (schema: Schema) => Convert<In, Out>) => Convert<In, Out>,
): (schema: Schema) => Convert<In, Out> {
  const built = new Map<TypeNode, Convert<In, Out>>()
  return function functionOf(schema) {
    const type = typeOf(schema)
    if (!built.has(type)) {
      // A placeholder, which a recursive type gets when it refers to itself.
      built.set(type, (input, depth) => built.get(type)!(input, depth))
      built.set(type, build(type, functionOf))
    }
    return built.get(type)!
  }
}
