// The search of a store that has no search index.

import { typesIn } from '../../../codecs/node.js'
import { guardedAddon } from '../../../native/guard.js'
import type { TextSpan } from '../../common/wire.js'
import type { Table, Values } from '../table.js'

export interface WordFilter {
  /** The fields that `test` reads, beside the key. */
  readonly fields: readonly string[]
  test(row: Values): boolean
  /** Where the words are in a text, in order and apart. */
  spansIn(text: string): TextSpan[]
  /** The numbers in a key, or in one field of it, that are among the words. */
  numbersIn(key: unknown): unknown[]
}

/** A letter with the accents, or the later parts of a Korean syllable, that follow it. */
const LETTER = /.[\p{M}\p{Grapheme_Extend}\u1160-\u11ff]*/gsu

/** Every text in a value, at any depth. */
export function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value]
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return []
  return Array.from(Symbol.iterator in value ? (value as Iterable<unknown>) : Object.values(value)).flatMap(textsIn)
}

/** Each word must be somewhere in the row's text, ignoring case and accents, or be a number that is a part of its key. */
export function wordFilter(table: Table, search: string): WordFilter {
  const { foldForSearch } = guardedAddon()
  const words = foldForSearch(search).split(/\s+/).filter(Boolean)
  const fields = table.model.fields
    .filter(({ schema }) => [...typesIn(schema)].some(({ kind }) => /^(string|char|uuid|enum|union|json)$/.test(kind)))
    .map(({ name }) => name)
  const numbersIn = (key: unknown): unknown[] =>
    [key].flat(8).filter((part) => /^(number|bigint)$/.test(typeof part) && words.includes(String(part)))
  return {
    fields,
    numbersIn,
    test(row) {
      const text = foldForSearch(fields.flatMap((field) => textsIn(row[field])).join('\n'))
      return words.every((word) => text.includes(word) || numbersIn(table.keyIn(row)).map(String).includes(word))
    },
    spansIn(text) {
      // A word has no spaces, so only the runs between spaces that hold one are looked at letter by letter.
      const runs = [...text.matchAll(/\S+/g)].filter(([run]) => words.some((word) => foldForSearch(run).includes(word)))
      return merged(runs.flatMap((run) => spansOfWords(run[0], run.index, words, foldForSearch)))
    },
  }
}

/** Folding changes lengths, as from `ß` to `ss`. So this notes which letter each folded character came from. */
function spansOfWords(run: string, offset: number, words: string[], fold: (text: string) => string): TextSpan[] {
  let folded = ''
  const sources: TextSpan[] = []
  for (const { 0: letter, index } of run.matchAll(LETTER)) {
    folded += fold(letter)
    while (sources.length < folded.length) sources.push([offset + index, offset + index + letter.length])
  }
  const spans: TextSpan[] = []
  for (const word of words) {
    for (let at = folded.indexOf(word); at >= 0; at = folded.indexOf(word, at + word.length)) {
      spans.push([sources[at][0], sources[at + word.length - 1][1]])
    }
  }
  return spans
}

/** Sorts spans, and joins those that touch or overlap. */
function merged(spans: TextSpan[]): TextSpan[] {
  const joined: [start: number, end: number][] = []
  for (const [start, end] of spans.sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1)
    if (last && start <= last[1]) last[1] = Math.max(last[1], end)
    else joined.push([start, end])
  }
  return joined
}
