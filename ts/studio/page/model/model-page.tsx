import type { VNode } from 'preact'
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks'
import type { RelationInfo } from '../../common/protocol.js'
import { Button } from '../parts/button.js'
import { Blank } from '../parts/states.js'
import { useCell } from '../state/cell.js'
import { type Model, status } from '../state/database.js'
import { useShortcuts } from '../state/shortcuts.js'
import { diagramOf } from './layout.js'
import { StoreBox } from './store-box.js'

const ON_DELETE = { cascade: 'cascades', error: 'is refused', breakLink: 'breaks the relation' }

function describe({ kind, from, to, field, onDelete }: RelationInfo): string {
  const what = {
    reference: `${from}.${field} refers to ${to}`,
    children: `${from} has children in ${to}`,
    sibling: `${from} has a sibling in ${to}`,
  }
  return `${what[kind]}. Removing from ${kind === 'reference' ? to : from} ${ON_DELETE[onDelete]}.`
}

export function ModelPage({ model }: { model: Model }): VNode {
  if (model.stores.length === 0) return <Blank icon="model" title="This database has no stores" />
  return <Canvas model={model} />
}

function Canvas({ model }: { model: Model }): VNode {
  const { width, height, boxes, edges } = useMemo(() => diagramOf(model), [model])
  const counts = new Map(useCell(status)?.stores)
  const canvas = useRef<HTMLDivElement>(null)
  const [zoom, setZoom] = useState(1)
  const [attended, setAttended] = useState<string>()
  const fit = (): void =>
    setZoom(Math.max(0.3, Math.min(1, canvas.current!.offsetWidth / width, canvas.current!.offsetHeight / height)))
  const zoomBy = (factor: number) => (): void => setZoom(Math.max(0.2, Math.min(2, zoom * factor)))
  useLayoutEffect(fit, [width, height])
  useShortcuts({ '+': zoomBy(1.25), '=': zoomBy(1.25), '-': zoomBy(0.8), '0': fit })
  const pan = ({ buttons, movementX, movementY, pointerType }: PointerEvent): void => {
    if (buttons === 1 && pointerType === 'mouse') canvas.current!.scrollBy(-movementX, -movementY)
  }
  return (
    <div class="page">
      <header class="toolbar">
        <h1>Model</h1>
        <span class="path">Links are not declared, so they show only on an entity’s page.</span>
        <Button icon="minus" label="Zoom out" onClick={zoomBy(0.8)} />
        <Button label="Fit to the window" onClick={fit}>
          {`${Math.round(zoom * 100)}%`}
        </Button>
        <Button icon="plus" label="Zoom in" onClick={zoomBy(1.25)} />
      </header>
      <div ref={canvas} class="canvas" onPointerMove={pan}>
        <div
          class="extent"
          style={{ width: `${Math.floor(width * zoom)}px`, height: `${Math.floor(height * zoom)}px` }}
        >
          <div class="drawing" style={{ transform: `scale(${zoom})` }}>
            <svg width={width} height={height} aria-label="Relations">
              <marker
                id="arrow"
                viewBox="0 0 8 8"
                refX="7.5"
                refY="4"
                markerUnits="userSpaceOnUse"
                markerWidth="8"
                markerHeight="8"
                orient="auto"
              >
                <path d="M0 0l8 4-8 4z" />
              </marker>
              {edges.map(({ relation, path }, at) => (
                <path
                  key={at}
                  class={`edge ${relation.kind} ${relation.onDelete} ${[relation.from, relation.to].includes(attended!) ? 'lit' : ''}`}
                  d={path}
                  marker-end="url(#arrow)"
                >
                  <title>{describe(relation)}</title>
                </path>
              ))}
            </svg>
            {boxes.map((box) => (
              <StoreBox key={box.store.name} box={box} count={counts.get(box.store.name)} onAttention={setAttended} />
            ))}
          </div>
        </div>
      </div>
      <footer class="grid-foot legend">
        <span class="reference">Reference</span>
        <span class="children">Parent</span>
        <span class="sibling">Sibling</span>
        <span class="cascade">A removal cascades</span>
      </footer>
    </div>
  )
}
