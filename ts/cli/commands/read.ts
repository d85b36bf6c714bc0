import { formatNumber, plural } from '../../base/counts.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { jsonWriter } from '../../codecs/serde/write-value.js'
import type { Step } from '../../interfaces/query/steps.js'
import type { Row } from '../../operations/stored-classes.js'
import type { ReachedStore } from '../../remote/reach/reached.js'
import { cellWriter, isNumeric } from '../cells.js'
import { type Command, type Context, countOption, storeNamed } from '../command.js'
import { UsageError } from '../failure.js'
import { parseKey } from '../keys.js'
import { formatTable } from '../table.js'
import { escapeControls, escapeJson, widthOf } from '../text.js'
import { parseOrder, parseWhere, searchIndexOf } from '../where.js'

const SCREEN_ROWS = 50

function cellsOf({ definition }: ReachedStore): (row: Row) => string[] {
  const writers = Object.entries(definition.fields).map(([name, schema]) => [name, cellWriter(schema)] as const)
  return (row) => writers.map(([name, write]) => write(row[name]))
}

async function allRows(pages: AsyncIterable<Row[]>): Promise<Row[]> {
  const all: Row[][] = []
  for await (const page of pages) all.push(page)
  return all.flat()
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
    const handle = await storeNamed(context, store)
    const { schema, keySchema, fields } = handle.definition
    const key = parseKey(handle, words, 'whole')
    const [row] = await allRows(context.reached.rows({ store, steps: [{ name: 'keys', args: [[key]] }] }))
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
    const { reached, terminal, switches } = context
    const [store, ...prefix] = context.operands
    const handle = await storeNamed(context, store)
    const isTable = terminal.isInteractive && !switches.has('json')
    const limit = countOption(context, 'limit') ?? (isTable ? SCREEN_ROWS : Infinity)
    const conditions = stepsOf(context, handle, prefix)
    const steps: Step[] = [
      ...conditions,
      { name: 'offset', args: [countOption(context, 'offset') ?? 0] },
      { name: 'limit', args: [limit] },
    ]
    if (switches.has('json')) {
      for await (const { text } of reached.exportText(store, 'array', steps)) await terminal.print(escapeJson(text))
      return
    }
    const pages = reached.rows({ store, steps })
    if (!isTable) return printTabbed(context, handle, pages)
    return printTable(context, handle, await allRows(pages), await reached.count({ store, steps: conditions }))
  },
}

function stepsOf({ switches, values }: Context, handle: ReachedStore, prefix: readonly string[]): Step[] {
  const steps: Step[] = []
  const add = (name: Step['name'], ...args: unknown[]): unknown => steps.push({ name, args })
  if (prefix.length > 0) add('range', { prefix: parseKey(handle, prefix, 'prefix') })
  if (values.where !== undefined) add('where', parseWhere(handle, values.where))
  if (values.search !== undefined) add('search', searchIndexOf(handle, values.index), values.search)
  else if (values.index !== undefined) throw new UsageError('--index goes with --search')
  if (values['order-by'] !== undefined)
    for (const field of parseOrder(handle, values['order-by'])) add('orderBy', field)
  if (switches.has('reverse')) add('reverse')
  return steps
}

function printTable({ terminal }: Context, handle: ReachedStore, rows: Iterable<Row>, total: number): Promise<void> {
  const fields = Object.entries(handle.definition.fields)
  const columns = fields.map(([title, schema]) => ({ title, isNumeric: isNumeric(schema) }))
  const cells = Array.from(rows, cellsOf(handle))
  const all = plural(total, 'entity', 'entities')
  const footer =
    cells.length < total ? `${formatNumber(cells.length)} of ${all}. See more with --limit and --offset` : all
  return terminal.print(`${formatTable(terminal, columns, cells)}\n${footer}\n`)
}

async function printTabbed({ terminal }: Context, handle: ReachedStore, pages: AsyncIterable<Row[]>): Promise<void> {
  const line = (cells: string[]): string =>
    `${cells.map((cell) => escapeControls(cell.replaceAll('\\', '\\\\'))).join('\t')}\n`
  const cells = cellsOf(handle)
  let text = line(Object.keys(handle.definition.fields))
  for await (const page of pages) {
    for (const row of page) text += line(cells(row))
    await terminal.print(text)
    text = ''
  }
  await terminal.print(text)
}
