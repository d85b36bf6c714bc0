// The order of `orderBy`, for rows that the studio sorts itself. The core says how values compare.

import { partOf } from '../../../codecs/bincode/compile.js'
import { compare } from '../../../codecs/bincode/order.js'
import { writeValue } from '../../../codecs/bincode/value.js'
import type { Writer } from '../../../codecs/bytes/writer.js'
import { typeOf } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import { guardedAddon } from '../../../native/guard.js'
import { lease, release } from '../../../native/scratch.js'
import type { Sort } from '../../common/protocol.js'
import type { Table, Values } from '../table.js'

type Compare = (a: unknown, b: unknown) => number

export interface RowOrder {
  readonly fields: readonly string[]
  /** Each row's values of those fields, in the form that `compareValues` take. */
  valuesOf(rows: readonly Values[]): unknown[][]
  readonly compareValues: readonly Compare[]
  readonly compareKeys: Compare
}

const ascending: Compare = (a, b) => ((a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0)
const descending: Compare = (a, b) => ascending(b, a)

/** Integers are compared directly, which is much quicker than asking the core for their sort keys. */
const isInteger = (schema: Schema): boolean => /^[ui]\d/.test(typeOf(schema).kind)

/** Each row's value of a field, in a form that `<` orders as the core does: an integer, or its sort key as a Latin-1 string. */
function comparableColumn(table: Table, field: string, rows: readonly Values[]): unknown[] {
  const { schema } = table.field(field)
  if (isInteger(schema)) return rows.map((row) => row[field])
  const { write } = partOf(schema)
  const encoder = { write: (writer: Writer, value: unknown) => writeValue(writer, write, value) }
  const scratch = lease()
  for (const row of rows) scratch.frame(encoder, row[field])
  const { shape, collations } = table.stored
  const length = guardedAddon().orderedForms(JSON.stringify({ shape, collations, field }), scratch.bytes, scratch.pos)
  const { bytes } = scratch.reply(length)
  const reply = Buffer.from(bytes.buffer, bytes.byteOffset, length)
  // The reply has a `u32` length and then the bytes, for each row.
  let end = 0
  const forms = rows.map(() => {
    const start = end + 4
    end = start + reply.readUInt32LE(end)
    return reply.toString('latin1', start, end)
  })
  release(scratch)
  return forms
}

export function rowOrder(table: Table, sort: readonly Sort[]): RowOrder {
  const fields = sort.map(([field]) => table.field(field).name)
  const { keySchema } = table.model
  return {
    fields,
    valuesOf(rows) {
      const columns = fields.map((field) => comparableColumn(table, field, rows))
      return rows.map((_, at) => columns.map((column) => column[at]))
    },
    compareValues: sort.map(([, direction]) => (direction === 'asc' ? ascending : descending)),
    compareKeys: isInteger(keySchema) ? ascending : (a, b) => compare(keySchema, a, b),
  }
}
