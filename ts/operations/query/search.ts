// Checks the arguments of a search, and writes them as `Terms::read` in the core takes them.

import { badArgument, checkChoice, checkFlag, checkOptions } from '../../base/arguments.js'
import type { Writer } from '../../codecs/bytes/writer.js'
import type { SearchOptions } from '../../interfaces/query/conditions.js'
import type { Scratch } from '../../native/scratch.js'
import { namesIn, SearchMatchTag } from '../../native/tags.js'
import type { StoreHandle } from '../registry.js'
import { indexNamed } from './clauses.js'
import { checkLimit } from './limits.js'

const MATCHES = namesIn(SearchMatchTag)

/** A lone surrogate becomes U+FFFD, which is no word and is as long. */
export const textCodec = { write: (writer: Writer, text: string): void => writer.raw(Buffer.from(text)) }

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
