import { readCatalog, type StoredIndex, type StoredRelation } from '../../access/catalog.js'
import { EVERYTHING } from '../../access/query/plan.js'
import { count, stream } from '../../access/query/run.js'
import type { StoreHandle } from '../../access/registry.js'
import type { Decoder } from '../../api/frames.js'
import { formatOf } from '../../database/migration/format.js'
import { namesOf } from '../../entity/key-fields.js'
import { nameOf } from '../../schema/node.js'
import type { Command, Context } from '../command.js'
import { type Column, formatTable } from '../table.js'
import { formatBytes, formatNumber } from '../text.js'

/** Gives the size of a value in place of the value. */
const sizes: Decoder<number> = {
  read(reader) {
    const size = reader.end - reader.pos
    reader.pos = reader.end
    return size
  },
}

function valueBytes({ terminal }: Context, handle: StoreHandle, total: number): number {
  const onProgress = terminal.progress(`Measuring ${handle.definition.name}`)
  let [bytes, done] = [0, 0]
  for (const size of stream({ ...handle, codec: { ...handle.codec, ...sizes } }, EVERYTHING)) {
    bytes += size
    if (++done % 4096 === 0) onProgress({ done, total })
  }
  return bytes
}

function gather(context: Context) {
  const { db, connection } = context
  const catalog = readCatalog(connection)
  const stores = catalog.stores.map(({ name, version, key, indexes }) => {
    const handle = context.stores.get(name)!
    const total = count(handle, EVERYTHING)
    return {
      name,
      count: total,
      valueBytes: valueBytes(context, handle, total),
      version,
      key,
      keyType: nameOf(handle.definition.keySchema),
      indexes: indexes.filter((index) => index.name !== null).map(({ id: _, ...index }) => index),
    }
  })
  const trees = db.treeNames().map((name) => ({ name, count: db.tree(name).count() }))
  const form = {
    format: formatOf(connection),
    layout: db.layout,
    encrypted: connection.native.isEncrypted(connection.id),
  }
  return { path: db.path, sizeOnDisk: db.sizeOnDisk(), ...form, stores, relations: catalog.relations, trees }
}

function indexRow(store: string, { name, fields, each, unique, search }: Omit<StoredIndex, 'id'>): string[] {
  return [name!, store, `${each ? 'each of ' : search ? 'words of ' : ''}${fields.join(', ')}`, unique ? 'yes' : 'no']
}

function relationRow({ kind, from, to, field, onDelete, onReverseDelete }: StoredRelation): string[] {
  const isReference = kind === 'reference'
  return [kind, isReference ? `${from}.${field}` : from, to, onDelete, isReference ? '' : onReverseDelete]
}

export const info: Command = {
  summary: 'Show the stores, counts, relations and sizes',
  usage: '',
  operands: [0, 0],
  async run(context) {
    const { terminal } = context
    const facts = gather(context)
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
    const form = facts.encrypted
      ? ', encrypted'
      : facts.layout === 'packed'
        ? ', packed'
        : facts.format === 1
          ? ', format 1'
          : ''
    await terminal.printLine(`${facts.path} (${formatBytes(facts.sizeOnDisk)} on disk${form})`)
    return terminal.print(sections.join('') || '\nIt has no stores and no trees.\n')
  },
}
