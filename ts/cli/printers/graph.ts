// A shape as a graph, in which a recursive type is a cycle.
import type { Shape, ShapeNode } from '../../codecs/shape/shape.js'

export type Member = readonly [name: string, position: number]

export function kindOf(node: ShapeNode): string {
  return typeof node === 'string' ? node : Object.keys(node)[0]
}

/** The fields of a struct, or the variants of an enum with data. */
export function membersOf(node: ShapeNode): readonly Member[] {
  if (typeof node === 'string') return []
  return 'struct' in node ? node.struct : 'union' in node ? node.union : []
}

export function partsOf(node: ShapeNode): readonly number[] {
  if (typeof node === 'string' || 'enum' in node) return []
  if ('array' in node) return [node.array[0]]
  if ('struct' in node || 'union' in node) return membersOf(node).map(([, position]) => position)
  return Object.values(node).flat()
}

/**
 * The nodes that `from` leads to, going only through those that `passes` accepts. It includes `from` only if that is on
 * a cycle.
 */
export function reachable(shape: Shape, from: number, passes = (_: number): boolean => true): Set<number> {
  const reached = new Set(partsOf(shape[from]))
  for (const position of reached) if (passes(position)) for (const part of partsOf(shape[position])) reached.add(part)
  return reached
}

/** For each node, words to name it by: the entity's, and then those of the fields that first lead to it. */
export function wordings(shape: Shape, root: string): Map<number, string> {
  const words = new Map([[0, root]])
  for (const [position, own] of words) {
    const members = membersOf(shape[position])
    for (const [at, part] of partsOf(shape[position]).entries()) {
      if (!words.has(part)) words.set(part, `${own} ${members[at]?.[0] ?? ''}`)
    }
  }
  return words
}
