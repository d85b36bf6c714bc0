import { toPulkaError } from '../../../codecs/fault.js'
import { t } from '../../../codecs/t.js'
import type { RequestOf, Row, Rows } from '../../common/protocol.js'
import { fromWire } from '../from-wire.js'
import type { TreeEntry } from '../listing/tree-listing.js'
import type { Session } from '../session.js'
import { type Budget, FIELD, toWire, WHOLE } from '../to-wire.js'

/** Twice a cell's characters: a byte is sent as two hexadecimal digits, but may show as one letter. */
const TREE_CELL: Budget = { ...FIELD, characters: 320 }

function bytesFrom(hex: string): Uint8Array {
  try {
    return fromWire(t.bytes, hex) as Uint8Array
  } catch (error) {
    throw toPulkaError(error, 'key', undefined)
  }
}

function rowOf(entry: TreeEntry, budget: Budget): Row {
  return { id: toWire(t.bytes, entry[0], WHOLE) as string, cells: entry.map((bytes) => toWire(t.bytes, bytes, budget)) }
}

/** A prefix is text, or hexadecimal after `0x`. */
export async function entries(
  session: Session,
  { tree, prefix, ...span }: RequestOf<'entries'>,
  signal: AbortSignal,
): Promise<Rows> {
  const hex = /^0x((?:[\da-f]{2})*)[\da-f]?$/i.exec(prefix)?.[1]
  const bytes = hex === undefined ? Buffer.from(prefix) : bytesFrom(hex)
  return (await session.tree(tree)).page(bytes, span, (one) => rowOf(one, TREE_CELL), signal)
}

/** By a range, since `get` could extend the life of an entry that expires. */
export async function treeEntry(session: Session, tree: string, id: string): Promise<TreeEntry | undefined> {
  const key = bytesFrom(id)
  return (await (await session.tree(tree)).tree.range({ gte: key, lte: key }))[0]
}

export async function entry(session: Session, { tree, id }: RequestOf<'entry'>): Promise<Row | null> {
  const found = await treeEntry(session, tree, id)
  return found ? rowOf(found, FIELD) : null
}
