// The order of `orderBy`, for rows that the studio sorts itself.
import { fieldNames } from '../../../access/catalog.js'
import { compare } from '../../../schema/bincode/order.js'
import type { ShapeNode } from '../../../schema/shape/shape.js'
import type { Collation, Schema } from '../../../schema/types.js'
import type { Sort } from '../../common/protocol.js'
import { kindOf } from '../../common/store-model.js'
import type { Table, Values } from '../table.js'

type Compare = (a: unknown, b: unknown) => number

export interface RowOrder {
  readonly fields: readonly string[]
  /** A row's values of those fields, in the form that `compareValues` take. */
  valuesOf(row: Values): unknown[]
  readonly compareValues: readonly Compare[]
  readonly compareKeys: Compare
}

/** `<` is right for integers and booleans, and much the quickest. */
const byValue: Compare = (a, b) => ((a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0)

const nullsFirst =
  (inner: Compare): Compare =>
  (a, b) =>
    a === null || b === null ? Number(a !== null) - Number(b !== null) : inner(a, b)

/** Moves surrogates above all other UTF-16 units, so that `<` compares by code point. */
const inCodePointOrder = (text: string): string =>
  text.replace(/[\ud800-\uffff]/g, (unit) =>
    String.fromCharCode(unit.charCodeAt(0) + (unit < '\ue000' ? 0x2000 : -0x800)),
  )

function collationOf({ stored: { shape, collations } }: Table, field: string): Collation | undefined {
  const { struct } = shape[0] as Extract<ShapeNode, { struct: unknown }>
  const [, position] = struct[fieldNames(shape).indexOf(field)]
  const node = shape[position]
  return new Map(collations).get(typeof node === 'object' && 'option' in node ? node.option : position)
}

/** How to prepare a value that is not null, and how to compare two that are prepared. */
function orderOf(schema: Schema, collation: Collation | undefined): [prepare: (value: never) => unknown, Compare] {
  const kind = kindOf(schema)
  if (collation === 'natural')
    return [String, new Intl.Collator('en', { numeric: true, sensitivity: 'base' }).compare as Compare]
  if (collation) return [(text: string) => inCodePointOrder(text.toUpperCase().toLowerCase().normalize()), byValue]
  if (kind === 'string') return [inCodePointOrder, byValue]
  if (kind === 'date') return [Number, byValue]
  if (kind === 'f32' || kind === 'f64') return [Number, (a, b) => byValue(a, b) || +Number.isNaN(a) - +Number.isNaN(b)]
  return [(value) => value, /^([ui]\d+|bool|uuid)$/.test(kind) ? byValue : (a, b) => compare(schema, a, b)]
}

export function rowOrder(table: Table, sort: readonly Sort[]): RowOrder {
  const fields = sort.map(([field]) => field)
  const orders = fields.map((field) => orderOf(table.field(field).schema, collationOf(table, field)))
  const { keySchema } = table.model
  return {
    fields,
    valuesOf: (row) => fields.map((field, at) => (row[field] === null ? null : orders[at][0](row[field] as never))),
    compareValues: orders.map(([, inner], at) => {
      const ascending = nullsFirst(inner)
      return sort[at][1] === 'asc' ? ascending : (a, b) => ascending(b, a)
    }),
    compareKeys: /^[ui]\d/.test(kindOf(keySchema)) ? byValue : (a, b) => compare(keySchema, a, b),
  }
}
