import { getEntity } from '../../access/entities.js'
import { asRows, type Row, rowQuery } from '../../access/plain-rows.js'
import type { StoreHandle } from '../../access/registry.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { exportChunks } from '../../json/export.js'
import { jsonWriter } from '../../schema/serde/write-value.js'
import { cellWriter, isNumeric } from '../cells.js'
import { type Command, type Context, countOption, storeNamed } from '../command.js'
import { UsageError } from '../failure.js'
import { parseKey } from '../keys.js'
import { formatTable } from '../table.js'
import { escapeControls, escapeJson, formatNumber, plural, widthOf } from '../text.js'
import { parseOrder, parseWhere, searchIndexOf } from '../where.js'

const SCREEN_ROWS = 50
const CHUNK_LENGTH = 64 << 10

function cellsOf({ definition }: StoreHandle): (row: Row) => string[] {
  const writers = Object.entries(definition.fields).map(([name, schema]) => [name, cellWriter(schema)] as const)
  return (row) => writers.map(([name, write]) => write(row[name]))
}

export const get: Command = {
  summary: 'Show the entity with a key',
  usage: '<store> <key>...',
  operands: [2, Infinity],
  details:
    'A tuple key is one argument for each part, or one JSON array.\nBytes are hexadecimal, and a date is ISO 8601.',
  async run(context) {
    const { terminal } = context
    const [store, ...words] = context.operands
    const handle = storeNamed(context, store)
    const { schema, keySchema, fields } = handle.definition
    const key = parseKey(handle, words, 'whole')
    const row = getEntity(asRows(handle), key)
    if (row === undefined) {
      throw new PulkaError('NOT_FOUND', `${quote(store)} has no entity ${jsonWriter(keySchema)(key)}`, { store, key })
    }
    if (context.switches.has('json')) return terminal.print(`${escapeJson(jsonWriter(schema)(row))}\n`)
    const names = Object.keys(fields).map((name) => escapeControls(name))
    const width = Math.max(...names.map(widthOf)) + 2
    const label = (name: string): string => terminal.bold(name) + ' '.repeat(width - widthOf(name))
    const lines = cellsOf(handle)(row).map((cell, at) => `${label(names[at])}${escapeControls(cell)}\n`)
    return terminal.print(lines.join(''))
  },
}

export const list: Command = {
  summary: 'Show the entities of a store',
  usage: '<store> [<prefix>...]',
  operands: [1, Infinity],
  details: `A prefix is the start of a string key, or the first parts of a tuple key.
The order is that of --order-by, else best first for --search, else that of the key.
A terminal gets a table of ${SCREEN_ROWS} rows. A pipe gets every row, with tabs between the fields.`,
  options: {
    where: { value: 'json', help: 'Keep those that meet a condition, such as {"age":{"gte":18}}' },
    'order-by': { value: 'fields', help: 'Sort by fields, such as age:desc,name' },
    search: { value: 'text', help: 'Keep those that have these words' },
    index: { value: 'name', help: 'The search index, if the store has several' },
    limit: { value: 'n', help: 'Show at most n entities' },
    offset: { value: 'n', help: 'Skip the first n' },
    reverse: { help: 'Start from the end' },
  },
  async run(context) {
    const { terminal, switches, values } = context
    const [store, ...prefix] = context.operands
    const handle = storeNamed(context, store)
    const isTable = terminal.isInteractive && !switches.has('json')
    const limit = countOption(context, 'limit') ?? (isTable ? SCREEN_ROWS : Infinity)
    let query = rowQuery(handle)
    if (prefix.length > 0) query = query.range({ prefix: parseKey(handle, prefix, 'prefix') })
    if (values.where !== undefined) query = query.where(parseWhere(handle, values.where))
    if (values.search !== undefined) query = query.search(searchIndexOf(handle, values.index), values.search)
    else if (values.index !== undefined) throw new UsageError('--index goes with --search')
    if (values['order-by'] !== undefined) {
      for (const field of parseOrder(handle, values['order-by'])) query = query.orderBy(field)
    }
    if (switches.has('reverse')) query = query.reverse()
    const rows = query.offset(countOption(context, 'offset') ?? 0).limit(limit)
    if (isTable) return printTable(context, handle, rows, query.count())
    if (!switches.has('json')) return printTabbed(context, handle, rows)
    for (const chunk of exportChunks(handle, rows, 'array', () => {})) await terminal.print(escapeJson(chunk))
  },
}

function printTable({ terminal }: Context, handle: StoreHandle, rows: Iterable<Row>, total: number): Promise<void> {
  const fields = Object.entries(handle.definition.fields)
  const columns = fields.map(([title, schema]) => ({ title, isNumeric: isNumeric(schema) }))
  const cells = Array.from(rows, cellsOf(handle))
  const all = plural(total, 'entity', 'entities')
  const footer =
    cells.length < total ? `${formatNumber(cells.length)} of ${all}. See more with --limit and --offset` : all
  return terminal.print(`${formatTable(terminal, columns, cells)}\n${footer}\n`)
}

async function printTabbed({ terminal }: Context, handle: StoreHandle, rows: Iterable<Row>): Promise<void> {
  const line = (cells: string[]): string =>
    `${cells.map((cell) => escapeControls(cell.replaceAll('\\', '\\\\'))).join('\t')}\n`
  const cells = cellsOf(handle)
  let text = line(Object.keys(handle.definition.fields))
  for (const row of rows) {
    text += line(cells(row))
    if (text.length < CHUNK_LENGTH) continue
    await terminal.print(text)
    text = ''
  }
  await terminal.print(text)
}
