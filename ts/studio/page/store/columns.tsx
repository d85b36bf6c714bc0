import { isOrdered } from '../../../entity/indexes.js'
import type { Row, Target, View } from '../../common/protocol.js'
import { type Field, isAmount, type StoreModel } from '../../common/store-model.js'
import { idOf } from '../../common/wire.js'
import type { Column } from '../grid/column.js'
import { Brief, EntityLink } from '../values/brief.js'
import { preview, typeName } from '../values/text.js'
import { showView, sortedBy } from './view.js'

/** The entity that a cell refers to, if it does. */
export function referenceIn({ target }: Field, row: Row, at: number): Target | undefined {
  return target === undefined || row.cells[at] === null ? undefined : { store: target, id: idOf(row.cells[at]) }
}

export function columnsOf(store: StoreModel, view: View): Column[] {
  return store.fields.map((field, at) => {
    const { name, schema, isKey, target } = field
    const rank = view.sort.findIndex(([sorted]) => sorted === name)
    return {
      name,
      type: typeName(schema),
      icon: isKey ? 'key' : target === undefined ? undefined : 'link',
      isNumeric: isAmount(field),
      sorted:
        rank < 0 ? undefined : { direction: view.sort[rank][1], rank: view.sort.length > 1 ? rank + 1 : undefined },
      sort: isOrdered(schema) ? (adds) => showView(sortedBy(view, name, adds)) : undefined,
      draw(row) {
        const reference = referenceIn(field, row, at)
        const marked = row.marked?.[at]
        if (reference === undefined) return <Brief schema={schema} wire={marked ?? row.cells[at]} />
        return (
          <EntityLink
            {...reference}
            label={row.labels?.[at]}
            marked={marked ? { schema, wire: marked } : undefined}
            isInGrid
          />
        )
      },
      text: (row) => `${preview(schema, row.cells[at])}${row.labels?.[at] ? `   ${row.labels[at]}` : ''}`,
    }
  })
}
