import type { ComponentChildren, VNode } from 'preact'
import type { Condition, Scope, View } from '../../common/protocol.js'
import { showId } from '../../common/words.js'
import { Button } from '../parts/button.js'
import { Icon } from '../parts/icon.js'
import { focusGrid } from '../parts/search-box.js'
import { entityAddress } from '../state/route.js'
import { oneLine } from '../values/text.js'
import { ConditionForm } from './condition-form.js'
import { OPERATOR_WORDS, type Subject, takesValue } from './operators.js'
import { showView } from './view.js'

interface ConditionsProps {
  view: View
  subjects: readonly Subject[]
  /** The position of the condition whose form is open. One past the last is a new one. */
  editing: number | undefined
  onEditing(position: number | undefined): void
}

function scopeWords({ kind, name }: Scope): string {
  if (kind === 'children') return 'children of'
  return kind === 'referrers' ? `${name} refers to` : `linked${name === undefined ? '' : ` as “${name}”`} with`
}

/** The bar of a view's conditions and order. */
export function Conditions({ view, subjects, editing, onEditing }: ConditionsProps): VNode | null {
  const { where, scope, sort } = view
  const hasConditions = where.length > 0 || scope !== undefined || editing !== undefined
  if (!hasConditions && sort.length === 0) return null
  const finish = (changes?: Partial<View>): void => {
    onEditing(undefined)
    focusGrid()
    if (changes) showView({ ...view, ...changes })
  }
  const form = (at: number, start?: Condition): VNode => (
    <ConditionForm
      key={`form ${at}`}
      subjects={subjects}
      start={start}
      onApply={(condition) => finish({ where: where.toSpliced(at, 1, condition) })}
      onCancel={() => finish()}
    />
  )
  return (
    <div class="conditions">
      {hasConditions && <span class="more">Where</span>}
      {scope && (
        <Chip onRemove={() => finish({ scope: undefined })}>
          <a href={entityAddress(scope)}>
            <span class="more">{oneLine(scopeWords(scope))}</span> {oneLine(`${scope.store} ${showId(scope.id)}`)}
          </a>
        </Chip>
      )}
      {where.map(([path, operator, text], at) =>
        at === editing ? (
          form(at, where[at])
        ) : (
          <Chip key={at} onRemove={() => finish({ where: where.toSpliced(at, 1) })}>
            <button type="button" title="Change the condition" onClick={() => onEditing(at)}>
              {oneLine(path.join('.'))} <span class="more">{OPERATOR_WORDS[operator]}</span>{' '}
              {takesValue(operator) && oneLine(String(text) || '""')}
            </button>
          </Chip>
        ),
      )}
      {editing !== undefined && editing >= where.length && form(where.length)}
      {sort.length > 0 && <span class="more">{hasConditions ? 'sorted by' : 'Sorted by'}</span>}
      {sort.map(([field, direction], at) => (
        <Chip key={field} what="order" onRemove={() => finish({ sort: sort.toSpliced(at, 1) })}>
          <button
            type="button"
            title="Reverse"
            onClick={() => finish({ sort: sort.with(at, [field, direction === 'asc' ? 'desc' : 'asc']) })}
          >
            {oneLine(field)} <Icon name={direction} />
          </button>
        </Chip>
      ))}
    </div>
  )
}

function Chip({
  what = 'condition',
  onRemove,
  children,
}: {
  what?: string
  onRemove(): void
  children: ComponentChildren
}): VNode {
  return (
    <span class="chip">
      {children}
      <Button icon="close" label={`Remove the ${what}`} onClick={onRemove} />
    </span>
  )
}
