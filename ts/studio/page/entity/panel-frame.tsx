import type { ComponentChildren, VNode } from 'preact'
import { Button } from '../parts/button.js'
import { focusGrid } from '../parts/search-box.js'
import { go, here, NO_PANEL, route } from '../state/route.js'
import { useShortcuts } from '../state/shortcuts.js'
import { oneLine } from '../values/text.js'

interface PanelFrameProps {
  eyebrow: ComponentChildren
  title: string
  tools?: ComponentChildren
  /** Set while it holds a form, which a stray Escape must not throw away. */
  isPinned?: boolean
  children: ComponentChildren
}

export function closePanel(): void {
  focusGrid()
  go(here(NO_PANEL))
}

/** A panel beside a grid, or a whole page where there is none. */
export function PanelFrame({ eyebrow, title, tools, isPinned, children }: PanelFrameProps): VNode {
  const isPage = route.value.page === 'entity'
  useShortcuts({ Escape: !isPage && !isPinned && closePanel })
  return (
    <section class={`panel ${isPage ? 'whole' : ''}`} aria-label="Details">
      <header>
        <div>
          <div class="eyebrow">{eyebrow}</div>
          <h2>{oneLine(title)}</h2>
        </div>
        {tools}
        {!isPage && <Button icon="close" label="Close" onClick={closePanel} />}
      </header>
      {children}
    </section>
  )
}
