import type { VNode } from 'preact'
import { typeOf } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import type { Wire } from '../../common/wire.js'
import { handleKey } from '../state/shortcuts.js'
import { hintOf } from './blank.js'

export interface InputProps {
  schema: Schema
  wire: Wire
  /** Names the control, as in `tags[2].label`. */
  label: string
  isWrong: boolean
  onChange(wire: Wire): void
}

/** A text area gives every line break as `\n`. A text that had only `\r\n` keeps those. */
function withBreaksOf(old: Wire, typed: string): string {
  return typeof old === 'string' && old.includes('\r\n') && !/(?<!\r)\n/.test(old)
    ? typed.replaceAll('\n', '\r\n')
    : typed
}

/** The control for a value with no parts. `wire` is `null` for an empty option. */
export function ScalarInput({ schema, wire, label, isWrong, onChange }: InputProps): VNode {
  const type = typeOf(schema)
  const common = { 'aria-label': label, 'aria-invalid': isWrong }
  if (type.kind === 'unit') return <span class="v-null">null</span>
  if (type.kind === 'enum' || type.kind === 'bool') {
    const choices: readonly Wire[] = type.kind === 'enum' ? type.names : [false, true]
    return (
      <select
        {...common}
        value={choices.indexOf(wire)}
        onChange={(event) => onChange(choices[Number(event.currentTarget.value)])}
      >
        {wire === null && <option value={-1}>null</option>}
        {choices.map((choice, at) => (
          <option key={at} value={at}>
            {String(choice)}
          </option>
        ))}
      </select>
    )
  }
  const text = (wire ?? '') as string
  const typing = { ...common, spellcheck: false, placeholder: wire === null ? 'null' : hintOf(schema) }
  if (!/^(string|char|json|bytes)$/.test(type.kind)) {
    return (
      <input
        {...typing}
        class="code"
        autocomplete="off"
        value={text}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
    )
  }
  const hasLines = type.kind === 'json' || text.includes('\n')
  return (
    <textarea
      autocomplete="off"
      {...typing}
      class={type.kind === 'json' || type.kind === 'bytes' ? 'code' : ''}
      rows={Math.min(12, text.split('\n', 12).length + Math.floor(text.length / 60))}
      value={text.replace(/\r\n?/g, '\n')}
      onInput={(event) => onChange(withBreaksOf(wire, event.currentTarget.value))}
      onKeyDown={(event) =>
        handleKey(event, { Enter: !hasLines && !event.shiftKey && (() => event.currentTarget.form?.requestSubmit()) })
      }
    />
  )
}
