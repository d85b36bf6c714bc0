import { formatBytes, formatNumber } from '../../base/counts.js'
import { FORMAT } from '../../base/format.js'
import { nameOf } from '../../codecs/node.js'
import { describeIndex } from '../../entity/indexes.js'
import { namesOf } from '../../entity/key-fields.js'
import type { StoredIndex, StoredRelation } from '../../operations/catalog.js'
import type { Command, Context } from '../command.js'
import { type Column, formatTable } from '../table.js'

async function gather({ reached, terminal }: Context) {
  const parts = await reached.spaceUsed({ onProgress: terminal.progress('Measuring') })
  const stores = []
  for (const [name, { stored, definition }] of reached.stores) {
    const size = parts.find((part) => part.kind === 'store' && part.name === name)
    stores.push({
      name,
      count: size?.rows ?? 0,
      valueBytes: size?.valueBytes ?? 0,
      version: stored.version,
      key: stored.key,
      keyType: nameOf(definition.keySchema),
      indexes: stored.indexes.filter((index) => index.name !== null).map(({ id: _, ...index }) => index),
    })
  }
  const trees = (await reached.trees()).map(({ name, count }) => ({ name, count }))
  return { path: reached.path, ...(await reached.state()), stores, relations: reached.catalog.relations, trees }
}

function indexRow(store: string, index: Omit<StoredIndex, 'id'>): string[] {
  return [index.name!, store, describeIndex(index), index.unique ? 'yes' : 'no']
}

function relationRow({ kind, from, to, field, onDelete, onReverseDelete, required }: StoredRelation): string[] {
  const isReference = kind === 'reference'
  return [
    required ? `required ${kind}` : kind,
    isReference ? `${from}.${field}` : from,
    to,
    onDelete,
    isReference ? '' : onReverseDelete,
  ]
}

export const info: Command = {
  summary: 'Show the stores, counts, relations and sizes',
  usage: '',
  operands: [0, 0],
  async run(context) {
    const { terminal } = context
    const facts = await gather(context)
    if (!context.reached.isWhole && !context.switches.has('json')) terminal.note('This shows only what the app shares.')
    if (context.switches.has('json')) return terminal.printJson(facts)
    const { stores, relations, trees } = facts
    const section = (titles: string[], rows: string[][]): string => {
      const columns = titles.map(
        (title): Column => ({ title, isNumeric: /^(Entities|Entries|Size|Version)$/.test(title) }),
      )
      return rows.length === 0 ? '' : `\n${formatTable(terminal, columns, rows)}`
    }
    const sections = [
      section(
        ['Store', 'Entities', 'Size', 'Version', 'Key'],
        stores.map((store) => [
          store.name,
          formatNumber(store.count),
          formatBytes(store.valueBytes),
          String(store.version),
          `${namesOf(store.key).join(', ')}: ${store.keyType}`,
        ]),
      ),
      section(
        ['Index', 'Store', 'On', 'Unique'],
        stores.flatMap(({ name, indexes }) => indexes.map((index) => indexRow(name, index))),
      ),
      section(['Relation', 'From', 'To', 'On delete', 'On reverse delete'], relations.map(relationRow)),
      section(
        ['Tree', 'Entries'],
        trees.map((tree) => [tree.name, formatNumber(tree.count)]),
      ),
    ]
    const layout = facts.encrypted ? ', encrypted' : facts.layout === 'packed' ? ', packed' : ''
    const form = facts.format < FORMAT ? `${layout}, format ${facts.format}` : layout
    await terminal.printLine(`${facts.path} (${formatBytes(facts.sizeOnDisk)} on disk${form})`)
    return terminal.print(sections.join('') || '\nIt has no stores and no trees.\n')
  },
}
