import type { VNode } from 'preact'
import { t } from '../../../codecs/t.js'
import type { Schema } from '../../../codecs/types.js'
import { isOrdered } from '../../../entity/indexes.js'
import type { View } from '../../common/protocol.js'
import type { Field, StoreModel } from '../../common/store-model.js'
import type { Wire } from '../../common/wire.js'
import { useLive } from '../state/live.js'
import { Brief } from '../values/brief.js'
import { oneLine, preview } from '../values/text.js'

interface TotalsBarProps {
  store: StoreModel
  view: View
  column: number
  onChoose(column: number): void
}

/** The sum, the least and the greatest of one column, over all the entities of a view. */
export function TotalsBar({ store, view, column, onChoose }: TotalsBarProps): VNode {
  const field = store.fields[column]
  // A new key drops the last reply, which is about other rows or another column.
  const subject = JSON.stringify([field.name, view.where, view.search, view.scope])
  return (
    <section class="totals" aria-label="Totals">
      <select
        aria-label="Column to total"
        value={column}
        onChange={(event) => onChoose(event.currentTarget.selectedIndex)}
      >
        {store.fields.map(({ name }, at) => (
          <option key={name} value={at}>
            {oneLine(name)}
          </option>
        ))}
      </select>
      {isOrdered(field.schema) ? <Totals key={subject} view={view} field={field} /> : <p>This type has no order.</p>}
    </section>
  )
}

function Totals({ view, field }: { view: View; field: Field }): VNode {
  const { value, error } = useLive('totals', { view, field: field.name })
  if (error) return <p title={error.message}>{oneLine(error.message)}</p>
  if (value === undefined) return <span class="skeleton" />
  if (value.least === null) return <p>No values</p>
  return (
    <dl>
      {value.sum !== undefined && <Total name="Sum" schema={t.f64} wire={value.sum} />}
      <Total name="Least" schema={field.schema} wire={value.least} />
      <Total name="Greatest" schema={field.schema} wire={value.greatest} />
    </dl>
  )
}

function Total({ name, schema, wire }: { name: string; schema: Schema; wire: Wire }): VNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd title={preview(schema, wire)}>
        <Brief schema={schema} wire={wire} />
      </dd>
    </div>
  )
}
