// Entities as the page gets them.
import type { Relative, RequestOf, Row, Rows } from '../../common/protocol.js'
import { type Field, labelFields } from '../../common/store-model.js'
import { idOf } from '../../common/wire.js'
import { batches } from '../batches.js'
import { matching } from '../listing/view-query.js'
import type { Session } from '../session.js'
import type { Table, Values } from '../table.js'
import { type Budget, CELL, toWire, WHOLE } from '../to-wire.js'
import { markerOf } from './marks.js'

/** What `convert` makes of the entity with each key, or `undefined` where there is none. */
async function fetchEach<T>(
  table: Table,
  keys: readonly unknown[],
  fields: readonly Field[],
  convert: (row: Values) => T | Promise<T>,
): Promise<(T | undefined)[]> {
  const names = fields.map(({ name }) => name)
  const fetch = async (done: number, size: number): Promise<(Values | undefined)[]> => {
    const some = keys.slice(done, done + size)
    const rows = await table.select(table.all.keys(some), names)
    const byId = new Map(rows.map((row) => [table.idOf(table.keyIn(row)), row]))
    return some.map((key) => byId.get(table.idOf(key)))
  }
  const results: (T | undefined)[] = []
  for await (const batch of batches(keys.length, fetch)) {
    results.push(...(await Promise.all(batch.map((row) => row && convert(row)))))
  }
  return results
}

export async function labelled(table: Table, keys: readonly unknown[]): Promise<Relative[]> {
  const fields = labelFields(table.model)
  const labels = fields.length === 0 ? [] : await fetchEach(table, keys, fields, (row) => table.labelOf(row))
  return keys.map((key, at) => ({ id: table.idOf(key), label: labels[at] ?? null }))
}

/**
 * Labels the relatives of an entity of `store`. One with no text of its own takes the label of what else it refers to: among
 * a playlist's relatives, a row of the join table shows its track's name.
 */
export async function labelledBeside(
  session: Session,
  table: Table,
  keys: readonly unknown[],
  store: string,
): Promise<Relative[]> {
  const field = table.model.fields.find(
    ({ target }) => target !== undefined && target !== store && labelFields(session.table(target).model).length > 0,
  )
  if (field === undefined || labelFields(table.model).length > 0) return labelled(table, keys)
  const referred = await fetchEach(table, keys, [field], (row) => row[field.name] ?? undefined)
  return Promise.all(
    keys.map(async (key, at) => {
      const [other] = await labelled(session.table(field.target!), referred[at] === undefined ? [] : [referred[at]])
      return { id: table.idOf(key), label: other?.label ?? null }
    }),
  )
}

/** Keys and references are never clipped, since the page makes links of them. */
export function rowOf(table: Table, values: Values, budgetOf: (field: Field) => Budget): Row {
  const cells = table.model.fields.map((field) =>
    toWire(field.schema, values[field.name], field.isKey || field.target !== undefined ? WHOLE : budgetOf(field)),
  )
  return { id: table.idOf(table.keyIn(values)), cells }
}

export async function withLabels(session: Session, table: Table, rows: readonly Row[]): Promise<Row[]> {
  const columns = await Promise.all(
    table.model.fields.map(async ({ target }, at) => {
      if (target === undefined) return undefined
      const other = session.table(target)
      const ids = new Set(rows.flatMap(({ cells }) => (cells[at] === null ? [] : [idOf(cells[at])])))
      const relatives = await labelled(
        other,
        Array.from(ids, (id) => other.keyOf(id)),
      )
      return new Map(relatives.map(({ id, label }) => [id, label]))
    }),
  )
  if (!columns.some(Boolean)) return [...rows]
  const labelsOf = ({ cells }: Row): Row['labels'] =>
    cells.map((cell, at) => (cell === null ? null : (columns[at]?.get(idOf(cell)) ?? null)))
  return rows.map((row) => ({ ...row, labels: labelsOf(row) }))
}

export async function rows(session: Session, { view, ...span }: RequestOf<'rows'>, signal: AbortSignal): Promise<Rows> {
  const table = session.table(view.store)
  const query = matching(table, view, (name) => session.table(name))
  const { keys, ...counts } = await session.listings.page(table, query, view, span, signal)
  const mark = markerOf(table, view.search, () => CELL)
  const found = await fetchEach(table, keys, table.model.fields, async (values) => ({
    ...rowOf(table, values, () => CELL),
    marked: await mark(values),
  }))
  return {
    ...counts,
    rows: await withLabels(
      session,
      table,
      found.filter((row) => row !== undefined),
    ),
  }
}
