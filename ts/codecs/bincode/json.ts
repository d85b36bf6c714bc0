import { isPlainObject, isWellFormed } from '../../base/values.js'
import { writeUtf8 } from '../bytes/utf8.js'
import { valueTooLarge, type Writer } from '../bytes/writer.js'
import { mismatch, type PathStep, tooDeep, within } from '../fault.js'
import { MAX_DEPTH, MAX_VALUE_BYTES } from '../limits.js'

/** Writes what `JSON.stringify` would, but refuses whatever that would drop or change, and keeps the sign of zero. */
export function writeJson(w: Writer, value: unknown, depth: number): void {
  if (typeof value === 'string') writeString(w, value)
  else if (Object.is(value, -0)) writeUtf8(w, '-0')
  else if (value === null || typeof value === 'boolean' || Number.isFinite(value)) writeUtf8(w, String(value))
  else if (Array.isArray(value)) writeArray(w, value, depth)
  else if (isPlainObject(value)) writeObject(w, value, depth)
  else throw mismatch('a JSON value', value)
}

function writeString(w: Writer, text: string): void {
  if (text.length > MAX_VALUE_BYTES) throw valueTooLarge()
  if (!isWellFormed(text)) throw mismatch('a string without a lone surrogate', text)
  writeUtf8(w, JSON.stringify(text))
}

function writeMember(w: Writer, step: PathStep, value: unknown, depth: number): void {
  try {
    if (typeof step === 'string') {
      writeString(w, step)
      writeUtf8(w, ':')
    }
    writeJson(w, value, depth + 1)
  } catch (error) {
    throw within(error, step)
  }
}

function writeArray(w: Writer, items: readonly unknown[], depth: number): void {
  if (depth >= MAX_DEPTH) throw tooDeep()
  writeUtf8(w, '[')
  for (let at = 0, { length } = items; at < length; at++) {
    if (at > 0) writeUtf8(w, ',')
    writeMember(w, at, items[at], depth)
  }
  writeUtf8(w, ']')
}

function writeObject(w: Writer, object: Record<string, unknown>, depth: number): void {
  if (depth >= MAX_DEPTH) throw tooDeep()
  writeUtf8(w, '{')
  Object.keys(object).forEach((name, at) => {
    if (at > 0) writeUtf8(w, ',')
    writeMember(w, name, object[name], depth)
  })
  writeUtf8(w, '}')
}
