// The tokens of JSON. `JSON.parse` will not do: it rounds 64-bit integers, lets a repeated field win
// in silence, and needs the whole file at once.

import { quote, show } from '../../base/values.js'
import { Fault } from '../fault.js'

/** Thrown where the text runs out and more is to come. The caller adds some and reads the record again. */
export const MORE = Symbol('more text')

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/
const QUOTE = 0x22
const BACKSLASH = 0x5c

export function invalid(problem: string): Fault {
  return new Fault('invalid', problem)
}

export function isNumber(word: string): boolean {
  return NUMBER.test(word)
}

/** Whether a character can be part of a number or of a bare word. */
function isWordCode(code: number): boolean {
  const letter = code | 0x20
  return (code >= 0x2d && code <= 0x39 && code !== 0x2f) || (letter >= 0x61 && letter <= 0x7a) || code === 0x2b
}

export class Cursor {
  text: string
  pos = 0
  /** What to throw at the end of `text`: {@link MORE} or a fault. It is `undefined` if the input ends there. */
  beyond: unknown

  constructor(text: string) {
    this.text = text
  }

  #reachEnd(): void {
    if (this.beyond !== undefined) throw this.beyond
  }

  /** Skips white space and gives the next character, or nothing at the end of the input. */
  peek(): string {
    const { text } = this
    for (let { pos } = this; pos < text.length; pos++) {
      const code = text.charCodeAt(pos)
      // Files that were joined have a byte-order mark at each seam.
      if (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09 || code === 0xfeff) continue
      this.pos = pos
      return text[pos]
    }
    this.pos = text.length
    this.#reachEnd()
    return ''
  }

  /** Passes `mark` if it comes next. */
  take(mark: string): boolean {
    if (this.peek() !== mark) return false
    this.pos++
    return true
  }

  expect(mark: string, expected: string): void {
    if (!this.take(mark)) throw this.unexpected(expected)
  }

  /** The number or bare word that comes next, which may be empty. It is not passed. */
  word(): string {
    this.peek()
    const { text, pos } = this
    let end = pos
    while (end < text.length && isWordCode(text.charCodeAt(end))) end++
    if (end === text.length) this.#reachEnd()
    return text.slice(pos, end)
  }

  takeWord(word: string): boolean {
    if (this.peek() !== word[0] || this.word() !== word) return false
    this.pos += word.length
    return true
  }

  string(expected: string): string {
    if (this.peek() !== '"') throw this.unexpected(expected)
    const { text, pos } = this
    let hasEscape = false
    for (let end = pos + 1; end < text.length; end++) {
      const code = text.charCodeAt(end)
      if (code === QUOTE) {
        const value = hasEscape ? unescapeString(text.slice(pos, end + 1)) : text.slice(pos + 1, end)
        this.pos = end + 1
        return value
      }
      if (code === BACKSLASH) {
        hasEscape = true
        end++
      } else if (code < 0x20) {
        const written = quote(text[end]).slice(1, -1)
        throw invalid(`a string is not closed, or holds a control character that must be written as ${written}`)
      }
    }
    this.#reachEnd()
    throw invalid('the input ends inside a string')
  }

  /** Enters an array or an object, and tells whether it has a first member. */
  open(brackets: '[]' | '{}', expected: string): boolean {
    this.expect(brackets[0], expected)
    return !this.take(brackets[1])
  }

  /** After a member: tells whether another follows, and otherwise leaves the array or object. */
  next(close: ']' | '}'): boolean {
    if (this.take(close)) return false
    this.expect(',', close === ']' ? '"," or "]"' : '"," or "}"')
    if (this.peek() === close) throw invalid(`JSON allows no comma before "${close}"`)
    return true
  }

  /** A member's name, with its colon. */
  name(): string {
    const name = this.string('a name in double quotes')
    this.expect(':', '":"')
    return name
  }

  /** The fault for whatever comes next. */
  unexpected(expected: string): Fault {
    const received = this.#describeNext()
    return new Fault('invalid', `expected ${expected}, got ${received}`, { expected, received })
  }

  #describeNext(): string {
    const next = this.peek()
    if (next === '') return 'the end of the input'
    if (next === '"') return show(this.string(''))
    if (next === '{') return 'an object'
    if (next === '[') return 'an array'
    if (next === '/' || next === '#') return 'a comment, which JSON does not allow'
    const word = this.word()
    if (word.length <= 60 && (isNumber(word) || /^(true|false|null)$/.test(word))) return word
    if (word !== '') return `the bare text ${show(word)}`
    const code = this.text.codePointAt(this.pos)!
    if (code > 0x20 && code < 0x7f) return quote(next)
    return `the character U+${code.toString(16).toUpperCase().padStart(4, '0')}`
  }
}

function unescapeString(literal: string): string {
  try {
    return JSON.parse(literal)
  } catch {
    throw invalid(`the string ${show(literal.slice(1, -1))} has a backslash that starts no escape. Write it twice`)
  }
}

/** Reads a text that holds one value and nothing else. */
export function readWhole<T>(text: string, read: (cursor: Cursor) => T): T {
  const cursor = new Cursor(text)
  const value = read(cursor)
  if (cursor.peek() !== '') throw cursor.unexpected('nothing more')
  return value
}
