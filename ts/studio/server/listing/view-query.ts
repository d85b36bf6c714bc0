// From a view to the steps of a query.

import { PulkaError } from '../../../base/errors.js'
import { quote } from '../../../base/values.js'
import { toPulkaError, within } from '../../../codecs/fault.js'
import { typeOf, withoutOption } from '../../../codecs/node.js'
import { readWhole } from '../../../codecs/serde/cursor.js'
import { jsonReader } from '../../../codecs/serde/read-value.js'
import { textSchema } from '../../../codecs/shape/describe.js'
import type { Schema } from '../../../codecs/types.js'
import { structOf } from '../../../operations/query/fields.js'
import type { Condition, Scope, Sort, View } from '../../common/protocol.js'
import { fromWire } from '../from-wire.js'
import type { Query, Table } from '../table.js'

const WITHOUT_VALUE: Readonly<Record<string, object>> = {
  isNull: { equals: null },
  notNull: { not: null },
  isEmpty: { isEmpty: true },
  notEmpty: { isEmpty: false },
}

/** The value that a user typed in a condition. One that has parts is JSON, in the shapes of an export. */
function operandFrom(schema: Schema, text: string): unknown {
  if (!/^(bool|unit|vec|array|set|tuple|map|struct|union)$/.test(typeOf(schema).kind)) return fromWire(schema, text)
  const isBareVariant = typeOf(schema).kind === 'union' && !/^\s*["{]/.test(text)
  return readWhole(isBareVariant ? JSON.stringify(text) : text, (cursor) => jsonReader(textSchema(schema))(cursor, 0))
}

function conditionOf(table: Table, [path, operator, text]: Condition): object {
  const schema = path.slice(1).reduce(
    (outer, name) => {
      const member = structOf(outer)?.find(([one]) => one === name)
      if (member) return member[1]
      throw new PulkaError('INVALID_VALUE', `The store ${quote(table.name)} has no field ${quote(path.join('.'))}`)
    },
    table.field(path[0] ?? '').schema,
  )
  const type = typeOf(withoutOption(schema))
  const operand = withoutOption(operator === 'has' && 'item' in type ? type.item : schema)
  try {
    const test = WITHOUT_VALUE[operator] ?? { [operator]: operandFrom(operand, text) }
    return path.reduceRight((inner, name) => ({ [name]: inner }), test)
  } catch (error) {
    throw toPulkaError(within(error, ...path), 'value', table.name)
  }
}

/** The entities of `table` that are related in one way to the entity of `owner` with `key`. */
export function relativesOf(table: Table, owner: Table, key: unknown, how: Omit<Scope, 'store' | 'id'>): Query {
  const { kind, name, direction } = how
  if (kind === 'children') return table.all.childOf(owner.ref(key))
  if (kind === 'referrers') return table.all.where({ [name ?? '']: { equals: key } })
  return table.all.relatedTo(owner.ref(key), { name, direction })
}

/** The view's scope and conditions. Its order and its search are left out. */
export function matching(table: Table, { scope, where }: View, tableNamed: (name: string) => Table): Query {
  const owner = scope && tableNamed(scope.store)
  const start = owner ? relativesOf(table, owner, owner.keyOf(scope.id), scope) : table.all
  return where.reduce((query, condition) => query.where(conditionOf(table, condition)), start)
}

export function ordered(query: Query, sort: readonly Sort[]): Query {
  return sort.reduce((sorted, [field, direction]) => sorted.orderBy({ [field]: direction }), query)
}

/** Whether the key or an index starts with a field, and so finds and sorts by it without a scan. */
export function isIndexed({ keyNames, info }: Table, field: string): boolean {
  return (
    keyNames[0] === field ||
    info.indexes.some(({ kind, fields, each }) => kind === 'ordered' && fields[0] === field && !each)
  )
}

/** Whether the matches of a view are found without a scan. */
export function isLedByIndex(table: Table, { scope, where }: View): boolean {
  return scope !== undefined || where.some(([path, operator]) => operator === 'equals' && isIndexed(table, path[0]))
}

/** The direction in which an order goes through the keys, or `undefined` if it is not the order of the keys. */
export function keyDirection({ keyNames }: Table, sort: readonly Sort[]): Sort[1] | undefined {
  if (sort.length > 0 && keyNames.length === 1 && sort[0][0] === keyNames[0]) return sort[0][1]
  return sort.every(([field, direction], at) => field === keyNames[at] && direction === 'asc') ? 'asc' : undefined
}
