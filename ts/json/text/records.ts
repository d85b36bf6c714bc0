import { constants } from 'node:buffer'
import { Fault, overLimit } from '../../schema/fault.js'
import { Cursor, invalid, MORE } from './cursor.js'

/** Where the reader is: before everything, at a record of either form, after one in an array, or after the array. */
type Stage = 'start' | 'lines' | 'item' | 'separator' | 'end' | 'done'

/** Reads the records of an array or of JSON Lines one by one, holding no more text than the longest of them. */
export class RecordStream<T> {
  /** The number of the record being read, from 1. It is `undefined` outside any. */
  record: number | undefined
  readonly #chunks: AsyncIterator<string>
  readonly #read: (cursor: Cursor) => T
  readonly #cursor = new Cursor('')
  #stage: Stage = 'start'
  #count = 0
  /** Whether the input has turned out to hold nothing at all, not even an empty array. */
  isBlank = false
  /** The line of the position `#counted`, and the first line break from there on. */
  #line = 1
  #counted = 0
  #break = -1

  constructor(chunks: AsyncIterator<string>, read: (cursor: Cursor) => T) {
    this.#chunks = chunks
    this.#read = read
    this.#cursor.beyond = MORE
  }

  /** The line that reading has reached, which after a fault is that of the fault. */
  get line(): number {
    return this.#lineAt(this.#cursor.pos)
  }

  /** Hands each record to `take` with its first line, and calls `onChunk` between the chunks of the file. */
  async each(take: (value: T, line: number) => void, onChunk: () => void): Promise<void> {
    const cursor = this.#cursor
    while (this.#stage !== 'done') {
      let start = cursor.pos
      try {
        cursor.peek()
        start = cursor.pos
        this.#step(take)
      } catch (error) {
        if (error !== MORE) throw error
        if (this.record !== undefined || cursor.text.slice(start).trim() !== '') cursor.pos = start
        onChunk()
        await this.#refill()
      }
    }
  }

  /** It may be run again after {@link MORE}, so the stage changes last. */
  #step(take: (value: T, line: number) => void): void {
    const cursor = this.#cursor
    const next = cursor.peek()
    switch (this.#stage) {
      case 'start':
        this.isBlank = next === ''
        if (next === '[') this.#stage = cursor.open('[]', '') ? 'item' : 'end'
        else if (next === '{' || next === '') this.#stage = 'lines'
        else throw cursor.unexpected('a JSON array of records, or one record on each line')
        return
      case 'separator':
        this.#stage = cursor.next(']') ? 'item' : 'end'
        return
      case 'end':
        if (next !== '') throw cursor.unexpected('nothing after the array')
        this.#stage = 'done'
        return
      case 'lines':
        if (next === ',') throw invalid('records with commas between them must be inside "[" and "]"')
        if (next === '') this.#stage = 'done'
        else this.#readRecord(take)
        return
      default:
        this.#readRecord(take)
        this.#stage = 'separator'
    }
  }

  #readRecord(take: (value: T, line: number) => void): void {
    const { line } = this
    this.record = this.#count + 1
    take(this.#read(this.#cursor), line)
    this.record = undefined
    this.#count++
  }

  #lineAt(pos: number): number {
    const { text } = this.#cursor
    for (;;) {
      if (this.#break < this.#counted) this.#break = text.indexOf('\n', this.#counted) >>> 0
      if (this.#break >= pos) return this.#line
      this.#line++
      this.#counted = this.#break + 1
    }
  }

  /** At least doubles what is left, so that reading a long record again and again stays linear. */
  async #refill(): Promise<void> {
    const cursor = this.#cursor
    this.#lineAt(cursor.pos)
    const parts = [cursor.text.slice(cursor.pos)]
    try {
      for (let length = parts[0].length; length <= 2 * parts[0].length; ) {
        const { done, value } = await this.#chunks.next()
        if (done) {
          cursor.beyond = undefined
          break
        }
        length += value.length
        if (length > constants.MAX_STRING_LENGTH) {
          throw overLimit('its text is longer than a string can be', constants.MAX_STRING_LENGTH)
        }
        parts.push(value)
      }
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      cursor.beyond = error
    }
    cursor.text = parts.join('')
    cursor.pos = this.#counted = 0
    this.#break = -1
  }
}
