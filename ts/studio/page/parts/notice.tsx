import type { VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import { Cell, useCell } from '../state/cell.js'
import { Button } from './button.js'
import { Icon } from './icon.js'

interface Notice {
  readonly text: string
  readonly isError?: boolean
  readonly action?: { readonly label: string; run(): void }
}

const SHOWN_MS = 8000

/** The one passing message at the foot of the page. An error stays until it is dismissed. */
export const notice = new Cell<Notice | undefined>(undefined)

export function Notices(): VNode {
  const shown = useCell(notice)
  useEffect(() => {
    const timer = shown && !shown.isError ? setTimeout(() => notice.set(undefined), SHOWN_MS) : undefined
    return () => clearTimeout(timer)
  }, [shown])
  return (
    <div class="notices" role="status">
      {shown && (
        <div class={`notice ${shown.isError ? 'failed' : ''}`}>
          <Icon name={shown.isError ? 'alert' : 'check'} />
          <span>{shown.text}</span>
          {shown.action && <Button onClick={shown.action.run}>{shown.action.label}</Button>}
          <Button icon="close" label="Dismiss" onClick={() => notice.set(undefined)} />
        </div>
      )}
    </div>
  )
}

export function copyText(text: string): void {
  navigator.clipboard.writeText(text).then(
    () => notice.set({ text: 'Copied' }),
    () => notice.set({ text: 'The browser did not allow copying.', isError: true }),
  )
}
