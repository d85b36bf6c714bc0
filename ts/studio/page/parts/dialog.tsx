import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import { handleKey } from '../state/shortcuts.js'
import { Button } from './button.js'

interface DialogProps {
  title: string
  onClose(): void
  /** Enter, or a button that submits, calls it. */
  onSubmit?(): unknown
  actions?: ComponentChildren
  children: ComponentChildren
}

/** A modal dialog. The focus goes to its first control, and back to where it was. */
export function Dialog({ title, onClose, onSubmit, actions, children }: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null)
  useLayoutEffect(() => {
    const [dialog, before] = [element.current!, document.activeElement as HTMLElement | null]
    dialog.showModal()
    dialog.querySelector<HTMLElement>('.dialog-body :is(input, textarea, select, a), .actions button')?.focus()
    return () => {
      dialog.close()
      before?.focus()
    }
  }, [])
  const submit = (event: Event): void => {
    event.preventDefault()
    event.stopPropagation()
    onSubmit?.()
  }
  const onKeyDown = (event: KeyboardEvent): void => {
    event.stopPropagation()
    handleKey(event, { 'Mod+Enter': () => element.current!.querySelector<HTMLElement>('[type=submit]')?.click() })
  }
  return (
    <dialog ref={element} aria-label={title} onCancel={onClose} onKeyDown={onKeyDown}>
      <form onSubmit={submit}>
        <header>
          <h2>{title}</h2>
          <Button icon="close" label="Close the dialog" onClick={onClose} />
        </header>
        <div class="dialog-body">{children}</div>
        {actions && <footer class="actions">{actions}</footer>}
      </form>
    </dialog>
  )
}
