import { typeOf, typesIn } from './node.js'
import { describe, sameShape } from './shape/describe.js'
import type { Shape } from './shape/shape.js'
import type { Collation, Schema } from './types.js'

/** The strings of a shape that have a collation, by their position in it. */
export type Collations = readonly (readonly [position: number, collation: Collation])[]

/** The collations of the shape that `describe` gives. */
export function collationsOf(schema: Schema): Collations {
  return [...typesIn(schema)].flatMap((type, at) => ('collation' in type ? [[at, type.collation] as const] : []))
}

/** Whether a stored shape, which is the schema's, also has the schema's collations in the same places. */
export function hasCollations(shape: Shape, collations: Collations, schema: Schema): boolean {
  const marked = (nodes: Shape, marks: Collations): Shape => {
    const byPosition = new Map(marks)
    return nodes.map((node, at) => (byPosition.has(at) ? { enum: [byPosition.get(at)!] } : node))
  }
  return sameShape(marked(shape, collations), marked(describe(schema), collationsOf(schema)))
}

/** Whether a type is a string, or an option or a list of those. */
export function isText(schema: Schema): boolean {
  let type = typeOf(schema)
  for (let depth = 0; depth < 4 && 'item' in type; depth++) type = typeOf(type.item)
  return type.kind === 'string'
}
