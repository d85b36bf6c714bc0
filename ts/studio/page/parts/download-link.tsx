import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { isSecret } from '../state/aliases.js'
import { Icon } from './icon.js'

/** A link to one value. Its address has the entity's key, which must stay out of the history if that is secret. */
export function DownloadLink({ source, children }: { source: string; children?: ComponentChildren }): VNode {
  const [hasFailed, setFailed] = useState(false)
  const label = (
    <>
      <Icon name="download" /> Download{children}
    </>
  )
  const start = (): Promise<void> => fetchAndSave(source).then((isSaved) => setFailed(!isSaved))
  return isSecret() ? (
    <button type="button" class="small-link" onClick={start}>
      {label}
      {hasFailed && ' (that failed)'}
    </button>
  ) : (
    <a class="small-link" href={source} download>
      {label}
    </a>
  )
}

async function fetchAndSave(source: string): Promise<boolean> {
  const response = await fetch(source).catch(() => undefined)
  const content = response?.ok && (await response.blob().catch(() => undefined))
  if (!content) return false
  const extension = /\.\w+$/.exec(response.headers.get('content-disposition') ?? '')?.[0] ?? ''
  const link = Object.assign(document.createElement('a'), { download: `value${extension}` })
  link.href = URL.createObjectURL(content)
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
  return true
}
