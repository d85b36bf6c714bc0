// What the page links to as files.
import { checkChoice } from '../../../base/arguments.js'
import { PulkaError } from '../../../base/errors.js'
import { jsonWriter } from '../../../codecs/serde/write-value.js'
import { BYTE_ORDER_MARK } from '../../../import-export/csv/export.js'
import { imageTypeOf } from '../../common/images.js'
import { kindOf } from '../../common/store-model.js'
import { treeName } from '../../common/words.js'
import { treeEntry } from '../calls/trees.js'
import type { Session } from '../session.js'

export interface Download {
  readonly name: string
  readonly type: string
  readonly content: AsyncIterable<string> | readonly (string | Uint8Array)[]
}

const EXPORTS = {
  array: ['json', 'application/json'],
  lines: ['jsonl', 'application/x-ndjson'],
  csv: ['csv', 'text/csv; charset=utf-8'],
} as const

export async function exported(session: Session, params: URLSearchParams): Promise<Download> {
  const { name } = session.table(params.get('store') ?? '')
  const format = checkChoice('format', params.get('format') as keyof typeof EXPORTS, ['array', 'lines', 'csv'] as const)
  async function* content(): AsyncGenerator<string> {
    if (format === 'csv') yield BYTE_ORDER_MARK
    for await (const { text } of session.reached.exportText(name, format)) yield text
  }
  const [extension, type] = EXPORTS[format]
  return { name: `${name}.${extension}`, type, content: content() }
}

function bytesFile(name: string, bytes: Uint8Array): Download {
  const image = imageTypeOf(bytes)
  return {
    name: `${name}.${image ?? 'bin'}`,
    type: image ? `image/${image}` : 'application/octet-stream',
    content: [bytes],
  }
}

/** One field of an entity or one value of a tree, whole. */
export async function value(session: Session, params: URLSearchParams): Promise<Download> {
  const [tree, id] = [params.get('tree'), params.get('id') ?? '']
  const gone = new PulkaError('NOT_FOUND', 'There is no such value.')
  if (tree !== null) {
    const entry = await treeEntry(session, tree, id)
    if (entry === undefined) throw gone
    return bytesFile(treeName(tree), entry[1])
  }
  const table = session.table(params.get('store') ?? '')
  const { name: field, schema } = table.field(params.get('field') ?? '')
  const found = (await table.get(id))?.[field]
  if (found === undefined) throw gone
  const name = `${table.name}-${field}`
  const kind = kindOf(schema)
  if (found instanceof Uint8Array) return bytesFile(name, found)
  if (kind === 'string' && found !== null)
    return { name: `${name}.txt`, type: 'text/plain; charset=utf-8', content: [found as string] }
  const text = kind === 'json' && found !== null ? (found as string) : jsonWriter(schema)(found)
  return { name: `${name}.json`, type: 'application/json', content: [text] }
}
