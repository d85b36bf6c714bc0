// Checks the arguments of `search` and `highlight`, and writes them as `Terms::read` in the core takes them.

import { badArgument, checkChoice, checkFlag, checkOptions } from '../../base/arguments.js'
import type { Writer } from '../../codecs/bytes/writer.js'
import type { SearchOptions } from '../../interfaces/query/conditions.js'
import { lease, release, type Scratch } from '../../native/scratch.js'
import { namesIn, SearchMatchTag } from '../../native/tags.js'
import type { StoreHandle } from '../registry.js'
import { indexNamed } from './clauses.js'
import { checkLimit } from './limits.js'

const MATCHES = namesIn(SearchMatchTag)

/** A lone surrogate becomes U+FFFD, which is no word and is as long. */
const textCodec = { write: (writer: Writer, text: string): void => writer.raw(Buffer.from(text)) }

export function writeSearch(scratch: Scratch, handle: StoreHandle, [name, input, options]: readonly unknown[]): void {
  const index = indexNamed(handle, name, 'search')
  if (typeof input !== 'string') throw badArgument('The input of a search', 'a string', input)
  checkLimit('input', input.length)
  const given = checkOptions('search', options as SearchOptions | undefined, ['match', 'prefix', 'fuzzy'])
  const { match = 'all', prefix = true, fuzzy } = given
  scratch.u32(index.id)
  scratch.u8(SearchMatchTag[checkChoice('match', match, MATCHES)])
  scratch.u8(Number(checkFlag('prefix', prefix)))
  scratch.u8(Number(checkFlag('fuzzy', fuzzy)))
  scratch.frame(textCodec, input)
}

export function highlight(
  handle: StoreHandle,
  index: unknown,
  input: unknown,
  text: unknown,
  options: unknown,
): [start: number, end: number][] {
  if (typeof text !== 'string' && text !== null) throw badArgument('The text of highlight', 'a string', text)
  checkLimit('highlight', text?.length ?? 0)
  const { connection, schemaId } = handle
  const scratch = lease()
  writeSearch(scratch, handle, [index, input, options])
  scratch.frame(textCodec, text ?? '')
  const { view, end } = scratch.reply(connection.native.highlight(connection.id, schemaId, scratch.bytes, scratch.pos))
  const spans: [number, number][] = []
  for (let at = 0; at < end; at += 8) spans.push([view.getUint32(at, true), view.getUint32(at + 4, true)])
  release(scratch)
  return spans
}
