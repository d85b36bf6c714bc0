import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Issue } from '../../common/protocol.js'
import type { Field } from '../../common/store-model.js'
import { hasClipped, keyOfId, type Wire } from '../../common/wire.js'
import { FieldName } from '../entity/fields.js'
import { Button } from '../parts/button.js'
import { Dialog } from '../parts/dialog.js'
import { storeNamed } from '../state/database.js'
import { oneLine } from '../values/text.js'
import { Editor } from './editor.js'
import { Picker } from './picker.js'

interface FieldEditorProps {
  field: Field
  /** `undefined` for a field that is left out, which `children` then explain. */
  wire: Wire | undefined
  isChanged?: boolean
  issues: readonly Issue[] | undefined
  onChange(wire: Wire): void
  children?: ComponentChildren
}

/** Whether an issue is about a part of its field, such as `tags[2]`. An odd field's own path is like `["first name"]`. */
function isAboutPart({ field, path }: Issue): boolean {
  return path.length > field.length && !path.endsWith('"]')
}

/** One field of a form, with its error beside it. */
export function FieldEditor({ field, wire, isChanged, issues, onChange, children }: FieldEditorProps): VNode {
  const [isPicking, setPicking] = useState(false)
  const issue = issues?.find((one) => one.field === field.name)
  const target = field.target === undefined ? undefined : storeNamed(field.target)
  return (
    <div class={`field ${isChanged ? 'edited' : ''} ${issue ? 'wrong' : ''}`} data-field={field.name}>
      <FieldName field={field} />
      <div class="field-value stack">
        {wire !== undefined &&
          (hasClipped(wire) ? (
            <p class="more">Too large to edit here. It stays as it is.</p>
          ) : (
            <div class="inline">
              <Editor
                schema={field.schema}
                wire={wire}
                path={[field.name]}
                wrongPath={issue?.path}
                onChange={onChange}
              />
              {target && <Button icon="search" label={`Choose from ${target.name}`} onClick={() => setPicking(true)} />}
            </div>
          ))}
        {children}
        {issue && (
          <p class="issue" role="alert">
            {isAboutPart(issue) && <code>{oneLine(issue.path)}: </code>}
            {oneLine(issue.message)}
          </p>
        )}
      </div>
      {isPicking && target && (
        <Dialog title={`Choose from ${target.name}`} onClose={() => setPicking(false)}>
          <Picker
            store={target}
            onPick={(id) => {
              onChange(keyOfId(target.keySchema, id))
              setPicking(false)
            }}
          />
        </Dialog>
      )}
    </div>
  )
}
