// Where the diagram puts each store, and how each relation runs between them.
import { Graph, layout } from '@dagrejs/dagre'
import type { RelationInfo } from '../../common/protocol.js'
import type { Field, StoreModel } from '../../common/store-model.js'
import type { Model } from '../state/database.js'
import { typeName } from '../values/text.js'

export const TITLE_HEIGHT = 34
export const LINE_HEIGHT = 22
/** A box lists this many fields. Of the later ones, it lists only keys and references. */
const MOST_FIELDS = 16
const MARGIN = 44
const SHELF_WIDTH = 1200

interface Point {
  readonly x: number
  readonly y: number
}

export interface Box extends Point {
  readonly store: StoreModel
  readonly fields: readonly Field[]
  readonly width: number
  readonly height: number
}

export interface Edge {
  readonly relation: RelationInfo
  /** From the store that depends on the other. */
  readonly path: string
}

export interface Diagram {
  readonly width: number
  readonly height: number
  readonly boxes: readonly Box[]
  readonly edges: readonly Edge[]
}

function boxOf(store: StoreModel): Omit<Box, keyof Point> {
  const fields = store.fields.filter(({ isKey, target }, at) => at < MOST_FIELDS || isKey || target !== undefined)
  const letters = Math.max(
    store.name.length + 9,
    ...fields.map(({ name, schema }) => name.length + typeName(schema).length),
  )
  const lines = fields.length + Number(fields.length < store.fields.length)
  return {
    store,
    fields,
    width: Math.min(300, Math.max(170, letters * 7 + 52)),
    height: TITLE_HEIGHT + lines * LINE_HEIGHT + 10,
  }
}

/** The store that depends, and the one that it depends on. */
const endsOf = ({ kind, from, to }: RelationInfo): [string, string] => (kind === 'reference' ? [from, to] : [to, from])

/** The `y` of the middle of a field's line in a box. Without a name, that of the key's. */
function lineY({ y, fields }: Box, name?: string): number {
  const line = fields.findIndex((field) => (name === undefined ? field.isKey : field.name === name))
  return y + TITLE_HEIGHT + 4 + (line + 0.5) * LINE_HEIGHT
}

/** `between` are the points by which the layout leads the line round other boxes. */
function pathOf(from: Box, to: Box, field: string | undefined, between: readonly Point[]): string {
  const [startY, endY] = [lineY(from, field), lineY(to)]
  const right = from.x + from.width
  if (from === to) return `M${right} ${startY}C${right + 44} ${startY} ${right + 44} ${endY} ${right} ${endY}`
  const goesRight = to.x > from.x
  const start = { x: goesRight ? right : from.x, y: startY }
  const end = { x: goesRight ? to.x : to.x + to.width, y: endY }
  const points = [start, ...between, end]
  const curves = points.slice(1).map(({ x, y }, at) => {
    const middle = (points[at].x + x) / 2
    return `C${middle} ${points[at].y} ${middle} ${y} ${x} ${y}`
  })
  return `M${start.x} ${start.y}${curves.join('')}`
}

/** Places stores that are related to no other in rows. The layout would make one tall column of them. */
function shelfBelow({
  width = 0,
  height = MARGIN,
}: {
  width?: number
  height?: number
}): (box: Omit<Box, keyof Point>) => Point {
  let [x, y, bottom] = [MARGIN, height, height]
  return (box) => {
    if (x + box.width > Math.max(width, SHELF_WIDTH)) [x, y] = [MARGIN, bottom]
    const place = { x, y }
    x += box.width + MARGIN
    bottom = Math.max(bottom, y + box.height + MARGIN)
    return place
  }
}

export function diagramOf({ stores, relations }: Model): Diagram {
  const graph = new Graph({ multigraph: true })
  graph.setGraph({ rankdir: 'LR', nodesep: 28, ranksep: 64, marginx: MARGIN, marginy: MARGIN })
  // Positions name the nodes: the library keeps them in plain objects, where a name such as `constructor` is not safe.
  const nodeOf = (name: string): string => String(stores.findIndex((store) => store.name === name))
  const sized = stores.map(boxOf)
  const ends = relations.map((relation) => endsOf(relation).map(nodeOf))
  for (const [at, [v, w]] of ends.entries()) {
    if (v === w) continue
    for (const node of [v, w])
      graph.setNode(node, { width: sized[Number(node)].width, height: sized[Number(node)].height })
    graph.setEdge(v, w, {}, String(at))
  }
  if (graph.nodeCount() > 0) layout(graph)
  const shelve = shelfBelow(graph.graph())
  const boxes = sized.map((box, at) => {
    if (!graph.hasNode(String(at))) return { ...box, ...shelve(box) }
    const { x, y } = graph.node(String(at))
    return { ...box, x: x - box.width / 2, y: y - box.height / 2 }
  })
  const edges = relations.map((relation, at) => {
    const [v, w] = ends[at]
    const points: Point[] = v === w ? [] : graph.edge(v, w, String(at)).points
    // Every other point is in a column of boxes. The line keeps its height across that column.
    const between = points
      .slice(2, -2)
      .flatMap((point, step) => (step % 2 === 0 ? acrossColumn(point, boxes, points) : []))
    return { relation, path: pathOf(boxes[Number(v)], boxes[Number(w)], relation.field, between) }
  })
  const width = Math.max(graph.graph().width ?? 0, ...boxes.map((box) => box.x + box.width + MARGIN))
  const height = Math.max(graph.graph().height ?? 0, ...boxes.map((box) => box.y + box.height + MARGIN))
  return { width, height, boxes, edges }
}

/** The two points at which a line through `x, y` enters and leaves the column of boxes that is centred on `x`. */
function acrossColumn({ x, y }: Point, boxes: readonly Box[], line: readonly Point[]): Point[] {
  const half = Math.max(
    0,
    ...boxes.filter((box) => Math.abs(box.x + box.width / 2 - x) < 1).map((box) => box.width / 2),
  )
  const way = Math.sign(line.at(-1)!.x - line[0].x)
  return [-way, way].map((side) => ({ x: x + side * half, y }))
}
