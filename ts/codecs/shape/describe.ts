import { invalidSchema } from '../fault.js'
import { typeOf, typesIn } from '../node.js'
import { isSchema } from '../schema.js'
import { t } from '../t.js'
import type { Schema, TypeNode } from '../types.js'
import type { Shape, ShapeNode } from './shape.js'

/** A schema as JSON. Its types are numbered breadth first, so one declaration always gives one shape. */
export function describe(schema: Schema): Shape {
  const types = [...typesIn(schema)]
  const positions = new Map(types.map((type, at) => [type, at]))
  return types.map((type) => describeType(type, (child) => positions.get(typeOf(child))!))
}

function describeType(type: TypeNode, at: (child: Schema) => number): ShapeNode {
  switch (type.kind) {
    case 'option':
      return { option: at(type.item) }
    case 'vec':
      return { vec: at(type.item) }
    case 'set':
      return { set: at(type.item) }
    case 'array':
      return { array: [at(type.item), type.length] }
    case 'tuple':
      return { tuple: type.parts.map(at) }
    case 'map':
      return { map: [at(type.key), at(type.value)] }
    case 'struct':
      return { struct: type.members.map(([name, child]) => [name, at(child)]) }
    case 'union':
      return { union: type.members.map(([name, child]) => [name, at(child)]) }
    case 'enum':
      return { enum: [...type.names] }
    default:
      return type.kind
  }
}

/** The schema that reads what a shape describes. It has no defaults. */
export function schemaFromShape(shape: Shape): Schema {
  const built = new Map<number, Schema>()
  const at = (position: number): Schema => {
    if (!built.has(position)) {
      // A placeholder, which a recursive type gets when it refers to itself.
      built.set(
        position,
        t.lazy(() => built.get(position)!),
      )
      built.set(position, buildType(shape[position], at))
    }
    return built.get(position)!
  }
  return at(0)
}

function buildType(node: ShapeNode | undefined, at: (position: number) => Schema): Schema {
  const named = (members: readonly (readonly [string, number])[]): Record<string, Schema> =>
    Object.fromEntries(members.map(([name, position]) => [name, at(position)]))
  if (typeof node === 'string' && isSchema(t[node])) return t[node]
  if (typeof node === 'object' && node !== null) {
    if ('option' in node) return t.option(at(node.option))
    if ('vec' in node) return t.vec(at(node.vec))
    if ('set' in node) return t.set(at(node.set))
    if ('array' in node) return t.array(at(node.array[0]), node.array[1])
    if ('tuple' in node) return t.tuple(...node.tuple.map(at))
    if ('map' in node) return t.map(at(node.map[0]), at(node.map[1]))
    if ('struct' in node) return t.struct(named(node.struct))
    if ('union' in node) return t.enum(named(node.union))
    if ('enum' in node) return t.enum(node.enum)
  }
  throw invalidSchema(`A stored schema holds the unknown type ${JSON.stringify(node)}`)
}

/** A schema whose every `t.json` is the string that it is stored as, so that not a digit of it changes. */
export function textSchema(schema: Schema): Schema {
  return schemaFromShape(describe(schema).map((node) => (node === 'json' ? 'string' : node)))
}

/** Whether two shapes describe one type, however their nodes are numbered, shared or unrolled. */
export function sameShape(a: Shape, b: Shape): boolean {
  const seen = new Set<number>()
  const pending = [[0, 0]]
  for (const [i, j] of pending) {
    if (seen.has(i * b.length + j)) continue
    seen.add(i * b.length + j)
    const [left, right] = [split(a[i]), split(b[j])]
    if (left.label !== right.label) return false
    for (const [at, child] of left.children.entries()) pending.push([child, right.children[at]])
  }
  return true
}

/** A node as the positions that it points at, and a label for everything else about it. */
function split(node: ShapeNode): { label: string; children: readonly number[] } {
  if (typeof node === 'string' || 'enum' in node) return { label: JSON.stringify(node), children: [] }
  if ('array' in node) return { label: `array ${node.array[1]}`, children: [node.array[0]] }
  if ('struct' in node || 'union' in node) {
    const members = 'struct' in node ? node.struct : node.union
    const label = JSON.stringify([Object.keys(node), members.map(([name]) => name)])
    return { label, children: members.map(([, position]) => position) }
  }
  const [[kind, inside]] = Object.entries(node)
  const children = [inside].flat()
  return { label: `${kind} ${children.length}`, children }
}

/** Whether two schemas have the same bytes and names. Defaults do not count. */
export function sameType(a: Schema, b: Schema): boolean {
  return sameShape(describe(a), describe(b))
}
