import type { VNode } from 'preact'
import { useRef } from 'preact/hooks'
import { formatNumber, plural } from '../../../base/counts.js'
import { focusGrid } from '../parts/search-box.js'
import { handleKey, useShortcuts } from '../state/shortcuts.js'

interface FootProps {
  total: number | undefined
  hasMore: boolean | undefined
  noun: readonly [string, string]
  /** The positions of the rows in view. */
  shown: readonly number[]
  onJump(row: number): void
}

export function Foot({ total, hasMore, noun, shown, onJump }: FootProps): VNode {
  const input = useRef<HTMLInputElement>(null)
  useShortcuts({ g: () => input.current?.focus() })
  const leave = (): void => {
    input.current!.value = ''
    focusGrid()
  }
  const jump = (): void => {
    onJump(Number(input.current!.value.replace(/\D/g, '')) - 1)
    leave()
  }
  return (
    <footer class="grid-foot">
      <strong>{total !== undefined && `${hasMore ? 'The first ' : ''}${plural(total, ...noun)}`}</strong>
      {shown.length > 0 && <span>{`Rows ${formatNumber(shown[0] + 1)}–${formatNumber(shown.at(-1)! + 1)}`}</span>}
      <input
        ref={input}
        aria-label="Go to row"
        placeholder="Go to row"
        inputMode="numeric"
        onKeyDown={(event) => handleKey(event, { Enter: jump, Escape: leave })}
      />
    </footer>
  )
}
