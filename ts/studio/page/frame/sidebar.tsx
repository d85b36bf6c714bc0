import type { VNode } from 'preact'
import { useRef, useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import type { Counts } from '../../common/protocol.js'
import { treeName } from '../../common/words.js'
import { Icon, type IconName } from '../parts/icon.js'
import { useCell } from '../state/cell.js'
import { isConnected, type Model, outage, status } from '../state/database.js'
import { address, go, route } from '../state/route.js'
import { handleKey, MOD, useShortcuts } from '../state/shortcuts.js'
import { oneLine } from '../values/text.js'
import { Tools } from './tools.js'

export function Sidebar({ model }: { model: Model }): VNode {
  const { stores = [], trees = [] } = useCell(status) ?? {}
  useCell(outage)
  const [filter, setFilter] = useState('')
  const [nav, input] = [useRef<HTMLElement>(null), useRef<HTMLInputElement>(null)]
  useShortcuts({ 'Mod+k': () => input.current?.select() })
  const matching = (all: Counts): Counts => all.filter(([name]) => name.toLowerCase().includes(filter.toLowerCase()))
  const found = { store: matching(stores), tree: matching(trees) }

  const step = (by: number): void => {
    const stops = [...nav.current!.querySelectorAll<HTMLElement>('a, input')]
    stops[stops.indexOf(document.activeElement as HTMLElement) + by]?.focus()
  }
  const openBest = (): void => {
    const all = (['store', 'tree'] as const).flatMap((page) => found[page].map(([name]) => ({ page, name })))
    const best = all.find(({ name }) => name.toLowerCase() === filter.toLowerCase()) ?? all[0]
    if (best === undefined) return
    setFilter('')
    input.current!.blur()
    go(address(best.page, best.name))
  }
  const state = !isConnected() ? 'Disconnected' : model.isShared ? 'Live, shared by its app' : 'Opened by the studio'

  return (
    <aside class="sidebar">
      <header title={model.path}>
        <img src="icon.svg" alt="" />
        <div>
          <strong>{oneLine(model.name)}</strong>
          <span class={`connection ${isConnected() ? (model.isShared ? 'live' : '') : 'lost'}`}>{state}</span>
        </div>
      </header>
      <nav
        ref={nav}
        aria-label="Database"
        onKeyDown={(event) => handleKey(event, { ArrowDown: () => step(1), ArrowUp: () => step(-1) })}
      >
        <Item page="" icon="home" text="Overview" />
        <Item page="model" icon="model" text="Model" />
        <Item page="space" icon="space" text="Space" />
        <label class="search">
          <Icon name="search" />
          <input
            autocomplete="off"
            ref={input}
            aria-label="Find a store or a tree"
            placeholder="Find a store"
            spellcheck={false}
            value={filter}
            onInput={(event) => setFilter(event.currentTarget.value)}
            onKeyDown={(event) => handleKey(event, { Enter: openBest, Escape: () => setFilter('') })}
          />
          <kbd>{MOD} K</kbd>
        </label>
        <div class="lists">
          {(['store', 'tree'] as const).map((page) => (
            <section key={page} hidden={found[page].length === 0}>
              <h2>{page === 'store' ? 'Stores' : 'Trees'}</h2>
              {found[page].map(([name, count]) => (
                <Item key={name} page={page} name={name} icon={page} text={treeName(name)} count={count} />
              ))}
            </section>
          ))}
          {filter && found.store.length + found.tree.length === 0 && <p class="more">Nothing has that name.</p>}
        </div>
      </nav>
      <Tools model={model} />
    </aside>
  )
}

function Item(props: { page: string; name?: string; icon: IconName; text: string; count?: number }): VNode {
  const { page, name = '', icon, text, count } = props
  const now = useCell(route)
  const isCurrent = now.page === page && now.name === name
  return (
    <a href={address(page, name)} aria-current={isCurrent ? 'page' : undefined}>
      <Icon name={icon} />
      <span class="name">{oneLine(text)}</span>
      {count !== undefined && <span class="count">{formatNumber(count)}</span>}
    </a>
  )
}
