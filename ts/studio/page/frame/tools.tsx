import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { Button } from '../parts/button.js'
import { Icon } from '../parts/icon.js'
import { useCell } from '../state/cell.js'
import { type Model, status } from '../state/database.js'
import { useShortcuts } from '../state/shortcuts.js'
import { nextTheme, theme } from '../state/theme.js'
import { replay } from '../state/writing.js'
import { KeysDialog } from './keys-dialog.js'

/** The foot of the sidebar. */
export function Tools({ model }: { model: Model }): VNode {
  const [now, look] = [useCell(status), useCell(theme)]
  const [showsKeys, setShowsKeys] = useState(false)
  const [undo, redo] = (['undo', 'redo'] as const).map((way) => now?.[way] !== undefined && (() => replay(way)))
  useShortcuts({ '?': () => setShowsKeys(true), 'Mod+z': undo, 'Mod+Shift+z': redo, 'Mod+y': redo })
  return (
    <footer>
      {model.mayWrite ? (
        <div class="history">
          <Button
            icon="undo"
            label={undo ? `Undo: ${now?.undo}` : 'Undo'}
            disabled={!undo}
            onClick={undo || undefined}
          />
          <Button
            icon="redo"
            label={redo ? `Redo: ${now?.redo}` : 'Redo'}
            disabled={!redo}
            onClick={redo || undefined}
          />
        </div>
      ) : (
        <span class="history more" title="Start the studio with --write to make changes">
          <Icon name="lock" /> Read-only
        </span>
      )}
      <Button icon="keyboard" label="Keyboard shortcuts" onClick={() => setShowsKeys(true)} />
      <Button icon={look} label={`Theme: ${look}`} onClick={nextTheme} />
      {showsKeys && <KeysDialog mayWrite={model.mayWrite} onClose={() => setShowsKeys(false)} />}
    </footer>
  )
}
