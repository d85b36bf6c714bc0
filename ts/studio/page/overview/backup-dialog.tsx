import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { Button } from '../parts/button.js'
import { Dialog } from '../parts/dialog.js'
import { notice } from '../parts/notice.js'
import { Callout } from '../parts/states.js'
import { call } from '../state/api.js'
import type { Model } from '../state/database.js'
import { useTask } from '../state/task.js'

const stamp = (): string => new Date().toISOString().slice(0, 19).replaceAll(':', '').replace('T', '-')

export function BackupDialog({ model, onClose }: { model: Model; onClose(): void }): VNode {
  const [path, setPath] = useState(`${model.path}-backup-${stamp()}`)
  const task = useTask()
  const backUp = async (): Promise<void> => {
    notice.set({ text: `Copied the database to ${(await call('backup', { path })).path}` })
    onClose()
  }
  const actions = (
    <>
      <Button onClick={onClose}>Cancel</Button>
      <Button look="primary" isSubmit disabled={task.isBusy}>
        {task.isBusy ? 'Copying…' : 'Back up'}
      </Button>
    </>
  )
  return (
    <Dialog title="Back up" onClose={onClose} onSubmit={() => task.run(backUp)} actions={actions}>
      <label class="stacked">
        A new or empty folder
        <input required spellcheck={false} value={path} onInput={(event) => setPath(event.currentTarget.value)} />
      </label>
      <p class="more">The copy is a whole database, with the same layout{model.isEncrypted && ' and the same key'}.</p>
      {task.error && <Callout tone="bad">{task.error.message}</Callout>}
    </Dialog>
  )
}
