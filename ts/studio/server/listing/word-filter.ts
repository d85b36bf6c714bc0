// The search of a store that has no search index.

import { typesIn } from '../../../codecs/node.js'
import { guardedAddon } from '../../../native/guard.js'
import type { Table, Values } from '../table.js'

export interface WordFilter {
  /** The fields that `test` reads, beside the key. */
  readonly fields: readonly string[]
  test(row: Values): boolean
}

function textIn(value: unknown): string {
  if (typeof value === 'string') return value
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return ''
  return Array.from(Symbol.iterator in value ? (value as Iterable<unknown>) : Object.values(value), textIn).join('\n')
}

/** Each word must be somewhere in the row's text, ignoring case and accents, or be a number that is a part of its key. */
export function wordFilter(table: Table, search: string): WordFilter {
  const { foldForSearch } = guardedAddon()
  const words = foldForSearch(search).split(/\s+/).filter(Boolean)
  const fields = table.model.fields
    .filter(({ schema }) => [...typesIn(schema)].some(({ kind }) => /^(string|char|uuid|enum|union|json)$/.test(kind)))
    .map(({ name }) => name)
  const isInKey = (row: Values, word: string): boolean =>
    /^-?\d+$/.test(word) && [table.keyIn(row)].flat(8).some((part) => String(part) === word)
  return {
    fields,
    test(row) {
      const text = foldForSearch(fields.map((field) => textIn(row[field])).join('\n'))
      return words.every((word) => text.includes(word) || isInKey(row, word))
    },
  }
}
