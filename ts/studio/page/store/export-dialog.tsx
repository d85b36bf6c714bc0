import type { VNode } from 'preact'
import { Dialog } from '../parts/dialog.js'
import { Icon } from '../parts/icon.js'
import { downloadAddress } from '../state/api.js'

const FORMATS = [
  ['array', 'JSON', 'One array. It loses nothing, and pulka import reads it back.'],
  ['lines', 'JSON Lines', 'The same records, one on each line.'],
  ['csv', 'CSV', 'For a spreadsheet. Text that looks like a formula stays text.'],
]

export function ExportDialog({ store, onClose }: { store: string; onClose(): void }): VNode {
  return (
    <Dialog title={`Export ${store}`} onClose={onClose}>
      <p class="more">The file has the whole store in key order, whatever the grid shows.</p>
      <div class="choices">
        {FORMATS.map(([format, name, meaning]) => (
          <a
            key={format}
            href={downloadAddress('export', { store, format })}
            download
            onClick={() => setTimeout(onClose)}
          >
            <Icon name="download" />
            <strong>{name}</strong>
            <span class="more">{meaning}</span>
          </a>
        ))}
      </div>
    </Dialog>
  )
}
