import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import { formatPath, type PathStep } from '../../../codecs/fault.js'
import { typeOf } from '../../../codecs/node.js'
import { t } from '../../../codecs/t.js'
import type { Schema } from '../../../codecs/types.js'
import type { Wire } from '../../common/wire.js'
import { Button } from '../parts/button.js'
import { oneLine } from '../values/text.js'
import { blankOf } from './blank.js'
import { ScalarInput } from './scalar-input.js'

const ITEMS_AT_ONCE = 50
const HAS_PARTS = /^(vec|array|set|tuple|map|struct|union)$/

interface EditorProps {
  schema: Schema
  /** Never clipped. */
  wire: Wire
  path: readonly PathStep[]
  /** The place that an error names. */
  wrongPath: string | undefined
  onChange(wire: Wire): void
}

/** The controls for a value of any type. A part that is not touched keeps its wire. */
export function Editor(props: EditorProps): VNode {
  const { schema, wire, path, wrongPath, onChange } = props
  const [type, label] = [typeOf(schema), formatPath(path)]
  const items = wire as readonly Wire[]
  const part = (of: Schema, at: number, step: PathStep): VNode => (
    <Editor
      {...props}
      schema={of}
      wire={items[at]}
      path={[...path, step]}
      onChange={(next) => onChange(items.with(at, next))}
    />
  )
  switch (type.kind) {
    case 'option':
      return <OptionEditor {...props} schema={type.item} />
    case 'struct':
    case 'tuple': {
      const members = type.kind === 'struct' ? type.members : type.parts.map((of, at) => [at, of] as const)
      return (
        <div class="entries">
          {members.map(([name, of], at) => (
            <Entry key={name} name={oneLine(String(name))}>
              {part(of, at, name)}
            </Entry>
          ))}
        </div>
      )
    }
    case 'union': {
      const variants = new Map(type.members)
      const data = variants.get(items[0] as string)!
      return (
        <div class="stack">
          <ScalarInput
            schema={t.enum([...variants.keys()])}
            wire={items[0]}
            label={label}
            isWrong={false}
            onChange={(name) => onChange([name, blankOf(variants.get(name as string)!)])}
          />
          {typeOf(data).kind !== 'unit' && part(data, 1, 'value')}
        </div>
      )
    }
    case 'vec':
    case 'set':
    case 'array':
      return <ListEditor {...props} item={type.item} isFixed={type.kind === 'array'} />
    case 'map':
      return <ListEditor {...props} item={t.struct({ key: type.key, value: type.value })} isFixed={false} />
    default:
      return <ScalarInput schema={schema} wire={wire} label={label} isWrong={label === wrongPath} onChange={onChange} />
  }
}

function Entry({ name, children }: { name: string; children: ComponentChildren }): VNode {
  return (
    <div>
      <div class="entry-name">{name}</div>
      <div class="inline">{children}</div>
    </div>
  )
}

/** `schema` is what the option holds. */
function OptionEditor(props: EditorProps): VNode {
  const { schema, wire, path, onChange } = props
  const isNull = wire === null
  return (
    <div class="inline">
      {isNull && HAS_PARTS.test(typeOf(schema).kind) ? (
        <Button icon="plus" onClick={() => onChange(blankOf(schema))}>
          Give it a value
        </Button>
      ) : (
        <Editor {...props} />
      )}
      <button
        type="button"
        class="toggle"
        aria-label={`${formatPath(path)} is null`}
        aria-pressed={isNull}
        onClick={() => onChange(isNull ? blankOf(schema) : null)}
      >
        null
      </button>
    </div>
  )
}

function ListEditor({ item, isFixed, ...props }: EditorProps & { item: Schema; isFixed: boolean }): VNode {
  const { path, onChange } = props
  const items = props.wire as readonly Wire[]
  const [shown, setShown] = useState(ITEMS_AT_ONCE)
  return (
    <div class="stack">
      <div class="entries">
        {items.slice(0, shown).map((wire, at) => (
          <Entry key={at} name={String(at)}>
            <Editor
              {...props}
              schema={item}
              wire={wire}
              path={[...path, at]}
              onChange={(next) => onChange(items.with(at, next))}
            />
            {!isFixed && (
              <Button
                icon="minus"
                label={`Remove ${formatPath([...path, at])}`}
                onClick={() => onChange(items.toSpliced(at, 1))}
              />
            )}
          </Entry>
        ))}
      </div>
      {items.length > shown ? (
        <button type="button" class="small-link" onClick={() => setShown(shown * 4)}>
          Show more of the {formatNumber(items.length)}
        </button>
      ) : (
        !isFixed && (
          <button
            type="button"
            class="small-link"
            aria-label={`Add to ${formatPath(path)}`}
            onClick={() => {
              setShown(shown + 1)
              onChange([...items, blankOf(item)])
            }}
          >
            + Add
          </button>
        )
      )}
    </div>
  )
}
