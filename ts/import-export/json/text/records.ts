// Finding the records in a file: an array, JSON Lines, or an array somewhere inside a document.

import { quote } from '../../../base/values.js'
import { needsOption } from '../../../codecs/serde/advice.js'
import { type Cursor, invalid } from '../../../codecs/serde/cursor.js'
import { readUntyped } from '../../../codecs/serde/read-scalars.js'
import type { JsonStream } from './stream.js'

/** Reads one record. It is a step of {@link JsonStream.repeat}. */
export type ReadRecord = (cursor: Cursor) => void

const SHOWN_NAMES = 12

/** Reads a whole input that is an array or JSON Lines. Resolves to false if it holds nothing at all, not even `[]`. */
export async function readRecords(stream: JsonStream, read: ReadRecord): Promise<boolean> {
  const first = await stream.read((cursor) => cursor.peek())
  if (first === '[') {
    await readArray(stream, read)
    await readEnd(stream, 'nothing after the array')
    return true
  }
  await stream.repeat((cursor) => {
    const next = cursor.peek()
    if (next === '') return false
    if (first !== '{') throw cursor.unexpected('a JSON array of records, or one record on each line')
    if (next === ',') throw invalid('records with commas between them must be inside "[" and "]"')
    read(cursor)
    return true
  })
  return first !== ''
}

export async function readArray(stream: JsonStream, read: ReadRecord): Promise<void> {
  if (!(await stream.read((cursor) => cursor.open('[]', 'an array of records')))) return
  let isAtRecord = true
  await stream.repeat((cursor) => {
    if (isAtRecord) read(cursor)
    else if (!cursor.next(']')) return false
    isAtRecord = !isAtRecord
    return true
  })
}

function readEnd(stream: JsonStream, expected: string): Promise<void> {
  return stream.read((cursor) => {
    if (cursor.peek() !== '') throw cursor.unexpected(expected)
  })
}

/** Passes one value of any size, and checks that it is JSON. */
export function skipValue(stream: JsonStream): Promise<void> {
  const closers: (']' | '}')[] = []
  let isAtValue = true
  return stream.repeat((cursor) => {
    const closer = closers.at(-1)
    if (isAtValue) {
      if (closer === '}') cursor.name()
      const first = cursor.peek()
      if (first !== '[' && first !== '{') readUntyped(cursor, 0)
      isAtValue = (first === '[' || first === '{') && cursor.open(first === '[' ? '[]' : '{}', '')
      if (isAtValue) closers.push(first === '[' ? ']' : '}')
    } else {
      isAtValue = cursor.next(closer!)
      if (!isAtValue) closers.pop()
    }
    return closers.length > 0
  })
}

/** Calls `visit` at each member of an object or an array, with its name or position. `visit` must pass the member. */
export async function eachMember(stream: JsonStream, visit: (name: string) => Promise<unknown>): Promise<void> {
  const isArray = (await stream.read((cursor) => cursor.peek())) === '['
  let more = await stream.read((cursor) => cursor.open(isArray ? '[]' : '{}', 'an object'))
  for (let at = 0; more; at++) {
    await visit(isArray ? String(at) : await stream.read((cursor) => cursor.name()))
    more = await stream.read((cursor) => cursor.next(isArray ? ']' : '}'))
  }
}

/** Reads a whole document, and calls `visit` at the value that a dotted path leads to. A name may itself hold dots. */
export async function readAt(stream: JsonStream, path: string, visit: () => Promise<void>): Promise<void> {
  let isFound = false
  /** The paths of the members where the search got furthest. */
  let nearest: string[] = []
  const search = async (prefix: string): Promise<void> => {
    const names: string[] = []
    nearest = names
    await eachMember(stream, async (name) => {
      const here = prefix + name
      if (names.length < SHOWN_NAMES) names.push(here)
      if (here === path) {
        if (isFound) throw invalid(`the name ${quote(path)} is given twice`)
        isFound = true
        return visit()
      }
      const leadsOn = path.startsWith(`${here}.`) && /[[{]/.test(await stream.read((cursor) => cursor.peek()))
      return leadsOn ? search(`${here}.`) : skipValue(stream)
    })
  }
  await search('')
  await readEnd(stream, 'nothing after the document')
  if (isFound) return
  const known = nearest.length === 0 ? '' : `. It has ${nearest.map(quote).join(', ')}`
  throw needsOption(`the file has nothing at ${quote(path)}${known}`, 'at', [], 'with the path of the records')
}
