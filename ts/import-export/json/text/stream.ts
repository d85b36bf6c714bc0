import { constants } from 'node:buffer'
import { Fault, overLimit } from '../../../codecs/fault.js'
import { Cursor, MORE } from '../../../codecs/serde/cursor.js'

/** Reads JSON that arrives in chunks, a step at a time, holding no more text than the longest step needs. */
export class JsonStream {
  readonly #chunks: AsyncIterator<string>
  readonly #cursor = new Cursor('')
  /** The position up to which lines have been counted, and the line that it is on. */
  #counted = 0
  #line = 1
  /** The first line break from `#counted` on. It is stale if it lies before that. */
  #break = -1

  constructor(chunks: AsyncIterator<string>) {
    this.#chunks = chunks
    this.#cursor.beyond = MORE
  }

  /** The line that reading has reached, which after a fault is that of the fault. */
  get line(): number {
    const { text, pos } = this.#cursor
    for (;;) {
      // Where there is none, `>>> 0` turns -1 into a position beyond any text.
      if (this.#break < this.#counted) this.#break = text.indexOf('\n', this.#counted) >>> 0
      if (this.#break >= pos) return this.#line
      this.#line++
      this.#counted = this.#break + 1
    }
  }

  /**
   * Runs `step` for as long as it returns true. A step that meets the end of a chunk is run again from its start, so
   * it must read first and act last.
   */
  async repeat(step: (cursor: Cursor) => boolean): Promise<void> {
    const cursor = this.#cursor
    for (let goesOn = true; goesOn; ) {
      let start: number | undefined
      try {
        cursor.peek()
        start = cursor.pos
        goesOn = step(cursor)
      } catch (error) {
        if (error !== MORE) throw error
        cursor.pos = start ?? cursor.pos
        await this.#refill()
      }
    }
  }

  /** Runs one step, and gives its result. */
  async read<T>(step: (cursor: Cursor) => T): Promise<T> {
    let result: T | undefined
    await this.repeat((cursor) => {
      result = step(cursor)
      return false
    })
    return result as T
  }

  /** At least doubles what is left, so that reading a long record again and again stays linear. */
  async #refill(): Promise<void> {
    const cursor = this.#cursor
    this.#line = this.line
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
