// `highlight` and `snippet`: where a search matches a text.

import { badArgument, checkCount, checkOptions } from '../../base/arguments.js'
import type { Snippet, SnippetOptions } from '../../interfaces/stores.js'
import { lease, release } from '../../native/scratch.js'
import { checkLimit } from '../query/limits.js'
import { textCodec, writeSearch } from '../query/search.js'
import type { StoreHandle } from '../registry.js'
import { bestPassage, type Mark } from './passage.js'

const SNIPPET_LENGTH = 160
/** A mark in the core's reply is three `u32`s. */
const MARK_BYTES = 12

export function highlight(
  handle: StoreHandle,
  index: unknown,
  input: unknown,
  text: unknown,
  options: unknown,
): [start: number, end: number][] {
  return marksIn(handle, checkText('highlight', text), [index, input, options]).map(({ start, end }) => [start, end])
}

export function snippet(
  handle: StoreHandle,
  index: unknown,
  input: unknown,
  text: unknown,
  options: SnippetOptions | undefined,
): Snippet {
  const given = checkOptions('snippet', options, ['length', 'match', 'prefix', 'fuzzy'])
  const { length = SNIPPET_LENGTH, match, prefix, fuzzy } = given
  checkCount('The length of a snippet', length, 1)
  const whole = checkText('snippet', text)
  const marks = marksIn(handle, whole, [index, input, { match, prefix, fuzzy }])
  const { start, end } = bestPassage(whole, marks, length, match === 'phrase')
  const inside = marks.filter((mark) => Math.max(mark.start, start) < Math.min(mark.end, end))
  return {
    text: whole.slice(start, end),
    spans: inside.map((mark) => [Math.max(mark.start, start) - start, Math.min(mark.end, end) - start]),
  }
}

function checkText(call: string, text: unknown): string {
  if (typeof text !== 'string' && text !== null) throw badArgument(`The text of ${call}`, 'a string', text)
  checkLimit('highlight', text?.length ?? 0)
  return text ?? ''
}

/** `search` is the arguments of a search. */
function marksIn(handle: StoreHandle, text: string, search: readonly unknown[]): Mark[] {
  const { connection, schemaId } = handle
  const scratch = lease()
  writeSearch(scratch, handle, search)
  scratch.frame(textCodec, text)
  const { view, end } = scratch.reply(connection.native.highlight(connection.id, schemaId, scratch.bytes, scratch.pos))
  const marks: Mark[] = []
  for (let at = 0; at < end; at += MARK_BYTES) {
    marks.push({
      start: view.getUint32(at, true),
      end: view.getUint32(at + 4, true),
      words: view.getInt32(at + 8, true),
    })
  }
  release(scratch)
  return marks
}
