import type { VNode } from 'preact'
import type { Row } from '../../common/protocol.js'
import { type Field, kindOf, type StoreModel } from '../../common/store-model.js'
import { hasClipped } from '../../common/wire.js'
import { DownloadLink } from '../parts/download-link.js'
import { Icon } from '../parts/icon.js'
import { downloadAddress } from '../state/api.js'
import { referenceIn } from '../store/columns.js'
import { EntityLink } from '../values/brief.js'
import { oneLine, typeName } from '../values/text.js'
import { Value } from '../values/value.js'

export function FieldName({ field }: { field: Field }): VNode {
  return (
    <div class="field-name">
      <span class="name">{oneLine(field.name)}</span>
      {field.isKey && <Icon name="key" />}
      <span class="type">{typeName(field.schema)}</span>
    </div>
  )
}

interface FieldsProps {
  store: StoreModel
  entity: Row
  /** The fields of which more has been asked for. */
  whole: readonly string[]
  onWhole(field: string): void
}

export function Fields({ store, entity, whole, onWhole }: FieldsProps): VNode {
  return (
    <section aria-label="Fields">
      <h3>Fields</h3>
      {store.fields.map((field, at) => {
        const [wire, reference] = [entity.cells[at], referenceIn(field, entity, at)]
        const source = downloadAddress('value', { store: store.name, id: entity.id, field: field.name })
        const isCut = hasClipped(wire)
        const marked = entity.marked?.[at]
        return (
          <div key={field.name} class="field" data-field={field.name}>
            <FieldName field={field} />
            <div class="field-value">
              {reference ? (
                <EntityLink
                  {...reference}
                  label={entity.labels?.[at]}
                  marked={marked ? { schema: field.schema, wire: marked } : undefined}
                />
              ) : (
                <Value schema={field.schema} wire={marked ?? wire} source={source} />
              )}
              {isCut && !whole.includes(field.name) && (
                <button type="button" class="small-link" onClick={() => onWhole(field.name)}>
                  Show more
                </button>
              )}
              {(isCut || (kindOf(field.schema) === 'bytes' && wire)) && <DownloadLink source={source} />}
            </div>
          </div>
        )
      })}
    </section>
  )
}
