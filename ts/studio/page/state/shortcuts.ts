import { useLayoutEffect, useRef } from 'preact/hooks'

export const MOD = /Mac|iPhone|iPad/.test(navigator.platform) ? '⌘' : 'Ctrl'

/** A key as the tables of handlers name it: `f`, `Escape`, `Mod+z`, `Mod+Shift+z`. */
export function chordOf(event: KeyboardEvent): string {
  if (event.altKey) return `Alt+${event.key}`
  if (!event.ctrlKey && !event.metaKey) return event.key
  return `Mod+${event.shiftKey ? 'Shift+' : ''}${event.key.length === 1 ? event.key.toLowerCase() : event.key}`
}

export type Handlers = Readonly<Record<string, (() => unknown) | false | undefined>>

/** Runs the handler of a key, if there is one. */
export function handleKey(event: KeyboardEvent, handlers: Handlers): void {
  const handler = handlers[chordOf(event)]
  if (!handler || event.defaultPrevented || event.isComposing) return
  event.preventDefault()
  handler()
}

/** Keys that work anywhere on the page, but not under a dialog, and not where they would type or undo typing. */
export function useShortcuts(handlers: Handlers): void {
  const latest = useRef(handlers)
  latest.current = handlers
  useLayoutEffect(() => {
    const listener = (event: KeyboardEvent): void => {
      const isTyping = (event.target as Element).closest('form, input, textarea, select') !== null
      if (document.querySelector('dialog[open]') || (isTyping && chordOf(event) !== 'Mod+k')) return
      handleKey(event, latest.current)
    }
    addEventListener('keydown', listener)
    return () => removeEventListener('keydown', listener)
  }, [])
}
