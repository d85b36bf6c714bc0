import type { VNode } from 'preact'
import { Dialog } from '../parts/dialog.js'
import { MOD } from '../state/shortcuts.js'

type Keys = readonly (readonly [meaning: string, ...keys: string[]])[]

const SECTIONS: Readonly<Record<string, Keys>> = {
  Anywhere: [
    ['Find a store', `${MOD} K`],
    ['Search the store', '/'],
    ['Add a condition', 'F'],
    ['Go to a row', 'G'],
    ['Close the entity', 'Esc'],
  ],
  'In a grid': [
    ['Move', '←', '↑', '↓', '→', 'PgUp', 'PgDn'],
    ['First and last row', `${MOD} Home`, `${MOD} End`],
    ['Open the entity, or follow a reference', 'Enter'],
    ['Open the entity, also on a reference', 'Shift Enter'],
    ['Sort by the column; add it to the order', 'S', 'Shift S'],
    ['Narrow or widen the column', '<', '>'],
    ['Copy the cell', `${MOD} C`],
  ],
  Writing: [
    ['Add an entity', 'N'],
    ['Edit the open entity; edit the cell', 'E', 'F2'],
    ['Select the row', 'Space'],
    ['Remove the row, or the selected ones', 'Delete'],
    ['Save a form', `${MOD} Enter`],
    ['Undo and redo', `${MOD} Z`, `${MOD} Shift Z`],
  ],
}

export function KeysDialog({ mayWrite, onClose }: { mayWrite: boolean; onClose(): void }): VNode {
  return (
    <Dialog title="Keyboard shortcuts" onClose={onClose}>
      {Object.entries(SECTIONS).map(([title, rows]) => (
        <section key={title} class="keys" hidden={title === 'Writing' && !mayWrite}>
          <h3>{title}</h3>
          {rows.map(([meaning, ...keys]) => (
            <div key={meaning}>
              <span>{meaning}</span>
              {keys.map((key) => (
                <kbd key={key}>{key}</kbd>
              ))}
            </div>
          ))}
        </section>
      ))}
    </Dialog>
  )
}
