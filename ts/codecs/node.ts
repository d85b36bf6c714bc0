import { invalidSchema } from './fault.js'
import type { Schema, SchemaNode, TypeNode } from './types.js'

const MAX_WRAPPERS = 1000
const MAX_TYPES = 20_000

/** The type under any `lazy`, `default` and `check`. */
export function typeOf(schema: Schema): TypeNode {
  let { node } = schema
  for (let wrappers = 0; 'inner' in node; wrappers++) {
    if (wrappers > MAX_WRAPPERS) throw invalidSchema('t.lazy() leads only to itself, never to a type')
    node = node.inner().node
  }
  return node
}

/** The item of an option. Any other schema is returned as it is. */
export function withoutOption(schema: Schema): Schema {
  const type = typeOf(schema)
  return type.kind === 'option' ? type.item : schema
}

export function childrenOf(node: SchemaNode): readonly Schema[] {
  if ('inner' in node) return [node.inner()]
  if ('item' in node) return [node.item]
  if ('parts' in node) return node.parts
  if ('members' in node) return node.members.map(([, schema]) => schema)
  return node.kind === 'map' ? [node.key, node.value] : []
}

/** Whether looking inside would call a `lazy` function, which may name a constant that is not set yet. */
export function hasLazy(schema: Schema): boolean {
  const reached = new Set([schema])
  for (const { node } of reached) {
    if (node.kind === 'lazy') return true
    for (const child of childrenOf(node)) reached.add(child)
  }
  return false
}

/** Whether one of the user's checks may be anywhere in a schema. It does not look inside a `lazy`. */
export function mayHaveChecks({ node }: Schema): boolean {
  return node.kind === 'check' || node.kind === 'lazy' || childrenOf(node).some(mayHaveChecks)
}

/** What makes the value of a field that is left out, if it may be left out. With `onlyConstant`, a default that is a function does not count. */
export function fallbackOf(schema: Schema, { onlyConstant = false } = {}): (() => unknown) | undefined {
  const { kind } = typeOf(schema)
  let { node } = schema
  while (node.kind === 'lazy' || node.kind === 'check') node = node.inner().node
  if (node.kind === 'default' && (node.isConstant || !onlyConstant)) return node.fresh
  return kind === 'option' ? () => null : undefined
}

/** The wrappers around a type, from the outside in, as far as the first `lazy`. */
export function wrappersOf({ node }: Schema): SchemaNode[] {
  return 'inner' in node && node.kind !== 'lazy' ? [node, ...wrappersOf(node.inner())] : []
}

export function checkOptionItem(item: Schema): void {
  const { kind } = typeOf(item)
  if (kind === 'option' || kind === 'unit') {
    throw invalidSchema(`t.option() cannot hold t.${kind}: null would stand for two values. Wrap it in t.tuple()`)
  }
}

/** Every type that a schema reaches, its own first. This makes the checks that had to wait for `lazy`. */
export function typesIn(schema: Schema): ReadonlySet<TypeNode> {
  const types = new Set([typeOf(schema)])
  for (const type of types) {
    if (type.kind === 'option') checkOptionItem(type.item)
    for (const child of childrenOf(type)) types.add(typeOf(child))
    if (types.size > MAX_TYPES) {
      throw invalidSchema('The schema has no end. Have t.lazy() return a schema that exists, not build a new one')
    }
  }
  return types
}

/** A type as it is written, for messages: `option(tuple(string, u32))`. */
export function nameOf(schema: Schema, levels = 3): string {
  const type = typeOf(schema)
  if (type.kind === 'union') return 'enum with data'
  const children = type.kind === 'struct' ? [] : childrenOf(type)
  if (children.length === 0) return type.kind
  const inside = levels === 0 ? ['...'] : children.map((child) => nameOf(child, levels - 1))
  return `${type.kind}(${[...inside, ...(type.kind === 'array' ? [type.length] : [])].join(', ')})`
}
