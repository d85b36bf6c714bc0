import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { plural } from '../../../base/counts.js'
import type { Finding } from '../../common/protocol.js'
import { Button } from '../parts/button.js'
import { Dialog } from '../parts/dialog.js'
import { Callout, Loading } from '../parts/states.js'
import { call } from '../state/api.js'
import { useTask } from '../state/task.js'
import { EntityLink } from '../values/brief.js'
import { oneLine } from '../values/text.js'

export function VerifyDialog({ onClose }: { onClose(): void }): VNode {
  const [findings, setFindings] = useState<readonly Finding[]>()
  const task = useTask()
  useEffect(() => void task.run(async () => setFindings((await call('verify', {})).findings)), [])
  return (
    <Dialog title="Verify" onClose={onClose} actions={<Button onClick={onClose}>Close</Button>}>
      {task.error && <Callout tone="bad">{task.error.message}</Callout>}
      {!task.error && !findings && <Loading text="Checking every value, index, relation and link…" />}
      {findings?.length === 0 && (
        <Callout tone="good">
          <strong>No problems.</strong> Every value, index, relation and link is sound.
        </Callout>
      )}
      {findings !== undefined && findings.length > 0 && (
        <>
          <Callout tone="bad">Found {plural(findings.length, 'problem')}.</Callout>
          <ul class="findings">
            {findings.map(({ kind, message, target }, at) => (
              <li key={at}>
                <span class="tag">{kind}</span> {oneLine(message)} {target && <EntityLink {...target} />}
              </li>
            ))}
          </ul>
        </>
      )}
    </Dialog>
  )
}
