import type { VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { handleKey, useShortcuts } from '../state/shortcuts.js'
import { Icon } from './icon.js'

const PAUSE_MS = 180

interface SearchBoxProps {
  label: string
  value: string
  onSearch(text: string): void
}

export function focusGrid(): void {
  document.querySelector<HTMLElement>('[role=grid]')?.focus()
}

/** The search of a grid. It reports its text when the typing pauses. */
export function SearchBox({ label, value, onSearch }: SearchBoxProps): VNode {
  const input = useRef<HTMLInputElement>(null)
  const [typed, setTyped] = useState<string>()
  const report = useRef(onSearch)
  report.current = onSearch
  useEffect(() => {
    if (typed === undefined) return
    const timer = setTimeout(() => {
      report.current(typed)
      setTyped((now) => (now === typed ? undefined : now))
    }, PAUSE_MS)
    return () => clearTimeout(timer)
  }, [typed])
  useShortcuts({ '/': () => input.current?.select() })
  const text = typed ?? value
  return (
    <label class="search">
      <Icon name="search" />
      <input
        autocomplete="off"
        ref={input}
        type="search"
        aria-label={label}
        placeholder={label}
        spellcheck={false}
        value={text}
        onInput={(event) => setTyped(event.currentTarget.value)}
        onKeyDown={(event) => handleKey(event, { Enter: focusGrid, ArrowDown: focusGrid, Escape: !text && focusGrid })}
      />
      <kbd>/</kbd>
    </label>
  )
}
