import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks'
import { FORMAT } from '../../../base/format.js'
import type { StoreModel } from '../../common/store-model.js'
import { Button } from '../parts/button.js'
import { Callout } from '../parts/states.js'
import { model } from '../state/database.js'
import { form as openForm } from '../state/route.js'
import { handleKey } from '../state/shortcuts.js'
import type { Task } from '../state/task.js'

function controlIn(parent: Element | null | undefined): HTMLElement | null | undefined {
  return parent?.querySelector<HTMLElement>(':is(textarea, input:not([type=checkbox]), select)')
}

/** The warnings before a write, and any error that no field shows. `shown` is the field of a form that has only one. */
export function Cautions({ store, task, shown }: { store: StoreModel; task: Task; shown?: string }): VNode {
  const { isShared, format } = model.value!
  const isBeside = task.error?.issues.some(({ field }) => shown === undefined || field === shown)
  return (
    <>
      {!store.isChecked && (
        <Callout tone="warning">
          {isShared ? 'The app has no class for this store' : 'The app is not running'}, so its own checks and defaults
          cannot apply. Types, unique indexes and relations still do.
          {format < FORMAT &&
            ` Saving upgrades the database to format ${FORMAT}, which earlier versions of pulka cannot open.`}
        </Callout>
      )}
      {task.error && !isBeside && <Callout tone="bad">{task.error.message}</Callout>}
    </>
  )
}

interface FormProps {
  store: StoreModel
  task: Task
  verb: string
  /** Whether leaving would lose something. */
  isDirty: boolean
  onSave(): Promise<unknown>
  onCancel(): void
  children: ComponentChildren
}

/** The form that fills a panel. */
export function Form({ store, task, verb, isDirty, onSave, onCancel, children }: FormProps): VNode {
  const form = useRef<HTMLFormElement>(null)
  useLayoutEffect(() => {
    const first = store.fields.findIndex(({ isKey }) => !isKey)
    const fields = form.current!.querySelectorAll('.field')
    const control = controlIn(fields[first]) ?? controlIn(form.current)
    control?.focus()
  }, [store.name])
  useEffect(() => {
    const wrong = form.current!.querySelector('.wrong')
    const control = wrong?.querySelector<HTMLElement>('[aria-invalid=true]') ?? controlIn(wrong)
    control?.focus()
  }, [task.error])
  useLayoutEffect(() => {
    openForm.isDirty = isDirty && !task.isBusy
    return () => {
      openForm.isDirty = false
    }
  }, [isDirty, task.isBusy])
  const cancel = (): void => {
    openForm.isDirty = false
    onCancel()
  }
  const save = (event?: Event): void => {
    event?.preventDefault()
    void task.run(onSave)
  }
  // With unsaved changes, Escape only moves the focus to Cancel.
  const leave = (): void =>
    isDirty ? form.current!.querySelector<HTMLElement>(':scope > .actions button')!.focus() : onCancel()
  return (
    <form
      ref={form}
      class="form"
      onSubmit={save}
      onKeyDown={(event) => handleKey(event, { 'Mod+Enter': save, Escape: leave })}
    >
      <div class="panel-body">
        <section>{children}</section>
      </div>
      <Cautions store={store} task={task} />
      <footer class="actions">
        <Button onClick={cancel}>Cancel</Button>
        <Button look="primary" isSubmit>
          {task.isBusy ? 'Saving…' : verb}
        </Button>
      </footer>
    </form>
  )
}
