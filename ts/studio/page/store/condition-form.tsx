import type { VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { typeOf } from '../../../codecs/node.js'
import type { Condition, Operator } from '../../common/protocol.js'
import { isSame } from '../../common/wire.js'
import { hintOf } from '../edit/blank.js'
import { Button } from '../parts/button.js'
import { handleKey } from '../state/shortcuts.js'
import { OPERATOR_WORDS, operandOf, type Subject, takesValue } from './operators.js'

interface ConditionFormProps {
  subjects: readonly Subject[]
  /** The condition to change, if it is not a new one. */
  start?: Condition
  onApply(condition: Condition): void
  onCancel(): void
}

export function ConditionForm({ subjects, start, onApply, onCancel }: ConditionFormProps): VNode {
  const form = useRef<HTMLFormElement>(null)
  const [[path, wanted, typed], setDraft] = useState<Condition>(start ?? [subjects[0].path, 'equals', ''])
  const subject = subjects.find((one) => isSame(one.path, path)) ?? subjects[0]
  const operator = subject.operators.includes(wanted) ? wanted : subject.operators[0]
  const operand = operandOf(subject, operator)
  const type = typeOf(operand)
  const choices = type.kind === 'enum' ? type.names : type.kind === 'bool' ? ['true', 'false'] : undefined
  const chosen = choices && !choices.includes(typed) ? choices[0] : typed
  const text = takesValue(operator) ? chosen : ''
  const setText = (event: { currentTarget: { value: string } }): void =>
    setDraft([path, operator, event.currentTarget.value])
  useLayoutEffect(
    () => form.current?.querySelector<HTMLElement>(start ? '[name=value], select' : 'select')?.focus(),
    [],
  )
  const apply = (event?: Event): void => {
    event?.preventDefault()
    onApply([subject.path, operator, text])
  }
  return (
    <form
      ref={form}
      class="condition-form"
      onSubmit={apply}
      onKeyDown={(event) =>
        handleKey(event, { Escape: onCancel, Enter: event.target instanceof HTMLSelectElement && apply })
      }
    >
      <select
        aria-label="Field"
        value={subjects.indexOf(subject)}
        onChange={(event) => setDraft([subjects[event.currentTarget.selectedIndex].path, wanted, typed])}
      >
        {subjects.map((one, at) => (
          <option key={at} value={at}>
            {one.path.join('.')}
          </option>
        ))}
      </select>
      <select
        aria-label="Operator"
        value={operator}
        onChange={(event) => setDraft([path, event.currentTarget.value as Operator, typed])}
      >
        {subject.operators.map((one) => (
          <option key={one} value={one}>
            {OPERATOR_WORDS[one]}
          </option>
        ))}
      </select>
      {takesValue(operator) &&
        (choices ? (
          <select name="value" aria-label="Value" value={text} onChange={setText}>
            {choices.map((choice) => (
              <option key={choice} value={choice}>
                {choice}
              </option>
            ))}
          </select>
        ) : (
          <input
            name="value"
            aria-label="Value"
            autocomplete="off"
            placeholder={hintOf(operand)}
            value={text}
            onInput={setText}
          />
        ))}
      <Button look="primary" isSubmit>
        Apply
      </Button>
      <Button icon="close" label="Cancel" onClick={onCancel} />
    </form>
  )
}
