// The sum, the least and the greatest value of one field, over all the entities of a view.
import type { PulkaError } from '../../../base/errors.js'
import type { RequestOf, Totals, View } from '../../common/protocol.js'
import { type Field, isAmount, kindOf } from '../../common/store-model.js'
import { rowOrder } from '../listing/row-order.js'
import { matching } from '../listing/view-query.js'
import type { Session } from '../session.js'
import type { Query, Table, Values } from '../table.js'
import { CELL, toWire } from '../to-wire.js'

/** `least` and `greatest` are `null` if there are no values. */
interface Found {
  readonly sum?: unknown
  readonly least: unknown
  readonly greatest: unknown
}

export async function totals(session: Session, request: RequestOf<'totals'>, signal: AbortSignal): Promise<Totals> {
  const table = session.table(request.view.store)
  const field = table.field(request.field)
  const { sum, least, greatest } = await find(session, table, request.view, field, signal)
  if (least === null) return { sum: isAmount(field) ? null : undefined, least: null, greatest: null }
  return {
    sum: isAmount(field) ? String(sum) : undefined,
    least: toWire(field.schema, least, CELL),
    greatest: toWire(field.schema, greatest, CELL),
  }
}

async function find(session: Session, table: Table, view: View, field: Field, signal: AbortSignal): Promise<Found> {
  const conditions = matching(table, view, (name) => session.table(name))
  const search = view.search.trim()
  const slicer = session.listings.slicerOf(table)
  if (search && !table.searchIndex) {
    // Only the studio knows which entities such a search finds.
    const { keys } = await session.listings.page(table, conditions, view, { offset: 0, limit: Infinity }, signal)
    const size = await slicer.size()
    const partOf = (at: number): Query => table.all.keys(keys.slice(at * size, (at + 1) * size))
    return inStudio(table, field, Math.ceil(keys.length / size), partOf, signal)
  }
  const query = search ? conditions.search(table.searchIndex!.name!, search) : conditions
  try {
    return await inDatabase(query, field, signal)
  } catch (error) {
    // The database refuses a sum that the field's type of number cannot hold.
    if ((error as PulkaError).code !== 'LIMIT_EXCEEDED') throw error
    const slices = await slicer.slices(signal)
    return inStudio(table, field, slices.length, (at) => slices.within(query, at), signal)
  }
}

async function inDatabase(query: Query, field: Field, signal: AbortSignal): Promise<Found> {
  const { name } = field
  const offThread = query.async({ signal })
  if (!isAmount(field)) {
    const [least, greatest] = await Promise.all([offThread.min(name), offThread.max(name)])
    return { least, greatest }
  }
  const [all] = await offThread.groupBy([], { sum: { sum: name }, least: { min: name }, greatest: { max: name } })
  return { sum: all?.sum, least: all?.least ?? null, greatest: all?.greatest ?? null }
}

/** Reads the values of `count` queries, one request for each, and sums them up in this process. */
async function inStudio(
  table: Table,
  field: Field,
  count: number,
  partOf: (at: number) => Query,
  signal: AbortSignal,
): Promise<Found> {
  const { name } = field
  const order = rowOrder(table, [[name, 'asc']])
  const [compare] = order.compareValues
  const sum = /^f(32|64)$/.test(kindOf(field.schema)) ? new FloatSum() : new IntegerSum()
  let ends: Values[] = []
  for (let part = 0; part < count; part++) {
    const read = await partOf(part).select(name).async({ signal }).toArray()
    const present = read.filter((row) => row[name] !== null)
    if (isAmount(field)) for (const row of present) sum.add(row[name] as number)
    // The least and the greatest so far compete with this part's rows.
    const rows = [...ends, ...present]
    const forms = order.valuesOf(rows).map(([form]) => form)
    let [least, greatest] = [0, 0]
    for (const [at, form] of forms.entries()) {
      if (compare(form, forms[least]) < 0) least = at
      if (compare(form, forms[greatest]) > 0) greatest = at
    }
    if (rows.length > 0) ends = [rows[least], rows[greatest]]
  }
  return { sum: sum.value, least: ends[0]?.[name] ?? null, greatest: ends[1]?.[name] ?? null }
}

class IntegerSum {
  value = 0n

  add(integer: number | bigint): void {
    this.value += BigInt(integer)
  }
}

/** Neumaier's summation: it keeps what each addition rounds away, so that a million prices still add up to the cent. */
class FloatSum {
  #sum = 0
  #lost = 0

  add(float: number): void {
    const next = this.#sum + float
    this.#lost += Math.abs(this.#sum) >= Math.abs(float) ? this.#sum - next + float : float - next + this.#sum
    this.#sum = next
  }

  get value(): number {
    return Number.isFinite(this.#sum) ? this.#sum + this.#lost : this.#sum
  }
}
