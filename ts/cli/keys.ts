// Keys as people type them.

import { quote } from '../base/values.js'
import { mismatch, toPulkaError } from '../codecs/fault.js'
import { nameOf, typeOf } from '../codecs/node.js'
import { readWhole } from '../codecs/serde/cursor.js'
import { jsonReader } from '../codecs/serde/read-value.js'
import type { Schema } from '../codecs/types.js'
import type { ReachedStore } from '../remote/reach/reached.js'
import { UsageError } from './failure.js'

function parsePart(schema: Schema, text: string): unknown {
  const { kind } = typeOf(schema)
  if (kind === 'string' || kind === 'uuid') return text
  if (kind === 'bytes' && !text.startsWith('[')) {
    const digits = /^(?:0x)?((?:[\da-f]{2})*)$/i.exec(text)?.[1]
    if (digits === undefined) throw mismatch('bytes in hexadecimal', text)
    return Buffer.from(digits, 'hex')
  }
  const json = kind === 'date' && !/^-?\d+$/.test(text) ? JSON.stringify(text) : text
  return readWhole(json, (cursor) => jsonReader(schema)(cursor, 0))
}

/** Takes from `words` one for each part of a tuple, at any depth, for as long as they last. */
function takeParts(schema: Schema, words: string[]): unknown {
  const type = typeOf(schema)
  if (type.kind !== 'tuple') return parsePart(schema, words.shift()!)
  return type.parts.flatMap((part) => (words.length > 0 ? [takeParts(part, words)] : []))
}

function countParts(schema: Schema): number {
  const type = typeOf(schema)
  return type.kind === 'tuple' ? type.parts.reduce((sum, part) => sum + countParts(part), 0) : 1
}

/** A key, or its start. A tuple is one word for each part, or one JSON array. */
export function parseKey({ definition }: ReachedStore, words: readonly string[], extent: 'whole' | 'prefix'): unknown {
  const { name, keySchema } = definition
  const parts = countParts(keySchema)
  const isJson = parts > 1 && words.length === 1 && extent === 'whole' && words[0].startsWith('[')
  if (words.length > parts || (words.length < parts && extent === 'whole' && !isJson)) {
    throw new UsageError(`The key of ${quote(name)} is ${nameOf(keySchema)}. Give one argument for each part`)
  }
  try {
    return isJson ? parsePart(keySchema, words[0]) : takeParts(keySchema, [...words])
  } catch (error) {
    throw toPulkaError(error, 'key', name)
  }
}
